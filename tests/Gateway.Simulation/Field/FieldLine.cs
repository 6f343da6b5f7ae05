using Gateway.Serial;
using Gateway.Simulator;

namespace Gateway.Simulation;

/// <summary>A bus with its machines. It tells the history of every request on the wire.</summary>
internal sealed class FieldLine
{
    private readonly World _world;
    private readonly Dictionary<int, Machine> _byAddress;
    private TimeSpan _replyEndsAt;

    public FieldLine(LinePlan plan, World world)
    {
        Plan = plan;
        _world = world;
        Bus = new SimulatedBus(world.FieldTime, plan.Baud, SerialFormat.EightEvenOne, world.Random.Next())
        {
            ResponseDelay = plan.ResponseDelay,
        };
        Bus.Traffic += Note;
        Machines = [.. plan.Machines.Select(machine => Bus.Add(machine.Model.Create(machine, plan, world)))];
        _byAddress = Machines.ToDictionary(machine => machine.Plan.Address);
        Faults = new FrameFaults(this, world);
        NetworkFaults = new NetworkFaults(this, world);
    }

    public LinePlan Plan { get; }

    public SimulatedBus Bus { get; }

    public IReadOnlyList<Machine> Machines { get; }

    public FrameFaults Faults { get; }

    public NetworkFaults NetworkFaults { get; }

    /// <summary>The network in front of a remote line delivers no request.</summary>
    public Trouble? HoldUp { get; set; }

    /// <summary>Null unless the line speaks IEC 104.</summary>
    public Iec104Site? Iec104Site => _world.Iec104SiteOf(Plan);

    public Machine At(int address) => _byAddress[address];

    public IByteChannel Open(VirtualProcess process)
    {
        if (Iec104Site is not null)
        {
            return Iec104Site.Open(process);
        }

        return Plan.IsRemote ? new Connection(this, _world, process) : OpenAdapter(process);
    }

    public IByteChannel OpenAdapter(VirtualProcess process)
    {
        process.ThrowIfDead();
        if (Plan.IsModbusTcp)
        {
            NetworkFaults.ThrowIfRefusing();
            Faults.PortOpened();
            return new ModbusTcpConverter(this, _world, process);
        }

        var channel = Bus.Open(_world.Kernel.Sleep);
        Faults.PortOpened();
        return new Adapter(this, channel, process);
    }

    private Machine? AddresseeOf(ReadOnlySpan<byte> frame) =>
        _byAddress.GetValueOrDefault(Machines[0].AddressIn(frame));

    private void Note(BusFrame frame)
    {
        if (frame.IsRequest)
        {
            var broadcast = new Request(_world.Now, Plan.Name, RequestKind.Other, frame.Bytes);
            _world.History.Add(AddresseeOf(frame.Bytes)?.Describe(frame.Bytes) ?? broadcast);
            return;
        }

        _replyEndsAt = frame.At + Bus.Settings.WireTime(frame.Bytes.Length + 0.01);
        _world.History.Add(new Reply(_world.Now, Plan.Name, _replyEndsAt, frame.Bytes));
    }

    /// <summary>Hands over a reply in one piece, as USB adapters do. That saves most thread switches.</summary>
    private sealed class Adapter(FieldLine line, IByteChannel channel, VirtualProcess process) : IByteChannel
    {
        public int Read(Span<byte> buffer, TimeSpan timeout)
        {
            process.ThrowIfDead();
            line._world.Kernel.CatchSpinning();
            var untilReplyEnds = line._replyEndsAt - line._world.Now;
            if (untilReplyEnds <= TimeSpan.Zero || untilReplyEnds > timeout)
            {
                return channel.Read(buffer, timeout);
            }

            var deadline = line._world.Now + timeout;
            line._world.Kernel.Sleep(untilReplyEnds);
            var left = deadline - line._world.Now;
            return channel.Read(buffer, left > TimeSpan.Zero ? left : TimeSpan.Zero);
        }

        public void Gather(TimeSpan duration) => channel.Gather(duration);

        public void Write(ReadOnlySpan<byte> bytes)
        {
            process.ThrowIfDead();
            line._replyEndsAt = TimeSpan.Zero;
            line.Faults.Arm();
            channel.Write(bytes);
            line.Faults.NoteIfStruck(line.AddresseeOf(bytes));
        }

        public void Dispose() => channel.Dispose();
    }
}
