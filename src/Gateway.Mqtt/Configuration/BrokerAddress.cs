using Gateway.Model;

namespace Gateway.Mqtt;

internal sealed record BrokerAddress(string Host, int Port, bool IsSecure)
{
    public const int HttpsPort = 443;
    public const int MqttPort = 1883;
    private const int HttpPort = 80;
    private const int MqttsPort = 8883;

    /// <summary>Null unless MQTT goes over a WebSocket.</summary>
    public string? WebSocketPath { get; init; }

    /// <summary>The query of a WebSocket's address, with its question mark. Some brokers take a token there.</summary>
    public Secret? Query { get; init; }

    public bool IsWebSocket => WebSocketPath is not null;

    public string Authority => $"{BracketedHost}:{Port}";

    /// <summary>The HTTP Host header, which leaves out the scheme's usual port.</summary>
    public string HostHeader
    {
        get
        {
            var usualPort = IsSecure ? HttpsPort : HttpPort;
            return Port == usualPort ? BracketedHost : Authority;
        }
    }

    private string BracketedHost => Host.Contains(':') ? $"[{Host}]" : Host;

    public static BrokerAddress? Read(DocumentNode node)
    {
        if (node.Text() is not { } text)
        {
            return null;
        }

        var address = Parse(text);
        if (address is null)
        {
            node.Report(
                "Expected mqtt://host:port or mqtts://host:port, or ws:// or wss:// with a path too. "
                    + "A user and a password go in Username and Password."
            );
        }

        return address;
    }

    /// <summary>Leaves out <see cref="Query"/>, so it is safe to log.</summary>
    public override string ToString()
    {
        var scheme = IsWebSocket ? "ws" : "mqtt";
        if (IsSecure)
        {
            scheme += "s";
        }

        return $"{scheme}://{Authority}{WebSocketPath}";
    }

    private static BrokerAddress? Parse(string text)
    {
        if (
            !Uri.TryCreate(text, UriKind.Absolute, out var uri)
            || uri is not { Host.Length: > 0, Port: not 0, UserInfo: "", Fragment: "" }
        )
        {
            return null;
        }

        return uri switch
        {
            { Scheme: "mqtt", PathAndQuery: "/" } => new(uri.DnsSafeHost, PortOr(MqttPort), IsSecure: false),
            { Scheme: "mqtts", PathAndQuery: "/" } => new(uri.DnsSafeHost, PortOr(MqttsPort), IsSecure: true),
            { Scheme: "ws" or "wss" } => new(uri.DnsSafeHost, uri.Port, uri.Scheme == "wss")
            {
                WebSocketPath = uri.AbsolutePath,
                Query = uri.Query.Length > 0 ? new Secret(uri.Query) : null,
            },
            _ => null,
        };

        int PortOr(int usual) => uri.Port > 0 ? uri.Port : usual;
    }
}
