using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Platforms;

namespace Gateway.Mqtt;

/// <summary>How the gateway connects to outside brokers.</summary>
internal sealed record ClientSettings(string ClientId)
{
    public ValueList<BrokerAddress> Brokers { get; init; } = new([]);

    public string? Username { get; init; }

    public Secret? Password { get; init; }

    public TimeSpan KeepAlive { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Null tries MQTT 5 first, and then 3.1.1.</summary>
    public bool? Version5 { get; init; }

    /// <summary>Null uses retained messages if the broker allows them.</summary>
    public bool? Retain { get; init; }

    /// <summary>PEM certificates, trusted in place of the system's.</summary>
    public string? Authorities { get; init; }

    public KeyPair? Certificate { get; init; }

    public bool Verify { get; init; } = true;

    /// <summary>
    /// The protocol to name in the TLS handshake, by which a server on port 443 tells MQTT from HTTPS.
    /// </summary>
    public string? Alpn { get; init; }

    public ProxySettings? Proxy { get; init; }

    public Platform? Platform { get; init; }
}
