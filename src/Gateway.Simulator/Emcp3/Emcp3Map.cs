namespace Gateway.Simulator;

/// <summary>
/// Which registers exist, by the manual's numbers, which are one more than the addresses on the wire.
/// </summary>
internal static class Emcp3Map
{
    public const ushort LargestValue = 0xFAFF;
    public const ushort NotAvailable = 0xFFFF;
    public const double CountsInPercent = 128;
    public const double PercentOffset = 251;
    public const int PasswordLength = 8;
    private const int LongestWrite = PasswordLength;

    /// <summary>The runs of readable registers in the manual's index.</summary>
    public static bool IsReadable(int number) =>
        number
            is (>= 100 and <= 153)
                or (>= 159 and <= 163)
                or (>= 200 and <= 210)
                or (>= 212 and <= 217)
                or 219
                or (>= 221 and <= 245)
                or (>= 247 and <= 249)
                or (>= 251 and <= 259)
                or 299
                or 301
                or 334
                or 335
                or (>= 600 and <= 607)
                or (>= 616 and <= 625)
                or (>= 638 and <= 647)
                or 732
                or (>= 734 and <= 741)
                or (>= 800 and <= 811)
                or 813
                or 814
                or (>= 900 and <= 902)
                or (>= 1005 and <= 1016)
                or 1022
                or 1023
                or (>= 1034 and <= 1047)
                or 1053
                or 1054
                or 1057
                or 1058
                or 1060
                or 1061
                or 1067
                or 1068
                or (>= 1090 and <= 1094)
                or (>= 1097 and <= 1100)
                or 1259
                or (>= 1275 and <= 1281)
                or (>= 1499 and <= 1779);

    /// <returns>The length of the writable parameter that starts here, or 0.</returns>
    public static int WriteLength(int number) =>
        number switch
        {
            Emcp3Register.CooldownOverride
            or Emcp3Register.EngineModeCommand
            or Emcp3Register.LampTest
            or Emcp3Register.AcknowledgeEvents
            or Emcp3Register.KeyPress
            or (>= Emcp3Register.FirstSelectorCommand and <= Emcp3Register.LastSelectorCommand)
            or Emcp3Register.LowerSecurityLevel
            or (>= Emcp3Register.ResetCrankAttempts and <= Emcp3Register.SelectLogEntry)
            or Emcp3Register.RemoteStart
            or Emcp3Register.EmergencyStop
            or Emcp3Register.VoltageBiasCommand
            or Emcp3Register.SpeedBiasCommand
            or Emcp3Register.TripBreaker
            or Emcp3Register.SelectModule => 1,
            Emcp3Register.ResetEvent => 2,
            Emcp3Register.SetClock or Emcp3Register.SelectSetpoint => 3,
            Emcp3Register.WriteSetpoint => 5,
            Emcp3Register.LogIn
            or Emcp3Register.Level1Password
            or Emcp3Register.Level2Password
            or Emcp3Register.ScadaPassword => PasswordLength,
            _ => 0,
        };

    public static bool Exists(int number) =>
        IsReadable(number) || Enumerable.Range(0, LongestWrite).Any(back => WriteLength(number - back) > back);

    public static bool IsBooleanCommand(int number) =>
        number
            is Emcp3Register.CooldownOverride
                or Emcp3Register.LampTest
                or Emcp3Register.AcknowledgeEvents
                or Emcp3Register.KeyPress
                or (>= Emcp3Register.FirstSelectorCommand and <= Emcp3Register.LastSelectorCommand)
                or Emcp3Register.RemoteStart
                or Emcp3Register.EmergencyStop
                or Emcp3Register.TripBreaker;
}
