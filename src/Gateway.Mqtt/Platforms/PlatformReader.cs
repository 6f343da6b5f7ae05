using System.Net;
using System.Text;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug;

namespace Gateway.Mqtt.Platforms;

/// <summary>Checks the Mqtt section against a platform's rules, and reports each broken rule at its key.</summary>
internal sealed class PlatformReader
{
    private readonly string _name;

    private PlatformReader(DocumentNode node, SiteSettings site, MqttSettings settings, string name)
    {
        Node = node;
        Site = site;
        Settings = settings;
        _name = name;
    }

    private enum PlatformName
    {
        Aws,
        AzureEventGrid,
        AzureIotHub,
        Thingsboard,
    }

    public DocumentNode Node { get; }

    public SiteSettings Site { get; }

    /// <summary>The settings as they would be without a platform.</summary>
    public MqttSettings Settings { get; }

    public ClientSettings Client => Settings.Client;

    /// <summary>The brokers that are not on loopback. There, a tunnel may add TLS and the certificate.</summary>
    public List<BrokerAddress> RemoteBrokers => [.. Client.Brokers.Items.Where(broker => !IsLoopback(broker.Host))];

    public static MqttSettings Read(DocumentNode node, SiteSettings site, MqttSettings settings)
    {
        var name = node["Platform"]?.Choice<PlatformName>();
        RefuseUnless(name == PlatformName.AzureIotHub, node, AzureIotHub.Keys, "azure-iot-hub");
        RefuseUnless(name == PlatformName.Thingsboard, node, ThingsBoard.Keys, "thingsboard");
        if (name is null || settings.Client.Brokers.Items.Count == 0)
        {
            return settings;
        }

        var reader = new PlatformReader(node, site, settings, Names.Of(name.Value));
        return name switch
        {
            PlatformName.Aws => Aws.Read(reader),
            PlatformName.AzureEventGrid => AzureEventGrid.Read(reader),
            PlatformName.AzureIotHub => AzureIotHub.Read(reader),
            _ => ThingsBoard.Read(reader),
        };
    }

    /// <param name="rule">The rest of a sentence that begins with the platform's name.</param>
    public void Report(string key, string rule) => (Node[key] ?? Node).Report($"{_name} {rule}");

    public void RefuseIf(bool isBroken, string key, string rule)
    {
        if (isBroken)
        {
            Report(key, rule);
        }
    }

    public void RequireTls() =>
        RefuseIf(RemoteBrokers.Exists(broker => !broker.IsSecure), "Broker", "needs TLS: use mqtts:// or wss://.");

    public void RequireKeepAlive(int minSeconds, int maxSeconds) =>
        RefuseIf(
            Client.KeepAlive.TotalSeconds < minSeconds || Client.KeepAlive.TotalSeconds > maxSeconds,
            "KeepAliveSeconds",
            $"takes a keep-alive of {minSeconds} to {maxSeconds} seconds."
        );

    public void RequireClientId(int maxBytes)
    {
        var room = maxBytes;
        if (Settings.Sparkplug is not null)
        {
            room -= SparkplugSettings.ClientIdSuffix.Length;
        }

        RefuseIf(Encoding.UTF8.GetByteCount(Client.ClientId) > room, "ClientId", $"takes a ClientId of {room} bytes.");
    }

    /// <summary>The deepest topic is that of a retained piece, such as {device}/state/1.</summary>
    public void RequireTopics(int maxLevels, int maxBytes)
    {
        const int LevelsBelowPrefix = 3;
        var levels = maxLevels - LevelsBelowPrefix;
        RefuseIf(
            Settings.Prefix.Split('/').Length > levels,
            "Prefix",
            $"takes topics of {maxLevels} levels, so Prefix may have {levels}."
        );

        var device = Site.Devices.Select(device => device.Name).MaxBy(name => name.Length);
        RefuseIf(
            Encoding.UTF8.GetByteCount($"{Settings.Prefix}/{device}/state/9999") > maxBytes,
            "Prefix",
            $"takes topics of {maxBytes} bytes. Shorten Prefix, or the name of the device \"{device}\"."
        );
    }

    public void RequireFixedTopics()
    {
        RefuseIf(Node["Prefix"] is not null, "Prefix", "has fixed topics.");
        RefuseIf(Settings.Sparkplug is not null, "Sparkplug", "has fixed topics, and none for Sparkplug.");
        RefuseIf(Client.Retain == true, "Retain", "retains no messages.");
    }

    /// <summary>
    /// The platform's limits, unless the site has its own. A rate may be higher, as in a larger plan.
    /// </summary>
    public UplinkSettings Within(BrokerLimits platform)
    {
        var site = Settings.Uplink.Limits;
        RefuseIf(
            site.MaxMessageBytes > platform.MaxMessageBytes,
            "MaxMessageBytes",
            $"takes at most {platform.MaxMessageBytes} bytes in a message."
        );
        return Settings.Uplink with
        {
            Limits = platform with
            {
                MaxMessageBytes = site.MaxMessageBytes ?? platform.MaxMessageBytes,
                MaxPerSecond = site.MaxPerSecond ?? platform.MaxPerSecond,
            },
        };
    }

    private static bool IsLoopback(string host) =>
        host == "localhost" || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));

    private static void RefuseUnless(bool isAllowed, DocumentNode node, string[] keys, string platform)
    {
        foreach (var key in keys)
        {
            // It is looked up in any case, which marks the key as known.
            var value = node[key];
            if (!isAllowed)
            {
                value?.Report($"This is for the Platform {platform}.");
            }
        }
    }
}
