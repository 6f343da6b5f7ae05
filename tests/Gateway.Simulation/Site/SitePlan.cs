namespace Gateway.Simulation;

/// <summary>What a site consists of. The configuration, the field and the oracle's bounds all come from it.</summary>
internal sealed record SitePlan(IReadOnlyList<LinePlan> Lines)
{
    public TimeSpan QueueTime { get; init; } = TimeSpan.FromSeconds(5);

    public TimeSpan InputAge { get; init; } = TimeSpan.FromSeconds(2);

    public IEnumerable<MachinePlan> Machines => Lines.SelectMany(line => line.Machines);
}

internal sealed record LinePlan(string Name, string Protocol, int Baud, IReadOnlyList<MachinePlan> Machines)
{
    private const int BitsPerCharacter = 11;

    // How long a USB adapter may hold back the end of a reply.
    private static readonly TimeSpan AdapterLatency = TimeSpan.FromMilliseconds(50);

    public TimeSpan Timeout { get; init; } = TimeSpan.FromMilliseconds(100);

    public int Retries { get; init; } = 2;

    public TimeSpan ResponseDelay { get; init; }

    /// <summary>It lies behind a network and a serial server.</summary>
    public bool IsRemote { get; init; }

    /// <summary>Its Modbus TCP converter answers for a silent machine, with exception 0B.</summary>
    public bool ReportsSilence { get; init; }

    /// <summary>Its IEC 104 station sends unacknowledged messages again on the next connection.</summary>
    public bool RepeatsChanges { get; init; }

    /// <summary>The time that the frames of an IEC 104 line take, each way.</summary>
    public TimeSpan Latency { get; init; }

    public bool IsIec104 => Protocol == "iec104";

    public bool IsModbusTcp => Protocol == "modbus-tcp";

    public bool IsIec => Protocol.StartsWith("iec", StringComparison.Ordinal);

    public bool IsCrowded => Machines.Count >= SitePlanner.Crowd;

    /// <summary>The longest that one request and its timeout or reply can hold the line.</summary>
    public TimeSpan Transaction =>
        Timeout + AdapterLatency + WireTime(Machines.Max(machine => machine.Model.LongestExchange));

    /// <summary>The time to poll every machine once.</summary>
    public TimeSpan Round =>
        TimeSpan.FromTicks(Machines.Sum(machine => machine.Model.RequestsInPoll * Answered(machine.Model).Ticks));

    /// <param name="bytes">ASCII framing sends two characters for each.</param>
    public TimeSpan WireTime(int bytes)
    {
        var characters = Protocol == "modbus-ascii" ? 2 * bytes : bytes;
        return TimeSpan.FromSeconds((double)characters * BitsPerCharacter / Baud);
    }

    private TimeSpan Answered(MachineModel model)
    {
        var silences = TimeSpan.FromMilliseconds(4) + WireTime(7);
        return silences + ResponseDelay + WireTime(model.UsualExchange);
    }
}

/// <summary>A machine in the field. The gateway's device for it has the same name.</summary>
internal sealed record MachinePlan(string Name, string Line, int Address, MachineModel Model)
{
    public TimeSpan Poll { get; init; } = TimeSpan.FromSeconds(1);

    public TimeSpan Stale { get; init; } = TimeSpan.FromSeconds(2);

    public TimeSpan? Watchdog { get; init; }

    /// <summary>The machine whose permit must be 1 for this one's setpoint to be written.</summary>
    public string? InterlockedBy { get; init; }

    /// <summary>It has no device of its own. A reload can point the named device at it.</summary>
    public string? SpareFor { get; init; }
}

/// <summary>The tags of the simulated machines.</summary>
internal static class Tags
{
    /// <summary>Never has the same value twice, on any machine.</summary>
    public const string Level = "level";

    /// <summary>As <see cref="Level"/>, but sent as cyclic data.</summary>
    public const string Flow = "flow";

    /// <summary>0 or 1. Interlocks read it.</summary>
    public const string Permit = "permit";

    public const string Setpoint = "setpoint";

    /// <summary>Must be selected first.</summary>
    public const string Preset = "preset";

    /// <summary>Every value up to <see cref="StopValues"/> is a stop, so that each stop can have its own.</summary>
    public const string Mode = "mode";

    /// <summary>A drive's word of bits, which its panel changes too.</summary>
    public const string Control = "control";

    /// <summary>A bit of <see cref="Control"/> that needs the drive's permit.</summary>
    public const string Start = "start";

    /// <summary>A bit of <see cref="Control"/> with no rule.</summary>
    public const string Lamp = "lamp";

    public const int StartBit = 1 << 0;

    public const int LampBit = 1 << 1;

    public const int StopValues = 500;

    public static readonly string[] Measured = [Level, Flow, Permit];

    public static string StopList { get; } = string.Join(',', Enumerable.Range(1, StopValues));
}
