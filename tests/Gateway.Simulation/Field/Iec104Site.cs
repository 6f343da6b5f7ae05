using Gateway.Serial;
using Gateway.Simulator.Iec;

namespace Gateway.Simulation;

/// <summary>
/// The far end of an IEC 104 line, with the network in front of it. Each machine is one of its common addresses, so a
/// fault of one machine's connection strikes them all.
/// </summary>
internal sealed class Iec104Site : IDisposable
{
    private const int ControlOffset = 2;
    private const int AsduOffset = 6;
    private const int CommonAddressOffset = 4;

    private readonly LinePlan _plan;
    private readonly World _world;
    private readonly Iec104Network _network;
    private readonly List<Trouble> _requestHolds = [];
    private readonly List<Trouble> _replyHolds = [];
    private GatewayEnd? _gateway;
    private Trouble? _breakage;

    public Iec104Site(LinePlan plan, World world)
    {
        _plan = plan;
        _world = world;
        _network = new Iec104Network(world.FieldTime) { Latency = plan.Latency };
        _network.LargestPiece = world.Random.Pick([7, 1024]);
        _network.Station.RepeatsUnacknowledged = plan.RepeatsChanges;
        _network.Running += ApplyTroubles;
        _network.Written += NoteWritten;
        _network.Delivered += _ => NoteExecuted();
        _network.Station.Sent += asdu => OwnerOf(asdu).NoteFetched(asdu);
    }

    private FieldLine Line => _world.Line(_plan.Name);

    private IEnumerable<Station> Stations => Line.Machines.Cast<Station>();

    public Iec101Station Add(int commonAddress) => _network.Station.Add(commonAddress);

    public IByteChannel Open(VirtualProcess process)
    {
        process.ThrowIfDead();
        ApplyTroubles();
        _breakage?.EndBy(_world.Now);
        Line.Faults.PortOpened();
        _gateway = new GatewayEnd(this, _network.Connect(_world.Kernel.Sleep), process);
        return _gateway;
    }

    public void HoldRequests(Trouble trouble) => Hold(_requestHolds, trouble);

    public void HoldReplies(Trouble trouble) => Hold(_replyHolds, trouble);

    public void Drop(string fault)
    {
        Break(fault);
        _network.Station.Disconnect();
        _network.Run();
    }

    public void Garble(string fault)
    {
        Break(fault);
        _network.Inject("not a frame"u8.ToArray());
    }

    public void Restart(string fault)
    {
        Break(fault);
        _network.Station.Restart();
        _network.Run();
    }

    public void Dispose() => _network.Dispose();

    // The connection is of no more use, until the gateway makes the next.
    private void Break(string fault)
    {
        _breakage?.EndBy(_world.Now);
        _breakage = _world.Begin(fault, _plan.Name, Effect.Deafens | Effect.SpoilsReply, Trouble.Open);
        _breakage.HasStruck = true;
    }

    private void Hold(List<Trouble> holds, Trouble trouble)
    {
        holds.Add(trouble);
        _world.Kernel.After(trouble.Until - _world.Now, _network.Run);
    }

    private void ApplyTroubles()
    {
        _requestHolds.RemoveAll(hold => !hold.Strikes(_world.Now));
        _replyHolds.RemoveAll(hold => !hold.Strikes(_world.Now));
        _network.HoldsRequests = _requestHolds.Count > 0;
        _network.HoldsReplies = _replyHolds.Count > 0;
        foreach (var station in Stations)
        {
            station.ApplyTroubles();
        }

        // The kernel closes the sockets of a killed process.
        if (_gateway is { IsOfDeadProcess: true })
        {
            _gateway.Dispose();
        }
    }

    private void NoteWritten(byte[] bytes)
    {
        var isInformation = bytes[ControlOffset] % 2 == 0;
        if (isInformation)
        {
            var asdu = bytes.AsSpan(AsduOffset);
            _world.History.Add(OwnerOf(asdu).DescribeNetworkRequest(bytes, asdu));
        }
        else
        {
            _world.History.Add(new ControlFrame(_world.Now, _plan.Name, bytes));
        }
    }

    private void NoteExecuted()
    {
        foreach (var station in Stations)
        {
            station.NoteExecuted();
        }
    }

    private Station OwnerOf(ReadOnlySpan<byte> asdu) => (Station)Line.At(asdu[CommonAddressOffset]);

    private sealed class GatewayEnd(Iec104Site site, IByteChannel channel, VirtualProcess process) : IByteChannel
    {
        public bool IsOfDeadProcess => process.IsDead;

        public int Read(Span<byte> buffer, TimeSpan timeout)
        {
            process.ThrowIfDead();
            site._world.Kernel.CatchSpinning();
            return channel.Read(buffer, timeout);
        }

        public void Write(ReadOnlySpan<byte> bytes)
        {
            process.ThrowIfDead();
            channel.Write(bytes);
        }

        public void NotifyWhenReadable(Action notify) => channel.NotifyWhenReadable(notify);

        public void Dispose()
        {
            if (site._gateway == this)
            {
                site._gateway = null;
                channel.Dispose();
                site.Line.Faults.PortClosed(outage: TimeSpan.Zero);
            }
        }
    }
}
