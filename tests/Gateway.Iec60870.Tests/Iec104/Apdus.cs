namespace Gateway.Iec60870.Tests.Iec104;

/// <summary>IEC 104 frames, built without the codec under test.</summary>
internal static class Apdus
{
    private const byte Start = 0x68;

    public static byte[] StartActivation => Unnumbered(bit: 2);

    public static byte[] StartConfirmation => Unnumbered(bit: 3);

    public static byte[] TestActivation => Unnumbered(bit: 6);

    public static byte[] TestConfirmation => Unnumbered(bit: 7);

    public static byte[] Information(int send, int receive, byte[] asdu) =>
        [Start, (byte)(4 + asdu.Length), .. Number(send), .. Number(receive), .. asdu];

    public static byte[] Supervisory(int receive) => [Start, 4, 1, 0, .. Number(receive)];

    private static byte[] Unnumbered(int bit) => [Start, 4, (byte)(3 | (1 << bit)), 0, 0, 0];

    private static byte[] Number(int sequence) => [(byte)(sequence % 128 * 2), (byte)(sequence / 128)];
}
