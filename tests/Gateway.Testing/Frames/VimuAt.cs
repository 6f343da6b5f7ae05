namespace Gateway.Testing.Frames;

/// <summary>
/// Addresses from the manual of a VIMU. An address names one object when it is read, and another when it is written.
/// </summary>
public static class VimuAt
{
    public const int OpenTorqueLimit = 16;
    public const int LossReaction = 39;
    public const int LossPosition = 40;
    public const int LossDelay = 41;
    public const int ReversingPause = 48;
    public const int Password = 77;
    public const int Timeout = 91;
    public const int AllSettings = 200;
    public const int Flags = 1000;
    public const int FlagsAndPosition = 1001;
    public const int PositionAndTorque = 1003;
    public const int MotorSeconds = 1128;
    public const int FirstLogRecord = 1200;
    public const int Command = 1000;
    public const int TargetPosition = 1001;
    public const int SaveSettings = 1002;
    public const int RollBackSettings = 1003;
}

/// <summary>The values of <see cref="VimuAt.Command"/>.</summary>
public static class VimuCommand
{
    public const int Stop = 0x0000;
    public const int Open = 0x0100;
    public const int Reset = 0x0400;
}
