namespace Gateway.Iec60870.Iec103;

/// <summary>The two bits in which IEC 103 gives a state or a command. 0 and 3 are not defined.</summary>
internal static class RelayState
{
    public const byte Off = 1;
    public const byte On = 2;
    private const int Bits = 0x03;

    public static int Of(byte field) => field & Bits;
}
