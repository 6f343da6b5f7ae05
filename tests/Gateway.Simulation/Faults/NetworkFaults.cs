using Gateway.Serial;

namespace Gateway.Simulation;

internal enum NetworkFault
{
    Pieces,
    LateReply,
    Reset,

    /// <summary>A reset, after which the converter refuses connections for a while.</summary>
    Refusal,

    /// <summary>The connection swallows every request from now on. A new connection works.</summary>
    HalfDeath,
}

/// <summary>
/// The faults that strike one request of a Modbus TCP line, in the storms of <see cref="FrameFaults"/>.
/// </summary>
internal sealed class NetworkFaults(FieldLine line, World world)
{
    // The manual promises a new connection for any request that comes this long after a timeout.
    private static readonly TimeSpan LongestHalfDeath = TimeSpan.FromSeconds(10);

    private static readonly Kind[] Kinds =
    [
        new("reply in pieces", NetworkFault.Pieces, Effect.SpoilsReply, Weight: 30),
        new("late TCP reply", NetworkFault.LateReply, Effect.SpoilsReply, Weight: 20),
        new("connection reset", NetworkFault.Reset, Effect.SpoilsReply | Effect.Deafens, Weight: 15),
        new("half-dead connection", NetworkFault.HalfDeath, Effect.SpoilsReply | Effect.Deafens, Weight: 3),
        new("refused connection", NetworkFault.Refusal, Effect.Unplugs, Weight: 1),
    ];

    private readonly Kind[] _deck =
    [
        .. Kinds.Where(kind => world.Allows(kind.Name)).SelectMany(kind => Enumerable.Repeat(kind, kind.Weight)),
    ];

    private Trouble? _refusal;

    public static IEnumerable<string> Names => Kinds.Select(kind => kind.Name);

    /// <returns>Null if the request meets no fault.</returns>
    public NetworkFault? Draw(Machine addressee, out Trouble? trouble)
    {
        trouble = null;
        if (!world.IsBusy || !world.Random.Chance(line.Faults.Rate))
        {
            return null;
        }

        var kind = world.Random.Pick(_deck);

        // A reply in pieces holds up the replies behind it.
        var strikesOne = kind.Fault is NetworkFault.LateReply or NetworkFault.Reset;
        trouble = world.Begin(
            kind.Name,
            strikesOne ? addressee.Name : line.Plan.Name,
            kind.Effect,
            Duration(kind.Fault)
        );
        trouble.HasStruck = true;
        if (kind.Fault == NetworkFault.Refusal)
        {
            _refusal = trouble;
            line.Faults.PortClosed(trouble.Until - trouble.At);
        }

        return kind.Fault;
    }

    public void ThrowIfRefusing()
    {
        if (_refusal?.Strikes(world.Now) == true)
        {
            throw new PortException("The simulated converter refuses the connection.");
        }
    }

    private TimeSpan Duration(NetworkFault fault) =>
        fault switch
        {
            NetworkFault.Pieces => 2 * line.Plan.Transaction,
            NetworkFault.Refusal => world.Random.Seconds(0.05, 3),
            NetworkFault.HalfDeath => LongestHalfDeath + line.Plan.Transaction,
            _ => TimeSpan.Zero,
        };

    private sealed record Kind(string Name, NetworkFault Fault, Effect Effect, int Weight);
}
