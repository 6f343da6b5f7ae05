namespace Gateway.Mqtt.Platforms;

/// <summary>The MQTT broker of Azure Event Grid: the gateway's own topics, within its quotas.</summary>
internal sealed record AzureEventGrid : Platform
{
    private static readonly BrokerLimits Limits = new()
    {
        MaxMessageBytes = 512 * 1024,
        MaxPerSecond = 100,

        // "64 KB", in the smaller of its two meanings.
        MaxRetainedBytes = 64_000,
    };

    public override TimeSpan ConnectInterval => TimeSpan.FromSeconds(1.1);

    public override string LogInAdvice =>
        "check that Username is the client's authentication name and matches its certificate, "
        + "and that the client may have one more session";

    public static MqttSettings Read(PlatformReader reader)
    {
        reader.RequireTls();
        reader.RequireKeepAlive(minSeconds: 1, maxSeconds: 1160);
        reader.RequireClientId(maxBytes: 128);
        reader.RequireTopics(maxLevels: 8, maxBytes: 256);
        reader.RefuseIf(
            reader.RemoteBrokers.Count > 0 && reader.Client is { Certificate: null, Password: null },
            "Tls",
            "needs Tls:CertificateFile and Tls:KeyFile."
        );
        return reader.Settings with
        {
            Client = reader.Client with { Platform = new AzureEventGrid() },
            Uplink = reader.Within(Limits),
        };
    }

    public override IEnumerable<string> Notes(MqttSettings settings)
    {
        yield return $"In Event Grid, create a client, and a topic space for {settings.Prefix}/#. "
            + "Bind the client's group to it as publisher and as subscriber.";
        if (settings.Client.Username is null)
        {
            yield return "Without a Username, the Event Grid namespace must take the client's authentication name "
                + "from its certificate.";
        }

        if (settings is { Sparkplug: not null, Uplink.Json: true })
        {
            yield return "Sparkplug has a connection of its own, so the Event Grid namespace must allow 2 sessions "
                + "for an authentication name.";
        }
    }
}
