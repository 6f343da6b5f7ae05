using System.Net.Sockets;

namespace Gateway.Serial;

/// <summary>
/// Tells how long bytes or a connection may have waited in a socket, also while the process was paused. Whatever is
/// read arrived after the socket was last seen empty, so a timer looks at it four times a second.
/// </summary>
/// <remarks>
/// One reader calls <see cref="BeginWait"/>, waits without reading, calls <see cref="EndWait"/>, and only then reads.
/// In any other order, the timer could find the socket empty because the old bytes have just been taken.
/// </remarks>
public sealed class ArrivalClock : IDisposable
{
    // With this much in a backlog, the sender's kernel or a broker's window may have held back more of the same age.
    private const int LargeBacklogBytes = 512;
    private static readonly TimeSpan LookPeriod = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan StallThreshold = 3 * LookPeriod;
    private static readonly TimeSpan BusyThreshold = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan BacklogEndGap = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestBacklogTail = TimeSpan.FromSeconds(2);
    private readonly Lock _gate = new();
    private readonly Socket _socket;
    private readonly TimeProvider _time;
    private readonly ITimer _timer;
    private long _emptyAt;
    private long _readAt;

    // Nothing was waiting when the reader began to wait.
    private bool _wasIdle;
    private bool _isInQuickSuccession;
    private Backlog? _backlog;

    /// <param name="emptyAt">A timestamp before which nothing can have arrived.</param>
    public ArrivalClock(Socket socket, long emptyAt, TimeProvider time)
    {
        _socket = socket;
        _emptyAt = emptyAt;
        _time = time;
        _timer = time.CreateTimer(_ => Look(), null, LookPeriod, LookPeriod);
    }

    public static TimeSpan QuickReadLimit { get; } = TimeSpan.FromMilliseconds(20);

    private long EmptyAt => Volatile.Read(ref _emptyAt);

    /// <summary>Blocks until a listening socket has a connection.</summary>
    /// <param name="arrivedAt">The earliest timestamp at which it can have been made.</param>
    public Socket Accept(out long arrivedAt)
    {
        BeginWait();
        _socket.Poll(Timeout.InfiniteTimeSpan, SelectMode.SelectRead);
        arrivedAt = EndWait();
        var accepted = _socket.Accept();
        Look();
        return accepted;
    }

    public void BeginWait() => _wasIdle = CatchUp();

    /// <summary>
    /// Looks at the socket unless that was done a moment ago. Call it before a reply, so that the request which the
    /// reply prompts does not look as old as the one before.
    /// </summary>
    /// <returns>Whether nothing has been waiting.</returns>
    public bool CatchUp() => _time.GetElapsedTime(EmptyAt) <= BusyThreshold || Look();

    /// <returns>The earliest timestamp at which the bytes that are ready can have arrived.</returns>
    public long EndWait()
    {
        var now = _time.GetTimestamp();
        return DateBytes(EstimateArrival(now), readAt: now, now);
    }

    /// <summary>
    /// Reads without a wait before it, if the peer sends in quick succession. That saves a system call. The socket's
    /// receive timeout must be <see cref="QuickReadLimit"/>.
    /// </summary>
    /// <returns>False if nothing was read. Then wait as usual.</returns>
    public bool TryReadAtOnce(Span<byte> buffer, out int count, out long arrivedAt)
    {
        count = 0;
        arrivedAt = 0;
        if (!_isInQuickSuccession)
        {
            return false;
        }

        // Taken before the read, since afterwards the timer could find the socket empty.
        var emptyAt = EmptyAt;
        var readAt = _time.GetTimestamp();
        count = _socket.Receive(buffer, SocketFlags.None, out _);
        if (count == 0)
        {
            _isInQuickSuccession = false;
            return false;
        }

        var now = _time.GetTimestamp();
        var isRecent = _time.GetElapsedTime(emptyAt, now) <= BusyThreshold;
        arrivedAt = DateBytes(isRecent ? now : emptyAt, readAt, now);
        return true;
    }

    /// <param name="room">How many bytes the read could have taken.</param>
    public void NoteRead(int count, int room)
    {
        _backlog?.Bytes += count;
        if (count < room)
        {
            NoteEmpty(_readAt);
        }
    }

    public void Dispose() => _timer.Dispose();

    /// <summary>Bytes that may be the rest of a backlog are as old as that backlog.</summary>
    private long DateBytes(long arrivedAt, long readAt, long now)
    {
        if (_backlog is not null && arrivedAt > _backlog.Since && !MayContinue(_backlog, arrivedAt))
        {
            _backlog = null;
        }

        if (_time.GetElapsedTime(arrivedAt, now) > StallThreshold)
        {
            _backlog ??= new Backlog(arrivedAt);
            _backlog.LastSeenAt = now;
        }

        _isInQuickSuccession = _backlog is null && _time.GetElapsedTime(_readAt, now) < QuickReadLimit;
        _readAt = readAt;
        return _backlog?.Since ?? arrivedAt;
    }

    private long EstimateArrival(long now)
    {
        var emptyAt = EmptyAt;
        var unseen = _time.GetElapsedTime(emptyAt, now);
        if (!_wasIdle || unseen > StallThreshold)
        {
            return emptyAt;
        }

        if (unseen <= BusyThreshold)
        {
            return now;
        }

        // The reader was waiting and the timer is on time, so the kernel's note of the newest bytes is close enough.
        var waited = SocketState.SinceLastData(_socket);
        return Math.Max(emptyAt, now - (long)(waited.TotalSeconds * _time.TimestampFrequency));
    }

    /// <summary>
    /// Whether these bytes may have been held back behind the backlog, and only now been let through.
    /// </summary>
    private bool MayContinue(Backlog backlog, long arrivedAt) =>
        backlog.Bytes >= LargeBacklogBytes
        && _time.GetElapsedTime(backlog.LastSeenAt) < LongestBacklogTail
        && _time.GetElapsedTime(_readAt, arrivedAt) < BacklogEndGap + (2 * SocketState.RoundTrip(_socket));

    /// <returns>Whether the socket is empty.</returns>
    private bool Look()
    {
        var now = _time.GetTimestamp();
        var isEmpty = !SocketState.IsReadable(_socket);
        if (isEmpty)
        {
            NoteEmpty(now);
        }

        return isEmpty;
    }

    private void NoteEmpty(long at)
    {
        lock (_gate)
        {
            Volatile.Write(ref _emptyAt, Math.Max(_emptyAt, at));
        }
    }

    /// <summary>Bytes that waited through a stall.</summary>
    private sealed class Backlog(long since)
    {
        public long Since => since;

        public long Bytes { get; set; }

        public long LastSeenAt { get; set; }
    }
}
