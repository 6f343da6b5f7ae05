using Gateway.Model;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>The Mqtt:Sparkplug section, and the topics that follow from it.</summary>
internal sealed record SparkplugSettings(string Group, string Node)
{
    public const string StatePrefix = "spBv1.0/STATE/";

    /// <summary>Sparkplug needs a will of its own, and so a connection and a client id of its own.</summary>
    public const string ClientIdSuffix = "-sparkplug";

    /// <summary>Null publishes without waiting for anybody.</summary>
    public string? PrimaryHost { get; init; }

    /// <summary>How long after its timestamp a DCMD may still be carried out.</summary>
    public TimeSpan CommandAge { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>False names each metric in its data, and gives it no alias.</summary>
    public bool Aliases { get; init; } = true;

    public string? StateTopic => PrimaryHost is null ? null : StatePrefix + PrimaryHost;

    public static SparkplugSettings? Read(DocumentNode? node, string gateway)
    {
        if (node is null)
        {
            return null;
        }

        var group = node.Required("Group");
        var settings = new SparkplugSettings(ReadLevel(group) ?? "", gateway)
        {
            PrimaryHost = ReadLevel(node["PrimaryHost"]),
            Aliases = node["Aliases"]?.Flag() ?? true,
        };
        if (settings.Group == "STATE")
        {
            group!.Report("Sparkplug keeps STATE for its hosts. Choose another group.");
        }

        settings = settings with { CommandAge = node["CommandAgeMs"]?.Milliseconds(min: 1000) ?? settings.CommandAge };
        node.RefuseOtherKeys();
        return settings;
    }

    public string Topic(string verb) => $"spBv1.0/{Group}/{verb}/{Node}";

    public string Topic(string verb, string device) => $"spBv1.0/{Group}/{verb}/{Node}/{device}";

    private static string? ReadLevel(DocumentNode? node)
    {
        var text = node?.Text();
        if (text is not null && !IsTopicLevel(text))
        {
            node!.Report($"Expected one level of a topic: from 1 to {Names.MaxLength} characters, with no +, # or /.");
        }

        return text;
    }

    private static bool IsTopicLevel(string text) =>
        text.Length is > 0 and <= Names.MaxLength && !text.Any(c => c is '+' or '#' or '/' || char.IsControl(c));
}
