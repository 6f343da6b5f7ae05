using Gateway.Serial;

namespace Gateway.Simulator.Iec;

/// <summary>
/// TCP between a master and an <see cref="Iec104Station"/>, in a time that the caller controls. Bytes that the network
/// holds arrive when it recovers, unless their connection has been closed. Only one thread may run at a time.
/// </summary>
public sealed class Iec104Network : IDisposable
{
    // How often the station's timers and the end of a hold-up are looked at.
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(250);

    private readonly TimeProvider _time;
    private readonly ITimer _timer;
    private MasterEnd? _master;
    private long _nextRunAt = long.MaxValue;

    public Iec104Network(TimeProvider time)
    {
        _time = time;
        _timer = time.CreateTimer(_ => Run(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        Station = new Iec104Station(time);
        Station.Queued += () => RunWithin(Latency);
    }

    /// <summary>The master has written these bytes, whether or not they arrive.</summary>
    public event Action<byte[]>? Written;

    /// <summary>The station has had these bytes.</summary>
    public event Action<byte[]>? Delivered;

    /// <summary>The station is about to act.</summary>
    public event Action? Running;

    public Iec104Station Station { get; }

    /// <summary>The time that bytes take, each way.</summary>
    public TimeSpan Latency { get; set; } = TimeSpan.FromMilliseconds(1);

    public bool HoldsRequests { get; set; }

    public bool HoldsReplies { get; set; }

    public bool RefusesConnections { get; set; }

    /// <summary>The most bytes that one read gives the master.</summary>
    public int LargestPiece { get; set; } = int.MaxValue;

    /// <summary>How often the master has slept in a read.</summary>
    public int Sleeps { get; private set; }

    /// <param name="sleep">Lets that much time pass.</param>
    public IByteChannel Connect(Action<TimeSpan> sleep)
    {
        if (RefusesConnections)
        {
            throw new PortException("The simulated station cannot be reached.");
        }

        Station.Accept();
        _master = new MasterEnd(this, sleep);
        RunWithin(Tick);
        return _master;
    }

    /// <summary>Sends the master any bytes, as if the station had.</summary>
    public void Inject(byte[] bytes)
    {
        _master?.Replies.Enqueue(new Packet(bytes, _time.GetTimestamp()));
        RunWithin(Latency);
    }

    /// <summary>Has the station and the network act now, as after a change of their settings.</summary>
    public void Run()
    {
        _nextRunAt = long.MaxValue;
        Running?.Invoke();
        var master = _master;
        if (master is null)
        {
            return;
        }

        while (!HoldsRequests && Station.IsConnected && HasArrived(master.Requests))
        {
            var bytes = master.Requests.Dequeue().Bytes;
            Station.Receive(bytes);
            Delivered?.Invoke(bytes);
        }

        for (var frame = Station.Speak(); frame is not null; frame = Station.Speak())
        {
            master.Replies.Enqueue(new Packet(frame, _time.GetTimestamp()));
        }

        if (!HoldsReplies)
        {
            master.TakeReplies();
        }

        RunWithin(Station.Pace > TimeSpan.Zero ? Station.Pace : Tick);
        RunWhenArrived(master.Requests);
        RunWhenArrived(master.Replies);
    }

    public void Dispose()
    {
        _master?.Dispose();
        _timer.Dispose();
    }

    private bool HasArrived(Queue<Packet> packets) =>
        packets.Count > 0 && _time.GetElapsedTime(packets.Peek().SentAt) >= Latency;

    private void RunWhenArrived(Queue<Packet> packets)
    {
        if (packets.Count > 0 && !HasArrived(packets))
        {
            RunWithin(Latency - _time.GetElapsedTime(packets.Peek().SentAt));
        }
    }

    private void RunWithin(TimeSpan delay)
    {
        var at = _time.GetTimestamp() + (long)Math.Round(delay.TotalSeconds * _time.TimestampFrequency);
        if (at < _nextRunAt)
        {
            _nextRunAt = at;
            _timer.Change(delay, Timeout.InfiniteTimeSpan);
        }
    }

    private sealed record Packet(byte[] Bytes, long SentAt);

    private sealed class MasterEnd(Iec104Network network, Action<TimeSpan> sleep) : IByteChannel
    {
        private readonly Queue<byte> _arrived = [];
        private Action? _onReadable;
        private bool _hasEnded;

        public Queue<Packet> Requests { get; } = [];

        public Queue<Packet> Replies { get; } = [];

        private bool IsReadable => _arrived.Count > 0 || _hasEnded;

        private TimeProvider Time => network._time;

        public int Read(Span<byte> buffer, TimeSpan timeout)
        {
            var started = Time.GetTimestamp();
            network.Sleeps += !IsReadable && timeout > TimeSpan.Zero ? 1 : 0;
            while (!IsReadable && Time.GetElapsedTime(started) < timeout)
            {
                SleepUntilNextRun(timeout - Time.GetElapsedTime(started));
            }

            if (_arrived.Count == 0 && _hasEnded)
            {
                throw new PortException("The simulated station has closed the connection.");
            }

            var count = Math.Min(Math.Min(buffer.Length, _arrived.Count), network.LargestPiece);
            for (var i = 0; i < count; i++)
            {
                buffer[i] = _arrived.Dequeue();
            }

            return count;
        }

        public void Write(ReadOnlySpan<byte> bytes)
        {
            var packet = new Packet(bytes.ToArray(), Time.GetTimestamp());
            Requests.Enqueue(packet);
            network.Written?.Invoke(packet.Bytes);
            network.RunWithin(network.Latency);
        }

        public void NotifyWhenReadable(Action notify)
        {
            _onReadable = notify;
            NotifyIfReadable();
        }

        /// <summary>A reset. What is on its way still arrives, unless the network holds it.</summary>
        public void Dispose()
        {
            if (network._master != this)
            {
                return;
            }

            network.Running?.Invoke();
            while (!network.HoldsRequests && network.Station.IsConnected && Requests.TryDequeue(out var packet))
            {
                network.Station.Receive(packet.Bytes);
                network.Delivered?.Invoke(packet.Bytes);
            }

            network._master = null;
            network.Station.Disconnect();
        }

        public void TakeReplies()
        {
            while (network.HasArrived(Replies))
            {
                foreach (var value in Replies.Dequeue().Bytes)
                {
                    _arrived.Enqueue(value);
                }
            }

            _hasEnded = !network.Station.IsConnected && Replies.Count == 0;
            NotifyIfReadable();
        }

        private void SleepUntilNextRun(TimeSpan longest)
        {
            // A timer that is due at the same instant may run after the sleeper, hence the least sleep.
            var untilRun = Time.GetElapsedTime(Time.GetTimestamp(), network._nextRunAt);
            sleep(TimeSpan.FromTicks(Math.Clamp(untilRun.Ticks, 1, longest.Ticks)));
        }

        private void NotifyIfReadable()
        {
            var notify = _onReadable;
            if (IsReadable && notify is not null)
            {
                _onReadable = null;
                notify();
            }
        }
    }
}
