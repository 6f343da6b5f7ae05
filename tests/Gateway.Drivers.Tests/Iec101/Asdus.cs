namespace Gateway.Drivers.Tests.Iec101;

/// <summary>ASDUs of common address 1 under the default field sizes, built without the codec under test.</summary>
internal static class Asdus
{
    // Types.
    public const byte SingleCommand = 45;
    public const byte DoubleCommand = 46;
    public const byte Interrogation = 100;
    public const byte CounterInterrogation = 101;
    public const byte ClockSync = 103;

    /// <summary>The type of IEC 103's only command.</summary>
    public const byte GeneralCommand = 20;

    // Causes.
    public const byte Spontaneous = 3;
    public const byte Requested = 5;
    public const byte Interrogated = 20;

    private const byte SinglePoint = 1;
    private const byte ScaledValue = 11;
    private const byte Periodic = 1;
    private const byte Confirmation = 7;
    private const byte CommonAddress = 1;
    private const byte GoodQuality = 0;

    public static byte[] InterrogationConfirmed => Build(Interrogation, Confirmation, [At(0, Interrogated)]);

    /// <summary>One object for each state, all at the same address.</summary>
    public static byte[] Singles(byte cause, byte ioa, params bool[] states) =>
        Build(SinglePoint, cause, [.. states.Select(state => At(ioa, Convert.ToByte(state)))]);

    public static byte[] PeriodicScaled(byte ioa, byte value) =>
        Build(ScaledValue, Periodic, [At(ioa, value, 0, GoodQuality)]);

    private static byte[] At(byte ioa, params byte[] element) => [ioa, 0, .. element];

    private static byte[] Build(byte type, byte cause, byte[][] objects) =>
        [type, (byte)objects.Length, cause, CommonAddress, .. objects.SelectMany(bytes => bytes)];
}
