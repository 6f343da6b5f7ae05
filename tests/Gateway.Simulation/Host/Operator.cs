using Gateway.Engine.Commands;
using Gateway.Model;

namespace Gateway.Simulation;

/// <summary>
/// Sends commands and stops at any moment. Each has a value of its own, which tells its write from all others.
/// </summary>
internal sealed class Operator(World world)
{
    public static readonly TimeSpan StopLife = TimeSpan.FromMinutes(1);

    private static readonly CommandSource Source = new(SourceKind.Mqtt, "", () => true);
    private static readonly TimeSpan RampPeriod = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan FloodPeriod = TimeSpan.FromMilliseconds(100);

    private static readonly (string Tag, int Mask)[] ControlTags =
    [
        (Tags.Control, ushort.MaxValue),
        (Tags.Start, Tags.StartBit),
        (Tags.Lamp, Tags.LampBit),
    ];

    private readonly Queue<(Order Order, TimeSpan ArrivedAt)> _socket = [];
    private RunningGateway? _connectedTo;
    private int _stops;
    private int _values = Tags.StopValues;
    private int _submissions;

    private Random Random => world.Random;

    public void Start()
    {
        world.WhileBusy(() => Random.Seconds(0, 1.2), () => Set(world.Pick<Machine>()));
        world.WhileBusy(() => Random.Seconds(0, 6), () => Select(world.Pick<Machine>()));
        world.WhileBusy(() => Random.Seconds(0, 6), () => Stop(world.Pick<Machine>()));
        world.WhileBusy(() => Random.Seconds(0, 20), () => SetThenStop(world.Pick<Machine>()));
    }

    /// <returns>A write that no other command has. Null if the stops are used up.</returns>
    public Write? NextWrite(string tag)
    {
        if (tag != Tags.Mode)
        {
            return new Write(tag, ++_values);
        }

        return _stops < Tags.StopValues ? new Write(tag, ++_stops) : null;
    }

    public int NextSubmission() => ++_submissions;

    public void Stop(Machine machine)
    {
        if (NextWrite(Tags.Mode) is { } stop)
        {
            Send(machine, stop);
        }
    }

    public void SoonStop(Machine machine) => world.Kernel.After(Random.Seconds(0, 5), () => Stop(machine));

    public void Select(Machine machine) => Send(machine, new Write(Tags.Preset, ++_values), selects: true);

    public void Ramp(Machine machine, TimeSpan until, bool floods = false)
    {
        var period = floods ? FloodPeriod : RampPeriod;
        for (var delay = Random.Seconds(0, 0.5); world.Now + delay < until; delay += period)
        {
            world.Kernel.After(delay, () => Set(machine));
        }
    }

    public void Set(Machine machine) => Send(machine, new Write(Tags.Setpoint, ++_values));

    /// <summary>
    /// Writes the whole control word, or one of its bits. Such values recur, so other checks judge them.
    /// </summary>
    public void SetBits(Drive drive)
    {
        var (tag, mask) = Random.Pick(ControlTags);
        var write = new Write(tag, Random.Next() & mask);
        Send(new Order(drive.Plan.SpareFor ?? drive.Name, write) { Id = $"bits-{++_values}", Mask = mask });
    }

    private void SetThenStop(Machine machine)
    {
        for (var left = Random.Next(1, 5); left > 0; left--)
        {
            Set(machine);
        }

        world.Kernel.After(Random.Milliseconds(0, 60), () => Stop(machine));
    }

    private void Send(Machine machine, Write write, bool selects = false)
    {
        if (!machine.Plan.Model.TakesCommands)
        {
            return;
        }

        var order = new Order(machine.Plan.SpareFor ?? machine.Name, write) { Selects = selects };
        Send(order);
        if (!selects && Random.Chance(0.15))
        {
            var delay = Random.Pick([0.01, 1, 20]) * Random.Seconds(0, 1);
            world.Kernel.After(delay, () => Send(order));
        }
    }

    /// <summary>A paused process finds its commands waiting, in order. One that is down never gets them.</summary>
    private void Send(Order order)
    {
        if (world.Host.Running is not { } gateway)
        {
            return;
        }

        if (gateway != _connectedTo)
        {
            _connectedTo = gateway;
            _socket.Clear();
        }

        _socket.Enqueue((order, world.Now));
        gateway.Process.Post(() => _ = SubmitNextAsync(gateway));
    }

    private async Task SubmitNextAsync(RunningGateway gateway)
    {
        var (order, arrivedAt) = _socket.Dequeue();
        var target = order.SelectedOn ?? world.MachineBehind(gateway.Plant.FindDevice(order.Device)!).Name;
        var life = order.Write.IsStop ? StopLife : world.Plan.QueueTime;
        var isBit = order.Write.Tag is Tags.Start or Tags.Lamp;
        var value = isBit ? TagValue.Of(order.Write.Value != 0) : TagValue.Of(order.Write.Value);
        var command = new Command(Source, order.Device, [new(order.Write.Tag, value)])
        {
            Id = order.Id ?? $"{(order.Selects ? "select" : "write")}-{order.Write.Value}",
            ArrivedAt = VirtualTime.TimestampOf(arrivedAt),
            Select = order.Selects,
            Token = order.Token,
        };
        if (!order.Write.IsStop && Random.Chance(0.3))
        {
            life = Random.Milliseconds(1, 1000);
            command = command with { Expires = gateway.Time.GetUtcNow() - (world.Now - arrivedAt) + life };
        }

        var number = NextSubmission();
        if (order.Mask is { } mask)
        {
            world.History.Add(new WordAsked(world.Now, target, mask, order.Write.Value, arrivedAt + life));
        }
        else if (!order.Selects)
        {
            world.History.Add(new Submitted(world.Now, target, number, order.Write, arrivedAt, arrivedAt + life));
        }

        try
        {
            Note(await gateway.Guard.SubmitAsync(command), order, target, number);
        }
        catch (Exception error)
        {
            world.History.Add(new Crash(world.Now, error.ToString()));
        }
    }

    private void Note(CommandResult result, Order order, string target, int number)
    {
        if (order.Mask is not null)
        {
            return;
        }

        if (!order.Selects)
        {
            world.History.Add(new Answered(world.Now, target, number, Names.Of(result.Status), result.Reason));
        }
        else if (result.Token is { } token)
        {
            var operate = order with { Selects = false, Token = token, SelectedOn = target };
            world.Kernel.After(Random.Seconds(0, 4), () => Send(operate));
        }
    }

    private sealed record Order(string Device, Write Write)
    {
        public bool Selects { get; init; }

        public string? Token { get; init; }

        /// <summary>Null where the value tells the command from all others.</summary>
        public string? Id { get; init; }

        /// <summary>The bits of the control word that it sets.</summary>
        public int? Mask { get; init; }

        /// <summary>The machine that the device stood for when it was selected.</summary>
        public string? SelectedOn { get; init; }
    }
}
