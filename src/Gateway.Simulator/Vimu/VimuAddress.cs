namespace Gateway.Simulator;

/// <summary>The objects of appendix И. An address names one object when it is read, and another when written.</summary>
internal static class VimuAddress
{
    public const int AllSettings = 200;

    // For reading.
    public const int SoftwareVersion = 600;
    public const int SoftwareDate = 601;
    public const int Flags = 1000;
    public const int FlagsAndPosition = 1001;
    public const int PositionAndTorque = 1003;
    public const int PositionCode = 1004;
    public const int RelativePositionCode = 1005;
    public const int TorqueCode = 1006;
    public const int RelativeTorqueCode = 1007;
    public const int Temperature = 1008;
    public const int ThermistorCode = 1009;
    public const int InputsAndPhases = 1010;
    public const int PowerOnCount = 1011;
    public const int Uptime = 1012;
    public const int ExtremeTemperatures = 1013;
    public const int FirstCounter = 1100;
    public const int FirstLogRecord = 1200;
    public const int WholeState = 1300;
    public const int AllCounters = 1400;
    public const int WholeLog = 1500;

    // For writing.
    public const int Command = 1000;
    public const int TargetPosition = 1001;
    public const int SaveSettings = 1002;
    public const int RollBackSettings = 1003;
    public const int LockPanel = 1004;
    public const int UnlockPanel = 1005;
    public const int Restart = 1006;
}
