namespace Gateway.Testing.Frames;

/// <summary>
/// Addresses from the manual of a Caterpillar EMCP 3. These are addresses on the wire, one below the manual's numbers.
/// </summary>
public static class EmcpAt
{
    public const int AverageVoltage = 0x0063;
    public const int Frequency = 0x0065;
    public const int ActivePower = 0x0069;
    public const int CurrentC = 0x0070;
    public const int CoolantTemperature = 0x00C8;
    public const int BatteryVoltage = 0x00C9;
    public const int EngineSpeed = 0x00CA;
    public const int ServiceHours = 0x00D1;
    public const int CrankAttempts = 0x00D4;
    public const int ServiceWeeks = 0x012A;
    public const int CooldownOverride = 0x012B;
    public const int ModeCommand = 0x012D;
    public const int KeyPress = 0x0135;
    public const int ActiveEvents = 0x014D;
    public const int LogIn = 0x02BB;
    public const int Level1Password = 0x02C3;
    public const int ScadaPassword = 0x02D3;
    public const int SecurityLevel = 0x02DB;
    public const int SetClock = 0x0386;
    public const int SelectSetpoint = 0x03E9;
    public const int SetpointWindow = 0x03EC;
    public const int WindowValue = 0x03F2;
    public const int WriteSetpoint = 0x03F8;
    public const int SetpointValue = 0x03FD;
    public const int ResetCrankAttempts = 0x0403;
    public const int ResetSuccessfulStarts = 0x0404;
    public const int ResetEvent = 0x0417;
    public const int EngineStatus = 0x041C;
    public const int RemoteStart = 0x041E;
    public const int EmergencyStop = 0x041F;
    public const int DesiredVoltage = 0x0420;
    public const int VoltageBiasCommand = 0x0422;
    public const int SelectModule = 0x05D9;
    public const int SelectedModule = 0x05DA;
    public const int FirstLogEntry = 0x05DB;
}
