using Gateway.Testing;

namespace Gateway.Iec60870.Tests.Ft12;

/// <summary>FT1.2 frames with a one-byte address, in hexadecimal, built without the codec under test.</summary>
internal static class LinkFrames
{
    private const int Primary = 0x40;
    private const int CountBit = 0x20;
    private const int CountIsValid = 0x10;
    private const int AccessDemand = 0x20;
    private const int BufferFull = 0x10;

    public static string ResetLink => Fixed(Primary, function: 0);

    public static string RequestStatus => Fixed(Primary, function: 9);

    public static string Status => Fixed(flags: 0, function: 11);

    public static string AckWithAcdAndDfc => Fixed(AccessDemand | BufferFull, function: 0);

    public static string NoData => Fixed(flags: 0, function: 9);

    public static string Ack => Fixed(flags: 0, function: 0);

    public static string PollClass1(int fcb) => Fixed(Counted(fcb), function: 10);

    public static string PollClass2(int fcb) => Fixed(Counted(fcb), function: 11);

    public static string SendConfirm(int fcb, byte[] asdu) => Variable(Counted(fcb), function: 3, asdu);

    public static string UserData(byte[] asdu) => Variable(flags: 0, function: 8, asdu);

    private static int Counted(int fcb) => Primary | CountIsValid | (fcb * CountBit);

    private static string Fixed(int flags, int function) => Hex.Format([0x10, .. Sealed(flags, function, [])]);

    private static string Variable(int flags, int function, byte[] asdu)
    {
        var length = (byte)(2 + asdu.Length);
        return Hex.Format([0x68, length, length, 0x68, .. Sealed(flags, function, asdu)]);
    }

    private static byte[] Sealed(int flags, int function, byte[] asdu)
    {
        const byte Address = 1;
        const byte End = 0x16;
        byte[] body = [(byte)(flags | function), Address, .. asdu];
        return [.. body, (byte)body.Sum(value => value), End];
    }
}
