namespace Gateway.Mqtt.Connection;

/// <summary>
/// Decides when the sender pauses to let messages gather. Waking a thread and writing to the socket cost more than a
/// message does, so a dense trickle is sent in rounds. A lighter load and a backlog are never held up.
/// </summary>
internal sealed class SendCoalescer(TimeProvider time)
{
    // 500 a second, which is more than one serial line can bring.
    private const int DenseCount = 50;

    // A round of this size comes from a backlog, and is cheap as it is.
    private const int FullRoundCount = 64;
    private const int FullRoundBytes = 192 * 1024;
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(100);
    private long _periodStart = time.GetTimestamp();
    private int _periodCount;
    private int _roundCount;
    private int _roundBytes;
    private bool _isDense;

    public static TimeSpan Pause { get; } = TimeSpan.FromMilliseconds(10);

    public void Count(int bytes)
    {
        _roundCount++;
        _roundBytes += bytes;
    }

    /// <summary>Called when there is nothing more to send for now.</summary>
    /// <returns>Whether to wait for <see cref="Pause"/>, instead of for the next message.</returns>
    public bool EndRound()
    {
        var isSmall = _roundCount is > 0 and < FullRoundCount && _roundBytes < FullRoundBytes;
        if (isSmall)
        {
            _periodCount += _roundCount;
        }

        _roundCount = 0;
        _roundBytes = 0;
        var elapsed = time.GetElapsedTime(_periodStart);
        if (elapsed >= Period)
        {
            _isDense = _periodCount >= DenseCount * (elapsed / Period);
            _periodStart = time.GetTimestamp();
            _periodCount = 0;
        }

        return isSmall && (_isDense || _periodCount >= DenseCount);
    }
}
