namespace Gateway.Serial;

/// <summary>
/// Requests and replies on one line, for any protocol: silent intervals, timeouts, echo and noise. It outlives its
/// port's reopenings. One thread owns it; any call throws <see cref="PortException"/> when the port is gone or
/// detached.
/// </summary>
public sealed class Wire(PortSettings settings, TimeProvider time)
{
    private const int LongestFrame = 520;
    private const int BufferLength = 4096;
    private const int StrayBytes = 2;
    private const int OverheardKept = 32;

    // USB adapters and serial servers hold bytes back, so a shorter pause does not end a frame.
    private static readonly TimeSpan Latency = TimeSpan.FromMilliseconds(50);

    // A reply that trickles in keeps every stop waiting, so its pauses together have a limit.
    private static readonly TimeSpan LongestTrickle = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LateSecretLimit = TimeSpan.FromMinutes(1);

    private readonly byte[] _buffer = new byte[settings.IsNetwork ? LongestFrame : BufferLength];
    private readonly EchoFilter _echo = new(settings.Echo);
    private readonly long _origin = time.GetTimestamp();
    private IByteChannel? _channel;
    private bool _isJammed;
    private byte[] _overheard = [];
    private TimeSpan _lastByte;
    private TimeSpan _maskDiscardedUntil;

    /// <summary>Raised on the line's thread, so a handler only queues the frame. Any thread may subscribe.</summary>
    public event Action<TracedFrame>? Traced;

    public PortSettings Settings => settings;

    public TimeProvider Time => time;

    public WireCounters Counters { get; } = new();

    public bool IsAttached => _channel is not null;

    /// <summary>Whether the adapter returns what we send; null until the line has shown it.</summary>
    public bool? Echoes => _echo.Echoes;

    /// <summary>See <see cref="IByteChannel.IsConnected"/>.</summary>
    internal bool IsConnected => Channel.IsConnected;

    /// <summary>It changes whenever the bytes that follow are of another TCP connection.</summary>
    internal int ConnectionNumber { get; private set; }

    private IByteChannel Channel => _channel ?? throw new PortException($"{settings.Port} is not open.");

    // The kernel waits so long before it sends what it has been handed.
    private TimeSpan KernelDelay =>
        settings.Rs485Switching is { InSoftware: false, DelayBefore: { } delay } ? delay : TimeSpan.Zero;

    private TimeSpan Now => time.GetElapsedTime(_origin);

    /// <summary>Takes ownership of an open port.</summary>
    public void Attach(IByteChannel channel)
    {
        Detach();
        _channel = channel;
        ConnectionNumber++;
        _lastByte = Now;
        _echo.Learn(null); // It may be another adapter.
    }

    /// <summary>Closes the port, if there is one.</summary>
    public void Detach()
    {
        _channel?.Dispose();
        _channel = null;
    }

    /// <summary>Sends a request, once, and waits for its reply.</summary>
    public ExchangeResult Exchange(ReadOnlySpan<byte> request, IReplyScanner scanner, in ExchangeOptions options)
    {
        if (Transmit(request, options, out var started) is not ExchangeStatus.Ok and var refusal)
        {
            return new ExchangeResult(refusal);
        }

        var result = Receive(request, scanner, options);

        // A stop is still wanted, however late. Any other request must not outlive its exchange.
        if (!result.IsOk && !options.IsUrgent && !options.IsContinued)
        {
            Channel.DiscardUnsent();
        }

        var took = Now - started;
        Counters.AddOutcome(result.Status, took);
        Counters.AddBusy(took);
        return result;
    }

    /// <summary>Sends a frame that has no reply.</summary>
    public ExchangeResult Send(ReadOnlySpan<byte> frame, in ExchangeOptions options = default)
    {
        var status = Transmit(frame, options, out _);
        if (status == ExchangeStatus.Ok)
        {
            Counters.AddBusy(settings.WireTime(frame.Length));
            if (Echoes == true)
            {
                AwaitEcho(frame, Latency);
            }
        }

        return new ExchangeResult(status);
    }

    /// <summary>
    /// Settles <see cref="Echoes"/> by sending a frame that every device ignores, and listening for it.
    /// </summary>
    public void ProbeEcho(ReadOnlySpan<byte> harmless, TimeSpan timeout)
    {
        if (Transmit(harmless, new ExchangeOptions(timeout), out var started) == ExchangeStatus.Ok)
        {
            _echo.Learn(AwaitEcho(harmless, timeout));
            Counters.AddBusy(Now - started);
        }
    }

    /// <summary>
    /// Sits out what is left of the silent interval, so that the choice of the next request can be made as late as
    /// possible.
    /// </summary>
    public void AwaitSilence()
    {
        if (_lastByte + settings.SilentInterval is var end && Now < end)
        {
            Discard(end);
        }
    }

    /// <summary>Lets time pass, discarding whatever arrives.</summary>
    public void Pause(TimeSpan duration)
    {
        var end = Now + duration;
        while (Discard(end) && Now < end) { }
    }

    /// <summary>
    /// Writes at once, on a line whose two ends may send together. Nothing that arrives is discarded.
    /// </summary>
    internal void WriteDuplex(ReadOnlySpan<byte> frame, in ExchangeOptions options = default)
    {
        Channel.Write(frame);
        Counters.AddBusy(settings.WireTime(frame.Length));
        TraceSent(frame, options);
    }

    /// <summary>The caller finds the frames, and reports all bytes to <see cref="NoteDuplex"/>.</summary>
    internal int ReadDuplex(Span<byte> buffer, TimeSpan timeout) => Channel.Read(buffer, timeout);

    internal void NoteDuplex(ReadOnlySpan<byte> bytes, bool isFrame, bool isSecret = false)
    {
        if (isFrame)
        {
            Counters.AddBusy(settings.WireTime(bytes.Length));
            Trace(FrameDirection.Received, bytes, isSecret);
        }
        else
        {
            Reject(bytes);
        }
    }

    /// <summary>Counts a request. One without an answer must not outlive its exchange, unless it is a stop.</summary>
    internal void EndDuplexRequest(ExchangeStatus status, TimeSpan took, bool isUrgent)
    {
        if (status != ExchangeStatus.Ok && !isUrgent)
        {
            Channel.DiscardUnsent();
        }

        if (!Channel.IsConnected)
        {
            ConnectionNumber++;
        }

        Counters.AddRequest();
        Counters.AddOutcome(status, took);
    }

    /// <summary>See <see cref="IByteChannel.Disconnect"/>.</summary>
    internal void Disconnect()
    {
        Channel.Disconnect();
        ConnectionNumber++;
    }

    private ExchangeStatus Transmit(ReadOnlySpan<byte> frame, in ExchangeOptions options, out TimeSpan started)
    {
        var gap = settings.SilentInterval + options.ExtraGap;
        started = Now;

        // A stop does not find out again that the line never falls silent.
        var patience = options.IsUrgent && _isJammed ? TimeSpan.Zero : settings.WireTime(LongestFrame);
        var limit = Later(started, _lastByte) + gap + Latency + patience;
        _isJammed = false;
        while (Discard(_lastByte + gap))
        {
            if (Now <= limit)
            {
                continue;
            }

            _isJammed = true;
            Counters.AddBusy(Now - started);
            if (!options.IsUrgent)
            {
                return ExchangeStatus.Jammed;
            }

            // The noise may be on our receiver alone.
            break;
        }

        if (options.LastCheck?.Invoke() == false)
        {
            return ExchangeStatus.Cancelled;
        }

        started = Now;
        Channel.Write(frame);
        _lastByte = Now + KernelDelay + settings.WireTime(frame.Length);
        Counters.AddRequest();
        Counters.AddBusy(gap);
        TraceSent(frame, options);
        return ExchangeStatus.Ok;
    }

    private void TraceSent(ReadOnlySpan<byte> frame, in ExchangeOptions options)
    {
        Trace(FrameDirection.Sent, frame, options.Secret);
        if (options.Secret)
        {
            _maskDiscardedUntil = Later(_lastByte, Now) + options.Timeout + LateSecretLimit;
        }
    }

    private ExchangeResult Receive(ReadOnlySpan<byte> request, IReplyScanner scanner, in ExchangeOptions options)
    {
        var firstByteDue = _lastByte + options.Timeout;
        var lastByteDue = firstByteDue + settings.WireTime(scanner.LongestReply) + Latency;
        var trickleDue = lastByteDue + Earlier(scanner.LongestPause * scanner.LongestReply, LongestTrickle);
        var pause = Latency + settings.SilentInterval;
        var (count, echoEnd, scan, due, quiet) = (0, 0, Scan.Nothing, firstByteDue, false);
        while (scan.Status != ScanStatus.Frame && !quiet && count < _buffer.Length)
        {
            var read = Read(_buffer.AsSpan(count), due);
            var now = Now;
            quiet = read == 0;
            count += read;
            scan = _echo.Scan(request, _buffer.AsSpan(0, count), scanner, quiet, out echoEnd);
            if (!quiet)
            {
                // A reply proves that the request has left, however long its wire time should have been.
                _lastByte = scan.Status == ScanStatus.Frame ? now : Later(_lastByte, now);
                if (scan.Status == ScanStatus.NeedMore && now <= lastByteDue)
                {
                    var nextByteDue = now + scanner.LongestPause + settings.WireTime(1) + Latency;
                    lastByteDue = Later(lastByteDue, Earlier(nextByteDue, trickleDue));
                }

                due = scan.Status switch
                {
                    ScanStatus.NeedMore => lastByteDue,
                    ScanStatus.Corrupt => now + pause,
                    _ => Later(firstByteDue, now + pause),
                };
                if (now > lastByteDue)
                {
                    break;
                }

                // A port wakes its reader every few bytes, which is most of what a line costs. An echo's start promises
                // nothing.
                var mayBeEcho = Echoes != false && request.StartsWith(_buffer.AsSpan(0, count));
                if (
                    settings.WireTime(scan.Missing) is var toCome
                    && toCome > settings.SilentInterval
                    && now + toCome < lastByteDue
                    && !mayBeEcho
                )
                {
                    Channel.Gather(toCome);
                }
            }
        }

        _echo.LearnFrom(request, scanner, scan, echoEnd);
        Counters.AddNoise(Math.Max(0, echoEnd - request.Length));
        if (scan.Status == ScanStatus.Frame)
        {
            Reject(_buffer.AsSpan(echoEnd..scan.Offset));
            var overheard = _overheard;
            _overheard = [];
            Trace(FrameDirection.Received, _buffer.AsSpan(scan.Offset, scan.Length), options.Secret);
            Reject(_buffer.AsSpan((scan.Offset + scan.Length)..count));
            return new ExchangeResult(ExchangeStatus.Ok, _buffer.AsMemory(scan.Offset, scan.Length))
            {
                IsOverdue = Now > lastByteDue,
                Overheard = overheard,
            };
        }

        var rest = _buffer.AsSpan(echoEnd..count);
        Reject(rest);
        return new ExchangeResult(
            scan.Status switch
            {
                _ when !quiet && rest.Length > scanner.LongestReply => ExchangeStatus.Babble,
                ScanStatus.Corrupt => ExchangeStatus.BadChecksum,
                ScanStatus.WrongFrame => ExchangeStatus.WrongFrame,
                _ when rest.Length <= StrayBytes && !rest.ContainsAnyExcept((byte)0x00, (byte)0xFF) =>
                    ExchangeStatus.Silence,
                _ => ExchangeStatus.Garbage,
            }
        )
        {
            Rejected = _buffer.AsMemory(echoEnd..count),
        };
    }

    /// <returns>Null when other bytes came, which may be a damaged echo.</returns>
    private bool? AwaitEcho(ReadOnlySpan<byte> frame, TimeSpan timeout)
    {
        var due = _lastByte + timeout;
        var count = 0;
        while (count < _buffer.Length && Read(_buffer.AsSpan(count), due) is > 0 and var read)
        {
            count += read;
            _lastByte = Later(_lastByte, Now);
            if (_buffer.AsSpan(0, count).IndexOf(frame) >= 0)
            {
                Counters.AddNoise(count - frame.Length);
                return true;
            }
        }

        Reject(_buffer.AsSpan(0, count));
        return count <= StrayBytes ? false : null;
    }

    /// <returns>Whether any bytes came before <paramref name="until"/>.</returns>
    private bool Discard(TimeSpan until)
    {
        var count = Read(_buffer, until);
        if (count > 0)
        {
            _lastByte = Later(_lastByte, Now);
            Reject(_buffer.AsSpan(0, count));
        }

        return count > 0;
    }

    private int Read(Span<byte> buffer, TimeSpan until) => Channel.Read(buffer, Later(until - Now, TimeSpan.Zero));

    private void Reject(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.IsEmpty)
        {
            byte[] heard = [.. _overheard, .. bytes];
            _overheard = heard[Math.Max(0, heard.Length - OverheardKept)..];
            Counters.AddNoise(bytes.Length);
            Trace(FrameDirection.Discarded, bytes, Now < _maskDiscardedUntil);
        }
    }

    private void Trace(FrameDirection direction, ReadOnlySpan<byte> bytes, bool secret)
    {
        if (Traced is { } observers)
        {
            var copy = bytes.ToArray();
            if (secret)
            {
                // Discarded bytes may start anywhere in a frame.
                copy.AsSpan(direction == FrameDirection.Discarded ? 0 : Math.Min(2, copy.Length)).Fill((byte)'*');
            }

            observers(new TracedFrame(direction, copy, time.GetUtcNow(), secret));
        }
    }

    private static TimeSpan Earlier(TimeSpan one, TimeSpan other) => one < other ? one : other;

    private static TimeSpan Later(TimeSpan one, TimeSpan other) => one > other ? one : other;
}
