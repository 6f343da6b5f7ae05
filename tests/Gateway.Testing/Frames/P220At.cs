namespace Gateway.Testing.Frames;

/// <summary>Addresses from the manual of a MiCOM P220.</summary>
public static class P220At
{
    public const int SoftwareVersion = 0x0005;
    public const int ActiveGroup = 0x000D;
    public const int Inputs = 0x0010;
    public const int ShortCircuitStatus = 0x0014;
    public const int StartStatus = 0x001C;
    public const int SensorSignals = 0x001D;
    public const int CurrentA = 0x0030;
    public const int CurrentB = 0x0032;
    public const int FirstTemperature = 0x0054;
    public const int SensorFailures = 0x0064;
    public const int RelayAddress = 0x0100;
    public const int Password = 0x0102;
    public const int UserReference = 0x010A;
    public const int PhasePrimary = 0x0120;
    public const int PhaseSecondary = 0x0121;
    public const int EarthPrimary = 0x0122;
    public const int DateFormat = 0x0145;
    public const int InputAssignment = 0x0160;
    public const int TripAssignment = 0x01D0;
    public const int PreTriggerTime = 0x01E7;
    public const int PostTriggerTime = 0x01E8;
    public const int Group1ShortCircuitThreshold = 0x0211;
    public const int Group2ShortCircuitThreshold = 0x0311;
    public const int CommandWord = 0x0400;
    public const int Clock = 0x0800;
    public const int FirstSamplePage = 0x0900;
    public const int SecondSamplePage = 0x0A00;
    public const int IndexFrame = 0x2200;
    public const int FirstCurvePage = 0x2300;
    public const int CurveSummary = 0x3400;
    public const int FirstEvent = 0x3500;
    public const int OldestEvent = 0x3600;
    public const int FirstFault = 0x3700;
    public const int FirstDisturbance = 0x3800;
    public const int SecondDisturbance = 0x3900;
    public const int DisturbanceList = 0x3D00;
    public const int OldestFault = 0x3E00;
}

/// <summary>The bits of the P220's command word (format F9).</summary>
public static class P220Word
{
    public const int Trip = 1 << 2;
    public const int Close = 1 << 3;
    public const int ChangeGroup = 1 << 5;
    public const int Order1 = 1 << 6;
    public const int RecordDisturbance = 1 << 8;
    public const int KeepRecords = 1 << 12;
    public const int AcknowledgeEvent = 1 << 13;
    public const int AcknowledgeFault = 1 << 14;
}
