namespace Gateway.Serial;

/// <summary>
/// How long a <see cref="Wire"/> waits for the bytes of one reply. All times are on the wire's clock.
/// </summary>
internal struct ReplyDeadlines
{
    /// <summary>USB adapters and serial servers hold bytes back, so a shorter pause does not end a frame.</summary>
    public static readonly TimeSpan AdapterLatency = TimeSpan.FromMilliseconds(50);

    // A reply that trickles in keeps every stop waiting, so its pauses together have a limit.
    private static readonly TimeSpan LongestTrickle = TimeSpan.FromSeconds(5);
    private readonly PortSettings _port;
    private readonly TimeSpan _longestPause;
    private readonly TimeSpan _firstByte;
    private readonly TimeSpan _trickleLimit;

    /// <param name="firstByte">When the timeout ends.</param>
    public ReplyDeadlines(PortSettings port, IReplyScanner scanner, TimeSpan firstByte)
    {
        _port = port;
        _longestPause = scanner.LongestPause;
        _firstByte = firstByte;
        NextByte = firstByte;
        LastByte = firstByte + port.WireTime(scanner.LongestReply) + AdapterLatency;
        _trickleLimit = LastByte + TimeSpans.Min(_longestPause * scanner.LongestReply, LongestTrickle);
    }

    /// <summary>The exchange ends if nothing comes by then.</summary>
    public TimeSpan NextByte { get; private set; }

    /// <summary>The exchange ends then even if bytes keep coming.</summary>
    public TimeSpan LastByte { get; private set; }

    /// <param name="status">What all the bytes so far amount to.</param>
    public void NoteBytes(ScanStatus status, TimeSpan now)
    {
        if (status == ScanStatus.NeedMore && now <= LastByte)
        {
            var afterPause = now + _longestPause + _port.WireTime(1) + AdapterLatency;
            LastByte = TimeSpans.Max(LastByte, TimeSpans.Min(afterPause, _trickleLimit));
        }

        var endOfFrame = now + AdapterLatency + _port.SilentInterval;
        NextByte = status switch
        {
            ScanStatus.NeedMore => LastByte,
            ScanStatus.Corrupt => endOfFrame,

            // Noise or another unit's frame may still be followed by the reply.
            _ => TimeSpans.Max(_firstByte, endOfFrame),
        };
    }
}
