namespace Gateway.Serial;

/// <summary>
/// Finds the reply to one request among the bytes received. A pure parser: it is called again with more bytes.
/// </summary>
public interface IReplyScanner
{
    /// <summary>The most bytes that the reply can have. Their wire time is added to the timeout.</summary>
    int LongestReply { get; }

    /// <summary>The bytes of the reply if the device does not refuse. Zero if that is not known in advance.</summary>
    int UsualReply => 0;

    /// <summary>How long the protocol lets a reply pause between two characters.</summary>
    TimeSpan LongestPause => TimeSpan.Zero;

    /// <param name="received">
    /// Everything since the request, without its echo. Noise and other frames may surround the reply.
    /// </param>
    Scan Scan(ReadOnlySpan<byte> received);
}

public enum ScanStatus
{
    /// <summary>Nothing here is, or begins, a frame.</summary>
    Nothing,

    /// <summary>The bytes end in what may be the start of the reply.</summary>
    NeedMore,

    /// <summary>The reply is here.</summary>
    Frame,

    /// <summary>The reply is here in full, but fails its checksum. The exchange ends once the line is quiet.</summary>
    Corrupt,

    /// <summary>There is a sound frame that does not answer this request. The wait goes on.</summary>
    WrongFrame,
}

/// <param name="Missing">How many more bytes the reply has for certain.</param>
public readonly record struct Scan(ScanStatus Status, int Offset = 0, int Length = 0, int Missing = 0)
{
    public static Scan Nothing => new(ScanStatus.Nothing);

    public static Scan NeedMore => new(ScanStatus.NeedMore);

    public static Scan Corrupt => new(ScanStatus.Corrupt);

    public static Scan WrongFrame => new(ScanStatus.WrongFrame);

    public static Scan Lacks(int bytes) => new(ScanStatus.NeedMore, Missing: bytes);

    public static Scan Frame(int offset, int length) => new(ScanStatus.Frame, offset, length);
}
