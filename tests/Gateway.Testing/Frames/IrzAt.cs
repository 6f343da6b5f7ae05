namespace Gateway.Testing.Frames;

/// <summary>Addresses from the manual of an IRZ "U" controller.</summary>
public static class IrzAt
{
    public const int StatusWord = 0x0100;
    public const int Insulation = 0x0101;
    public const int Currents = 0x0105;
    public const int MotorCoil = 0x0201;
    public const int ManualCoil = 0x0202;
    public const int UnlockCoil = 0x0203;
    public const int Clock = 0x0300;
    public const int Date = 0x0303;
    public const int WorkingCurrent = 0x0400;
    public const int NominalCurrent = 0x0401;
    public const int UndervoltageThreshold = 0x041C;
    public const int UnderloadThreshold2 = 0x0465;
    public const int OverloadThreshold2 = 0x046F;
    public const int CurrentCorrectionA = 0x0600;
    public const int RecordLengths = 0x0702;
    public const int TelemetryTime = 0x0800;
    public const int AmbientTemperature = 0x0806;
    public const int SecondsRunToday = 0x0907;
    public const int WellNumber = 0x0A02;
    public const int TelemetrySettings = 0x0B00;
}
