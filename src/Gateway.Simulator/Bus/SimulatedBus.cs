using System.Runtime.InteropServices;
using Gateway.Serial;

namespace Gateway.Simulator;

/// <summary>
/// An RS-485 line with its stations, wire time and faults. It has no thread:
/// a master reaches it through <see cref="Open"/> or a pseudo-terminal. Any thread may call it.
/// </summary>
public sealed class SimulatedBus
{
    private const int LongestRequest = 513;
    private static readonly Framing[] Framings = [Framing.Ft12, Framing.ModbusAscii, Framing.ModbusRtu];
    private readonly TimeProvider _time;
    private readonly long _origin;
    private readonly List<Attachment> _attachments = [];
    private readonly List<byte> _heard = [];
    private readonly RecentLog<BusFrame> _transcript = new(100_000);
    private TimeSpan _requestEnds;
    private TimeSpan _quietBeforeRequest;
    private TimeSpan _unpluggedUntil;

    /// <param name="format">8N1 unless given.</param>
    /// <param name="seed">Of the faults and the noise.</param>
    public SimulatedBus(TimeProvider time, int baud = 9600, SerialFormat? format = null, int seed = 1)
    {
        _time = time;
        _origin = time.GetTimestamp();
        Settings = new PortSettings("simulated", baud, format ?? SerialFormat.EightNoneOne);
        Medium = new Medium(Settings, seed);
        Faults = new FaultPlan(seed);
    }

    /// <summary>Each request and reply, as it goes on the wire.</summary>
    public event Action<BusFrame>? Traffic;

    public PortSettings Settings { get; }

    public FaultPlan Faults { get; }

    /// <summary>When false, bytes and silent intervals take no time.</summary>
    public bool Paced
    {
        get => Medium.Paced;
        init => Medium.Paced = value;
    }

    /// <summary>How long a station thinks, on top of the silent interval before its reply.</summary>
    public TimeSpan ResponseDelay { get; set; }

    public bool KeepsTranscript { get; set; }

    /// <summary>The last 100,000 frames since <see cref="KeepsTranscript"/> was set, lost requests too.</summary>
    public IReadOnlyList<BusFrame> Transcript => _transcript.Snapshot();

    public int RequestCount { get; private set; }

    /// <summary>How many requests began while the line was busy or inside a silent interval.</summary>
    public int EarlyRequestCount { get; private set; }

    public bool IsPluggedIn => Now >= _unpluggedUntil;

    /// <summary>The clock of <see cref="BusFrame.At"/>.</summary>
    public TimeSpan Now => _time.GetElapsedTime(_origin);

    internal Lock Gate { get; } = new();

    internal Medium Medium { get; }

    /// <summary>Grows with each unplugging, which ends every channel opened before it.</summary>
    internal int Unpluggings { get; private set; }

    /// <param name="needsSilence">The station misses a request that follows other bytes more closely than this.</param>
    public T Add<T>(T station, TimeSpan needsSilence = default)
        where T : IStation
    {
        lock (Gate)
        {
            _attachments.Add(new Attachment(station, needsSilence));
            return station;
        }
    }

    /// <summary>Makes a station dead until it is added again.</summary>
    public void Remove(IStation station)
    {
        lock (Gate)
        {
            _attachments.RemoveAll(attachment => attachment.Station == station);
        }
    }

    /// <summary>Fills the line with noise, which drowns every request, or stops doing so.</summary>
    public void Babble(bool on)
    {
        lock (Gate)
        {
            Medium.Babble(Now, on ? TimeSpan.MaxValue : Now);
        }
    }

    public void Unplug() => UnplugUntil(TimeSpan.MaxValue);

    public void PlugIn()
    {
        lock (Gate)
        {
            _unpluggedUntil = TimeSpan.Zero;
        }
    }

    public void ClearTranscript() => _transcript.Clear();

    /// <summary>
    /// Opens a channel that waits by moving a fake clock, so that a whole scenario runs at once on one thread.
    /// </summary>
    /// <param name="advance">Moves the clock that this bus was given.</param>
    /// <param name="master">
    /// The master's settings. If its baud rate or format differs, no station understands it.
    /// </param>
    /// <exception cref="PortException">The adapter is unplugged.</exception>
    public IByteChannel Open(Action<TimeSpan> advance, PortSettings? master = null)
    {
        var isUnderstood = master is null || (master.Baud == Settings.Baud && master.Format == Settings.Format);
        return new VirtualChannel(this, advance, isUnderstood);
    }

    /// <summary>Takes bytes from the master. Stations act at once; their replies fall due in wire time.</summary>
    internal void Receive(ReadOnlySpan<byte> bytes, TimeSpan now)
    {
        lock (Gate)
        {
            var start = TimeSpans.Max(now, _requestEnds);
            if (BeginsNewRequest(bytes, start))
            {
                _heard.Clear();
            }

            if (_heard.Count == 0)
            {
                _quietBeforeRequest = Medium.Quiet(start);
            }

            _heard.AddRange(bytes);
            _requestEnds = start + Medium.Duration(bytes.Length);
            Medium.MarkBusy(_requestEnds);
            ServeWholeRequests();
        }
    }

    /// <summary>Gives a station that sends unasked its chance. The master's end calls it whenever it listens.</summary>
    internal void LetSpeak()
    {
        lock (Gate)
        {
            if (_attachments is not [{ Station: ISpeakingStation station } only])
            {
                return;
            }

            var frame = station.Speak();
            if (frame is not null)
            {
                Reply(only, frame, frame, TimeSpans.Max(Now, _requestEnds));
            }
        }
    }

    /// <summary>Whether what was heard before these bytes is to be dropped.</summary>
    private bool BeginsNewRequest(ReadOnlySpan<byte> bytes, TimeSpan start)
    {
        // ASCII frames may pause; the others end at a silence.
        var isInAsciiFrame = _heard is [(byte)':', ..];
        if (start - _requestEnds >= Settings.SilentInterval && !isInAsciiFrame)
        {
            return true;
        }

        return _heard.Count > LongestRequest || Delimit(bytes, out _) == bytes.Length;
    }

    private void ServeWholeRequests()
    {
        while (true)
        {
            var heard = CollectionsMarshal.AsSpan(_heard);
            var length = Delimit(heard, out var framing);
            if (length == 0)
            {
                return;
            }

            var request = heard[..length].ToArray();
            _heard.RemoveRange(0, length);
            Serve(request, framing, _requestEnds - Medium.Duration(_heard.Count));
            _quietBeforeRequest = TimeSpan.Zero;
        }
    }

    /// <returns>The length of the request that the bytes start with, or 0.</returns>
    private int Delimit(ReadOnlySpan<byte> bytes, out Framing framing)
    {
        var found = 0;
        framing = default;
        foreach (var candidate in Framings)
        {
            // Bytes that pass for two framings go to the one that a station speaks.
            var length = RequestDelimiter.Length(candidate, bytes);
            if (length > 0 && (found == 0 || IsSpoken(candidate)))
            {
                found = length;
                framing = candidate;
            }
        }

        return found;
    }

    private bool IsSpoken(Framing framing) => _attachments.Exists(attachment => attachment.Station.Framing == framing);

    private void Serve(byte[] request, Framing framing, TimeSpan end)
    {
        var start = end - Medium.Duration(request.Length);
        RequestCount++;
        if (_quietBeforeRequest < Settings.SilentInterval)
        {
            EarlyRequestCount++;
        }

        Record(start, isRequest: true, request);
        if (Faults.Strikes(Fault.Echo, request))
        {
            Medium.Send(request, start);
        }

        if (!Medium.IsBabbling(start) && Faults.Strikes(Fault.Babble, request))
        {
            Medium.Babble(end, end + Faults.Outage);
        }

        if (Medium.IsBabbling(start) || Faults.Strikes(Fault.LostRequest, request))
        {
            return;
        }

        var busy = framing != Framing.Ft12 && Faults.Strikes(Fault.Busy, request);
        foreach (var attachment in _attachments.ToArray())
        {
            if (!attachment.Hears(framing, start, _quietBeforeRequest))
            {
                continue;
            }

            var reply = attachment.Answer(request, busy);
            if (reply is not null)
            {
                Reply(attachment, request, reply, end);
            }
        }
    }

    private void Reply(Attachment from, byte[] request, byte[] reply, TimeSpan requestEnd)
    {
        if (Faults.Strikes(Fault.Unplug, request))
        {
            UnplugUntil(requestEnd + Faults.Outage);
        }
        else if (Faults.Strikes(Fault.DeadDevice, request))
        {
            from.DeadUntil = requestEnd + Faults.Outage;
        }
        else if (!Faults.Strikes(Fault.LostReply, request))
        {
            Transmit(from, request, Faults.Damage(reply, request), requestEnd);
        }
    }

    private void Transmit(Attachment from, byte[] request, byte[] reply, TimeSpan requestEnd)
    {
        var start = requestEnd + ResponseDelay;
        if (Paced)
        {
            start += Settings.SilentInterval;
        }

        if (Faults.Strikes(Fault.LateReply, request))
        {
            start += Faults.Lateness;
        }

        // A station answers in order, so a late reply holds up its next.
        start = TimeSpans.Max(start, from.FreeAt);
        var split = Faults.Strikes(Fault.SplitReply, request) ? reply.Length / 2 : reply.Length;
        Medium.Send(reply.AsSpan(..split), start);
        Medium.Send(reply.AsSpan(split..), start + Medium.Duration(split) + Faults.SplitGap);

        from.FreeAt = start;
        if (Paced)
        {
            var gap = split < reply.Length ? Faults.SplitGap : TimeSpan.Zero;
            from.FreeAt += Medium.Duration(reply.Length) + gap + Settings.SilentInterval;
        }

        Record(start, isRequest: false, reply);
    }

    private void UnplugUntil(TimeSpan until)
    {
        lock (Gate)
        {
            _unpluggedUntil = until;
            Unpluggings++;
        }
    }

    private void Record(TimeSpan at, bool isRequest, byte[] bytes)
    {
        var frame = new BusFrame(at, isRequest, bytes);
        Traffic?.Invoke(frame);
        if (KeepsTranscript)
        {
            _transcript.Add(frame);
        }
    }

    private sealed record Attachment(IStation Station, TimeSpan NeedsSilence)
    {
        public TimeSpan DeadUntil { get; set; }

        public TimeSpan FreeAt { get; set; }

        public bool Hears(Framing framing, TimeSpan start, TimeSpan quiet) =>
            Station.Framing == framing
            && start >= DeadUntil
            && (NeedsSilence == TimeSpan.Zero || quiet >= NeedsSilence);

        public byte[]? Answer(byte[] request, bool busy) =>
            Station is ModbusDevice device ? device.Answer(request, busy) : Station.Answer(request);
    }
}
