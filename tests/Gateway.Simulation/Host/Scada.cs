using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Testing;

namespace Gateway.Simulation;

/// <summary>
/// A SCADA on the IEC 104 server. It interrogates, sends commands, and connects again when it has lost its connection.
/// Each device is a station, with the addresses of <see cref="ScadaMap"/>.
/// </summary>
internal sealed class Scada(World world)
{
    private const int FrameHeaderLength = 6;
    private static readonly TimeSpan TurnPeriod = TimeSpan.FromSeconds(1);

    // A backlog that a hung disk made the server pass over waits for the next connection.
    private static readonly TimeSpan LastConnectionAfter = TimeSpan.FromSeconds(70);

    private readonly List<MachinePlan> _devices = ScadaMap.Devices(world.Plan);
    private readonly List<ScadaOrder> _open = [];
    private readonly Dictionary<long, ScadaOrder> _stops = [];
    private readonly Queue<TimeSpan> _interrogatedAt = [];
    private ScadaLink? _link;
    private TimeSpan _awayUntil;
    private TimeSpan _lastChangeAt;
    private int _connections;
    private bool _isCalm;

    public static TimeSpan QuietWhenCaughtUp { get; } = TimeSpan.FromSeconds(5);

    /// <summary>It has just got a change. In the calm, that can only come from a backlog.</summary>
    public bool IsCatchingUp => world.Now - _lastChangeAt < QuietWhenCaughtUp;

    private Random Random => world.Random;

    public void Start()
    {
        world.Kernel.Repeat(() => TurnPeriod, Turn);
        world.WhileBusy(() => Random.Seconds(0, 40), Interrogate);
        world.WhileBusy(() => Random.Seconds(0, 4), () => SendCommand(Tags.Setpoint));
        world.WhileBusy(() => Random.Seconds(0, 12), () => SendCommand(Tags.Preset));
        world.WhileBusy(() => Random.Seconds(0, 30), () => SendCommand(Tags.Mode));
    }

    /// <param name="isSilent">The server is not told.</param>
    public void LoseConnection(Trouble loss, bool isSilent)
    {
        if (_link is not { } link)
        {
            return;
        }

        loss.HasStruck = true;
        _awayUntil = loss.Until;
        SendCommand(Tags.Setpoint);
        world.Kernel.After(Random.Milliseconds(0, 300), () => Drop(link, isSilent));
    }

    /// <summary>
    /// Notes how each of its stops ends. The checks of stops need the guard's reason, which no confirmation has, and
    /// need it also when the connection is lost.
    /// </summary>
    public ICommandGuard Watch(ICommandGuard guard) => new StopWatcher(this, guard);

    private void NoteStop(long value, CommandResult result)
    {
        var order = _stops[value];
        world.History.Add(
            new Answered(world.Now, order.Target!, order.Number!.Value, Names.Of(result.Status), result.Reason)
        );
    }

    private void Turn()
    {
        if (!world.IsBusy && !_isCalm)
        {
            _isCalm = true;
            world.Kernel.After(LastConnectionAfter, () => Drop(_link, isSilent: false));
        }

        if (_link is { IsClosedByServer: true })
        {
            Drop(_link, isSilent: false);
        }

        _link?.Client.Acknowledge();
        if (_link is null && world.Now >= _awayUntil && world.Host.Running is { } gateway)
        {
            Connect(gateway);
        }
    }

    private void Connect(RunningGateway gateway)
    {
        var link = new ScadaLink(world, gateway, ++_connections);
        link.Client.AsduReceived += asdu => Receive(link, asdu);
        link.Reading += (frame, arrivedAt) => NoteSubmitted(link, frame[FrameHeaderLength..], arrivedAt);
        _link = link;
        link.Client.Send(ScadaControl.Start);
        Interrogate();

        // Only its time tag tells a repeat from a new command, and only to the process that has seen the first.
        var unanswered = _open.FindAll(order => order.IsTimed && order.Link.Gateway == gateway);
        _open.Clear();
        foreach (var order in unanswered)
        {
            Send(new ScadaOrder(link, order.Device, order.Write, order.Asdu) { IsRepeat = true });
        }
    }

    private void Drop(ScadaLink? link, bool isSilent)
    {
        if (link is null || link != _link)
        {
            return;
        }

        _link = null;
        _interrogatedAt.Clear();
        if (isSilent)
        {
            link.Cut();
        }
        else
        {
            link.Close();
        }

        foreach (var order in _open)
        {
            Answer(order, "unknown");
        }
    }

    private void Interrogate()
    {
        if (_link is not null)
        {
            _link.Client.Send(ScadaRequests.Interrogation().To(ScadaRequests.Broadcast));
            _devices.ForEach(_ => _interrogatedAt.Enqueue(world.Now));
        }
    }

    private void SendCommand(string tag)
    {
        var device = Random.Pick(_devices);
        if (_link is null || !device.Model.TakesCommands || world.Operator.NextWrite(tag) is not { } write)
        {
            return;
        }

        var asdu = ScadaRequests.Setpoint(ScadaMap.CommandIoa(tag), write.Value).To(_devices.IndexOf(device) + 1);
        if (tag == Tags.Preset)
        {
            Send(new ScadaOrder(_link, device.Name, write, asdu.AsSelect()) { Execution = asdu });
            return;
        }

        var isTimed = !write.IsStop && Random.Chance(0.5);
        var sent = isTimed ? asdu.At(_link.Gateway.Time.GetUtcNow()) : asdu;
        Send(new ScadaOrder(_link, device.Name, write, sent) { IsTimed = isTimed });
    }

    private void Send(ScadaOrder order)
    {
        if (!order.Link.IsLost)
        {
            _open.Add(order);
            order.Link.Orders.Add(order);
            order.Link.Client.Send(order.Asdu);
        }
    }

    private void NoteSubmitted(ScadaLink link, byte[] asdu, TimeSpan arrivedAt)
    {
        var order = link.Orders.Find(sent => sent.Asdu.SequenceEqual(asdu));
        if (order is null)
        {
            return;
        }

        order.Target ??= world.MachineBehind(link.Gateway.Plant.FindDevice(order.Device)!).Name;
        if (order.Execution is not null)
        {
            return;
        }

        order.Number = world.Operator.NextSubmission();
        if (order.Write.IsStop)
        {
            _stops[order.Write.Value] = order;
        }

        var life = order.Write.IsStop ? Operator.StopLife : world.Plan.QueueTime;
        world.History.Add(
            new Submitted(world.Now, order.Target, order.Number.Value, order.Write, arrivedAt, arrivedAt + life)
        );
        if (link.IsLost)
        {
            Answer(order, "unknown");
        }
    }

    private void Receive(ScadaLink link, ScadaAsdu asdu)
    {
        foreach (var value in asdu.ReadValues().Where(value => value.Quality == ScadaQuality.Good))
        {
            TimeSpan? askedAt = value.Cause == ScadaCause.Interrogated ? _interrogatedAt.Peek() : null;
            var isChange = value.Cause == ScadaCause.Spontaneous;
            if (isChange)
            {
                _lastChangeAt = world.Now;
            }

            var device = _devices[value.Station - 1].Name;
            world.History.Add(new ScadaGot(world.Now, device, link.Number, (long)value.Value, isChange, askedAt));
        }

        if (asdu is { Type: ScadaType.Interrogation, Cause: ScadaCause.Termination })
        {
            _interrogatedAt.Dequeue();
        }

        if (_open.Find(order => asdu.Mirrors(order.Asdu)) is { } answered)
        {
            Conclude(answered, asdu);
        }
    }

    private void Conclude(ScadaOrder order, ScadaAsdu answer)
    {
        var isConfirmed = answer is { Cause: ScadaCause.Confirmation, IsNegative: false };
        if (isConfirmed && order.Execution is null)
        {
            return;
        }

        _open.Remove(order);
        if (isConfirmed)
        {
            var execution = new ScadaOrder(order.Link, order.Device, order.Write, order.Execution!);
            execution.Target = order.Target;
            world.Kernel.After(Random.Seconds(0, 4), () => Send(execution));
        }
        else if (answer.Cause == ScadaCause.Termination)
        {
            Answer(order, answer.IsNegative ? "unknown" : "done");
        }
        else
        {
            // The refusal of a repeat says nothing of the first command.
            Answer(order, order.IsRepeat ? "unknown" : "failed");
        }
    }

    // A negative confirmation gives no reason, so it is allowed what a failed read-back is.
    private void Answer(ScadaOrder order, string status)
    {
        if (order.Number is { } number && !order.Write.IsStop)
        {
            var reason = status == "failed" ? "read_back" : null;
            world.History.Add(new Answered(world.Now, order.Target!, number, status, reason));
        }
    }

    private sealed class StopWatcher(Scada scada, ICommandGuard guard) : ICommandGuard
    {
        public async Task<CommandResult> SubmitAsync(Command command)
        {
            var result = await guard.SubmitAsync(command);
            if (command.Writes is [{ Tag: Tags.Mode } stop])
            {
                scada.NoteStop(stop.Value.AsInteger, result);
            }

            return result;
        }
    }
}

/// <summary>A command that the SCADA sends on one connection.</summary>
internal sealed class ScadaOrder(ScadaLink link, string device, Write write, byte[] asdu)
{
    public ScadaLink Link => link;

    public string Device => device;

    public Write Write => write;

    public byte[] Asdu => asdu;

    public bool IsTimed { get; init; }

    public bool IsRepeat { get; init; }

    /// <summary>For a selection, the ASDU that follows its confirmation.</summary>
    public byte[]? Execution { get; init; }

    /// <summary>The machine that the device stood for when the server read the command, or its selection.</summary>
    public string? Target { get; set; }

    /// <summary>Null until the server has read it, and for a selection.</summary>
    public int? Number { get; set; }
}
