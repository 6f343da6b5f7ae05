namespace Gateway.Serial;

/// <summary>
/// Requests and replies on one line, for any protocol: silent intervals, timeouts, echo and noise. It outlives its
/// port's reopenings. One thread owns it; any call throws <see cref="PortException"/> when the port is gone or
/// detached.
/// </summary>
public sealed class Wire(PortSettings settings, TimeProvider time)
{
    private const int LongestFrame = 520;
    private const int LongestAssumedReply = 64;
    private const int BufferLength = 4096;
    private const int StrayBytes = 2;
    private const int OverheardKept = 32;

    // A masked frame keeps its unit and function, or its transaction id.
    private const int UnmaskedBytes = 2;
    private static readonly TimeSpan Latency = ReplyDeadlines.AdapterLatency;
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

    internal DuplexWire Duplex => field ??= new DuplexWire(this);

    internal IByteChannel Channel => _channel ?? throw new PortException($"{settings.Port} is not open.");

    // The kernel waits so long before it sends what it has been handed.
    private TimeSpan KernelDelay =>
        settings.Rs485Switching is { InSoftware: false, DelayBefore: { } delay } ? delay : TimeSpan.Zero;

    private TimeSpan Now => time.GetElapsedTime(_origin);

    /// <summary>Takes ownership of an open port.</summary>
    public void Attach(IByteChannel channel)
    {
        Detach();
        _channel = channel;
        Duplex.NoteNewConnection();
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
        var status = Transmit(request, options, out var started);
        if (status != ExchangeStatus.Ok)
        {
            return new ExchangeResult(status);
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
        var end = _lastByte + settings.SilentInterval;
        if (Now < end)
        {
            Discard(end);
        }
    }

    /// <summary>Lets time pass, discarding whatever arrives.</summary>
    public void Pause(TimeSpan duration)
    {
        var end = Now + duration;
        bool hasHeardBytes;
        do
        {
            hasHeardBytes = Discard(end);
        } while (hasHeardBytes && Now < end);
    }

    internal void TraceSent(ReadOnlySpan<byte> frame, in ExchangeOptions options)
    {
        Trace(FrameDirection.Sent, frame, options.Secret);
        if (options.Secret)
        {
            _maskDiscardedUntil = TimeSpans.Max(_lastByte, Now) + options.Timeout + LateSecretLimit;
        }
    }

    internal void Reject(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.IsEmpty)
        {
            byte[] heard = [.. _overheard, .. bytes];
            _overheard = heard[Math.Max(0, heard.Length - OverheardKept)..];
            Counters.AddNoise(bytes.Length);
            Trace(FrameDirection.Discarded, bytes, Now < _maskDiscardedUntil);
        }
    }

    internal void Trace(FrameDirection direction, ReadOnlySpan<byte> bytes, bool secret)
    {
        if (Traced is { } observers)
        {
            var copy = bytes.ToArray();
            if (secret)
            {
                // Discarded bytes may start anywhere in a frame.
                var kept = direction == FrameDirection.Discarded ? 0 : Math.Min(UnmaskedBytes, copy.Length);
                copy.AsSpan(kept).Fill((byte)'*');
            }

            observers(new TracedFrame(direction, copy, time.GetUtcNow(), secret));
        }
    }

    private ExchangeStatus Transmit(ReadOnlySpan<byte> frame, in ExchangeOptions options, out TimeSpan started)
    {
        var gap = settings.SilentInterval + options.ExtraGap;
        started = Now;

        // A stop goes out even on a jammed line, since the noise may be on our receiver alone.
        if (!WaitForGap(gap, options.IsUrgent) && !options.IsUrgent)
        {
            return ExchangeStatus.Jammed;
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

    /// <returns>False if the line is jammed: it does not fall silent for the gap.</returns>
    private bool WaitForGap(TimeSpan gap, bool isUrgent)
    {
        var started = Now;

        // A stop does not wait to find out again that the line is jammed.
        var patience = isUrgent && _isJammed ? TimeSpan.Zero : Latency + settings.WireTime(LongestFrame);
        var limit = TimeSpans.Max(started, _lastByte) + gap + patience;
        _isJammed = false;
        while (Discard(_lastByte + gap))
        {
            if (Now > limit)
            {
                _isJammed = true;
                Counters.AddBusy(Now - started);
                return false;
            }
        }

        return true;
    }

    private ExchangeResult Receive(ReadOnlySpan<byte> request, IReplyScanner scanner, in ExchangeOptions options)
    {
        var deadlines = new ReplyDeadlines(settings, scanner, firstByte: _lastByte + options.Timeout);
        var count = 0;
        var echoEnd = 0;
        var scan = Scan.Nothing;
        var fellSilent = false;
        while (scan.Status != ScanStatus.Frame && count < _buffer.Length)
        {
            var read = Read(_buffer.AsSpan(count), deadlines.NextByte);
            var now = Now;
            fellSilent = read == 0;
            count += read;
            var received = _buffer.AsSpan(0, count);
            scan = _echo.Scan(request, received, scanner, fellSilent, out echoEnd);
            if (fellSilent)
            {
                break;
            }

            // A reply proves that the request has left, however long its wire time should have been.
            _lastByte = scan.Status == ScanStatus.Frame ? now : TimeSpans.Max(_lastByte, now);
            deadlines.NoteBytes(scan.Status, now);
            if (now > deadlines.LastByte)
            {
                break;
            }

            // The start of an echo says nothing about how many bytes will follow.
            var mayBeEcho = Echoes != false && request.StartsWith(received);
            if (!mayBeEcho)
            {
                var missing = count - echoEnd == 1 ? GuessMissing(scan, scanner) : scan.Missing;
                SleepThrough(missing, timeLeft: deadlines.LastByte - now);
            }
        }

        _echo.LearnFrom(request, scanner, scan, echoEnd);
        Counters.AddNoise(Math.Max(0, echoEnd - request.Length));
        if (scan.Status == ScanStatus.Frame)
        {
            var reply = TakeReply(scan, echoEnd, count, options.Secret);
            return reply with { IsOverdue = Now > deadlines.LastByte };
        }

        var rejected = _buffer.AsMemory(echoEnd..count);
        Reject(rejected.Span);
        var isBabble = !fellSilent && rejected.Length > scanner.LongestReply;
        var status = isBabble ? ExchangeStatus.Babble : ClassifyFailure(scan.Status, rejected.Span);
        return new ExchangeResult(status) { Rejected = rejected };
    }

    /// <summary>
    /// A first byte does not tell a reply from a short refusal. Where it would take one sleep to find that out and
    /// another for the rest, the usual reply is assumed. A refusal is then noticed as late as that reply would end.
    /// </summary>
    private int GuessMissing(Scan scan, IReplyScanner scanner)
    {
        var wouldSleep = settings.WireTime(scan.Missing) > settings.SilentInterval;
        if (!wouldSleep || scanner.UsualReply > LongestAssumedReply)
        {
            return scan.Missing;
        }

        return Math.Max(scan.Missing, scanner.UsualReply - 1);
    }

    /// <summary>
    /// A port wakes its reader every few bytes, which is most of what a line costs. One sleep saves that.
    /// </summary>
    private void SleepThrough(int missingBytes, TimeSpan timeLeft)
    {
        var duration = settings.WireTime(missingBytes);
        if (duration > settings.SilentInterval && duration < timeLeft)
        {
            Channel.Gather(duration);
        }
    }

    /// <summary>Parts the reply in the buffer from the noise before and after it.</summary>
    private ExchangeResult TakeReply(Scan scan, int echoEnd, int count, bool isSecret)
    {
        var reply = _buffer.AsMemory(scan.Offset, scan.Length);
        Reject(_buffer.AsSpan(echoEnd..scan.Offset));
        var overheard = _overheard;
        _overheard = [];
        Trace(FrameDirection.Received, reply.Span, isSecret);
        Reject(_buffer.AsSpan((scan.Offset + scan.Length)..count));
        return new ExchangeResult(ExchangeStatus.Ok, reply) { Overheard = overheard };
    }

    private static ExchangeStatus ClassifyFailure(ScanStatus scan, ReadOnlySpan<byte> received)
    {
        // A transceiver that turns round can make a byte or two of all zeros or all ones.
        var isOnlyStray = received.Length <= StrayBytes && !received.ContainsAnyExcept(byte.MinValue, byte.MaxValue);
        return scan switch
        {
            ScanStatus.Corrupt => ExchangeStatus.BadChecksum,
            ScanStatus.WrongFrame => ExchangeStatus.WrongFrame,
            _ when isOnlyStray => ExchangeStatus.Silence,
            _ => ExchangeStatus.Garbage,
        };
    }

    /// <returns>Whether the echo came. Null when other bytes came, which may be a damaged echo.</returns>
    private bool? AwaitEcho(ReadOnlySpan<byte> frame, TimeSpan timeout)
    {
        var due = _lastByte + timeout;
        var count = 0;
        while (count < _buffer.Length)
        {
            var read = Read(_buffer.AsSpan(count), due);
            if (read == 0)
            {
                break;
            }

            count += read;
            _lastByte = TimeSpans.Max(_lastByte, Now);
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
            _lastByte = TimeSpans.Max(_lastByte, Now);
            Reject(_buffer.AsSpan(0, count));
        }

        return count > 0;
    }

    private int Read(Span<byte> buffer, TimeSpan until) =>
        Channel.Read(buffer, TimeSpans.Max(until - Now, TimeSpan.Zero));
}
