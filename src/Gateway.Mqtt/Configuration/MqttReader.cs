using System.Net;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Platforms;
using Gateway.Mqtt.Sparkplug;

namespace Gateway.Mqtt;

internal static class MqttReader
{
    private const int MaxTextLength = 8192;
    private const int MaxPrefixLength = 256;
    private const int MaxBrokers = 16;
    private const int MaxKeepAliveSeconds = 3600;
    private static readonly IPEndPoint DefaultListen = new(IPAddress.Loopback, BrokerAddress.MqttPort);
    private static readonly string[] ClientKeys =
    [
        "ClientId",
        "Username",
        "Password",
        "PasswordFile",
        "KeepAliveSeconds",
        "Version",
        "Retain",
        "Proxy",
        "Platform",
    ];

    public static MqttSettings Read(DocumentNode? node, SiteSettings site)
    {
        var broker = node?["Broker"];
        var tls = node?["Tls"];
        var settings = new MqttSettings
        {
            Prefix = ReadPrefix(node?["Prefix"]) ?? $"gateway/{site.Id}",
            Commands = node?["Commands"]?.Flag() ?? false,
            Sparkplug = SparkplugSettings.Read(node?["Sparkplug"], site.Id),
            Uplink = UplinkSettings.Read(node),
        };
        if (broker is null)
        {
            settings = settings with { Embedded = ReadEmbedded(node, tls, site.Folder) };
        }
        else
        {
            settings = settings with { Client = ReadClient(node!, broker, tls, site) };
        }

        if (node is not null)
        {
            settings = PlatformReader.Read(node, site, settings);
        }

        if (settings.Client is { Password: not null, Username: null })
        {
            node!.Report("A password needs a Username.");
        }

        RefuseMisplacedKeys(node, isEmbedded: broker is null);
        tls?.RefuseOtherKeys();
        node?.RefuseOtherKeys();
        return settings;
    }

    private static void RefuseMisplacedKeys(DocumentNode? node, bool isEmbedded)
    {
        if (isEmbedded)
        {
            foreach (var key in ClientKeys)
            {
                node?[key]?.Report("This is for an outside broker, and Broker names none.");
            }

            return;
        }

        // Listen is accepted and ignored, so that an environment variable can point a file that was written for the
        // embedded broker at an outside one. Looking a key up marks it as known.
        _ = node?["Listen"];
        node?["Users"]?.Report("This is for the embedded broker, which Broker turns off.");
    }

    private static string? ReadPrefix(DocumentNode? node)
    {
        var prefix = node?.Text()?.TrimEnd('/');
        if (prefix is not null && !IsValidPrefix(prefix))
        {
            node!.Report(
                $"Expected the start of a topic, such as site/plant1: at most {MaxPrefixLength} characters, "
                    + "with no + or #, and no $ in front."
            );
        }

        return prefix;
    }

    private static bool IsValidPrefix(string prefix) =>
        prefix.Length is > 0 and <= MaxPrefixLength
        && !prefix.StartsWith('$')
        && !prefix.Any(c => c is '+' or '#' || char.IsControl(c));

    private static ClientSettings ReadClient(
        DocumentNode node,
        DocumentNode broker,
        DocumentNode? tls,
        SiteSettings site
    )
    {
        var addresses = broker.IsArray || broker.IsObject ? broker.Items() : [broker];
        var client = new ClientSettings(node["ClientId"]?.Text() ?? $"gateway-{site.Id}")
        {
            Brokers = new([.. addresses.Select(BrokerAddress.Read).OfType<BrokerAddress>()]),
            Username = node["Username"]?.Text(),
            Password = node.Secret("Password", site.Folder),
            Version5 = ReadVersion(node["Version"]),
            Retain = node["Retain"]?.Flag(),
            Authorities = KeyPair.ReadAuthorities(tls?["CaFile"], site.Folder),
            Certificate = KeyPair.Read(tls, site.Folder),
            Verify = tls?["Verify"]?.Flag() ?? true,
            Alpn = ReadAlpn(tls?["Alpn"]),
            Proxy = ProxySettings.Read(node["Proxy"], site.Folder),
        };
        if (addresses.Count is 0 or > MaxBrokers)
        {
            broker.Report($"Expected from 1 to {MaxBrokers} brokers.");
        }

        string?[] logInTexts = [client.ClientId, client.Username, client.Password?.Reveal()];
        if (logInTexts.Any(text => text?.Length > MaxTextLength))
        {
            node.Report($"ClientId, Username and Password may each have at most {MaxTextLength} characters.");
        }

        var brokers = client.Brokers.Items;
        if (brokers.Count > 0 && !brokers.Any(address => address.IsSecure))
        {
            tls?.Report("No broker uses TLS. Start its address with mqtts:// or wss://.");
        }

        if (node["KeepAliveSeconds"]?.Integer(1, MaxKeepAliveSeconds) is { } seconds)
        {
            client = client with { KeepAlive = TimeSpan.FromSeconds(seconds) };
        }

        return client;
    }

    private static string? ReadAlpn(DocumentNode? node)
    {
        var name = node?.Text();
        if (name is not null && (name.Length is 0 or > byte.MaxValue || name.Any(c => c is <= ' ' or > '~')))
        {
            node!.Report("Expected a protocol's name of 1 to 255 ASCII characters, such as mqtt.");
        }

        return name;
    }

    private static bool? ReadVersion(DocumentNode? node)
    {
        var text = node?.Text();
        if (text is not (null or "5" or "5.0" or "3.1.1"))
        {
            node!.Report("Expected \"5\" or \"3.1.1\".");
        }

        return text is null ? null : text != "3.1.1";
    }

    private static EmbeddedSettings ReadEmbedded(DocumentNode? node, DocumentNode? tls, string folder)
    {
        var embedded = new EmbeddedSettings(node?["Listen"]?.Endpoint() ?? DefaultListen)
        {
            Users = new([.. (node?["Users"]?.Members() ?? []).Select(user => ReadUser(user, folder))]),
            Certificate = KeyPair.Read(tls, folder),
        };
        if (embedded.Users.Items.Count == 0 && !IPAddress.IsLoopback(embedded.Listen.Address))
        {
            node!["Listen"]!.Report(
                "Off loopback the embedded broker needs Users, such as { \"scada\": { \"PasswordFile\": "
                    + "\"scada.password\" } }."
            );
        }

        return embedded;
    }

    private static BrokerUser ReadUser(DocumentNode node, string folder)
    {
        node.CheckName(node.Key);
        var user = new BrokerUser(
            node.Key,
            node.Secret("Password", folder) ?? new Secret(""),
            node["Commands"]?.Flag() ?? false
        );
        if (user.Password.Reveal().Length == 0)
        {
            node.Report("A user needs a Password or a PasswordFile that is not empty.");
        }

        node.RefuseOtherKeys();
        return user;
    }
}
