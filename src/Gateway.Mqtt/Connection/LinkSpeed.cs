namespace Gateway.Mqtt.Connection;

/// <summary>
/// Finds how much the link carries in a round trip and one second more. With no more than that on its way, the link is
/// busy, and yet an urgent message waits only about a second behind the others.
/// </summary>
internal sealed class LinkSpeed
{
    private const int MinBytes = 2 * 1024;
    private const int FirstBytes = 8 * 1024;
    private const int MaxBytes = 512 * 1024;
    private const double QueueSeconds = 1;
    private const double LongestRoundTripSeconds = 2;

    // A link may slow down this much before it counts as dead.
    private const double SlowdownAllowed = 8;
    private const double MinBytesPerSecond = 500;
    private double _roundTripSeconds = LongestRoundTripSeconds;
    private volatile int _windowBytes = FirstBytes;

    public int WindowBytes => _windowBytes;

    /// <summary>How long these bytes may take on a link that is alive.</summary>
    public TimeSpan LongestUpload(long bytes) =>
        TimeSpan.FromSeconds(bytes / Math.Max(MinBytesPerSecond, _windowBytes / SlowdownAllowed));

    /// <param name="bytes">The bytes of a message, and of all that were unanswered when it was sent.</param>
    /// <param name="took">The time from sending it to its answer.</param>
    public void NoteAnswer(long bytes, TimeSpan took)
    {
        var seconds = Math.Max(took.TotalSeconds, 1e-6);
        _roundTripSeconds = Math.Min(_roundTripSeconds, seconds);
        var target = _roundTripSeconds + QueueSeconds;
        var carried = (int)Math.Clamp(bytes * target / seconds, MinBytes, MaxBytes);

        // A quick answer shows only that the link carries at least this much.
        var wasSlow = seconds > target;
        if (wasSlow || carried > _windowBytes)
        {
            _windowBytes = carried;
        }
    }
}
