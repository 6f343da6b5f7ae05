using System.Net;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug;

namespace Gateway.Mqtt;

/// <summary>
/// The Mqtt section. It holds the content of secret files too, so a renewed certificate counts as a change.
/// </summary>
public sealed record MqttSettings
{
    public required string Prefix { get; init; }

    public bool Commands { get; init; }

    /// <summary>Null when an outside broker is configured.</summary>
    public EmbeddedSettings? Embedded { get; init; }

    internal ClientSettings Client { get; init; } = new("gateway");

    internal SparkplugSettings? Sparkplug { get; init; }

    internal UplinkSettings Uplink { get; init; } = new();

    /// <summary>What the configured platform cannot do, or needs on its own side.</summary>
    public IEnumerable<string> PlatformNotes => Client.Platform?.Notes(this) ?? [];

    /// <param name="node">Without the section, the embedded broker serves on loopback.</param>
    public static MqttSettings Read(DocumentNode? node, SiteSettings site) => MqttReader.Read(node, site);
}

/// <summary>The broker that the gateway runs itself when no outside broker is named.</summary>
public sealed record EmbeddedSettings(IPEndPoint Listen)
{
    /// <summary>Empty lets anybody in, which only loopback allows.</summary>
    internal ValueList<BrokerUser> Users { get; init; } = new([]);

    internal KeyPair? Certificate { get; init; }
}

internal sealed record BrokerUser(string Name, Secret Password, bool MayCommand);
