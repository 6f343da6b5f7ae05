using Gateway.Model;

namespace Gateway.Mqtt;

/// <summary>What a broker takes on one connection. Null is no limit but the one that the broker announces.</summary>
internal sealed record BrokerLimits
{
    /// <summary>The size of a whole packet, with its topic.</summary>
    public int? MaxMessageBytes { get; init; }

    public int? MaxPerSecond { get; init; }

    public int? MaxRetainedBytes { get; init; }

    /// <summary>The least time between two retained messages on one topic.</summary>
    public TimeSpan RetainedInterval { get; init; }
}

/// <summary>The keys of the Mqtt section that decide how much is sent, and how often.</summary>
internal sealed record UplinkSettings
{
    public const int MinMessageBytes = 1024;
    private const int LargestPacketBytes = 268_435_455;
    private const int MaxPerSecond = 1_000_000;
    private static readonly TimeSpan UsualStatePeriod = TimeSpan.FromSeconds(8);
    private static readonly TimeSpan MeteredStatePeriod = TimeSpan.FromMinutes(15);

    public bool Metered { get; init; }

    public TimeSpan StatePeriod { get; init; } = UsualStatePeriod;

    /// <summary>Null sends each data message by itself.</summary>
    public TimeSpan? BatchPeriod { get; init; }

    public bool Compress { get; init; }

    /// <summary>False leaves only Sparkplug.</summary>
    public bool Json { get; init; } = true;

    public BrokerLimits Limits { get; init; } = new();

    public static UplinkSettings Read(DocumentNode? node)
    {
        var metered = node?["Metered"]?.Flag() ?? false;
        var defaultStatePeriod = metered ? MeteredStatePeriod : UsualStatePeriod;
        var batchPeriod = node?["BatchMs"]?.Milliseconds(min: 0);
        var settings = new UplinkSettings
        {
            Metered = metered,
            StatePeriod = node?["StateMs"]?.Milliseconds(min: 1000) ?? defaultStatePeriod,
            BatchPeriod = batchPeriod > TimeSpan.Zero ? batchPeriod : null,
            Compress = node?["Compress"]?.Flag() ?? false,
            Json = node?["Json"]?.Flag() ?? true,
            Limits = new BrokerLimits
            {
                MaxMessageBytes = (int?)node?["MaxMessageBytes"]?.Integer(MinMessageBytes, LargestPacketBytes),
                MaxPerSecond = (int?)node?["MaxPerSecond"]?.Integer(1, MaxPerSecond),
            },
        };
        if (settings is { Compress: true, BatchPeriod: null })
        {
            node!["Compress"]!.Report("Only batches are compressed. Set BatchMs too.");
        }

        if (!settings.Json && node!["Sparkplug"] is null)
        {
            node["Json"]!.Report("Without the JSON topics nothing would be published. Add a Sparkplug section.");
        }

        return settings;
    }
}
