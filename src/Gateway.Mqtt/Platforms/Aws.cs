namespace Gateway.Mqtt.Platforms;

/// <summary>AWS IoT Core: the gateway's own topics, within its quotas.</summary>
internal sealed record Aws : Platform
{
    private static readonly BrokerLimits Limits = new()
    {
        // Its MQTT 5 CONNACK names a larger packet, but it disconnects on a larger payload.
        MaxMessageBytes = 128 * 1024,
        MaxPerSecond = 100,
        RetainedInterval = TimeSpan.FromSeconds(1),
    };

    // A wildcard subscription gets no retained message.
    public override bool ShowsRetained => false;

    public override TimeSpan ConnectInterval => TimeSpan.FromSeconds(1.1);

    public override string LogInAdvice =>
        "check that the certificate is active, and that its policy allows iot:Connect for the ClientId "
        + "and iot:RetainPublish";

    public static MqttSettings Read(PlatformReader reader)
    {
        reader.RequireTls();
        reader.RequireKeepAlive(minSeconds: 30, maxSeconds: 1200);
        reader.RequireClientId(maxBytes: 128);
        reader.RequireTopics(maxLevels: 8, maxBytes: 256);
        reader.RefuseIf(
            reader.Settings.Uplink.Limits.MaxPerSecond > Limits.MaxPerSecond,
            "MaxPerSecond",
            $"takes at most {Limits.MaxPerSecond} messages a second."
        );
        var client = reader.Client;
        var needingCertificate = reader.RemoteBrokers.FindAll(broker =>
            client.Username is null && broker.Query is null
        );
        reader.RefuseIf(
            needingCertificate.Exists(broker => broker.IsWebSocket),
            "Broker",
            "takes no certificate over WebSockets, and the gateway does not sign with SigV4. "
                + "Use mqtts://host:443, or give the Username of a custom authorizer."
        );
        reader.RefuseIf(
            needingCertificate.Exists(broker => !broker.IsWebSocket) && client.Certificate is null,
            "Tls",
            "needs Tls:CertificateFile and Tls:KeyFile, or the Username of a custom authorizer."
        );
        return reader.Settings with { Client = client with { Platform = new Aws() }, Uplink = reader.Within(Limits) };
    }

    public override string? AlpnFor(BrokerAddress address, ClientSettings client)
    {
        if (address.Port != BrokerAddress.HttpsPort)
        {
            return null;
        }

        return client.Certificate is null ? "mqtt" : "x-amzn-mqtt-ca";
    }

    public override IEnumerable<string> Notes(MqttSettings settings)
    {
        yield return $"In AWS, the policy must allow iot:Connect on client/{settings.Client.ClientId}, "
            + $"iot:Publish and iot:Receive on topic/{settings.Prefix}/*, "
            + $"and iot:Subscribe on topicfilter/{settings.Prefix}/*.";
        if (settings.Client.Retain != false)
        {
            yield return "AWS needs iot:RetainPublish in the policy, and gives a wildcard subscription no retained "
                + "message. Subscribe to status, meta and state by their full names.";
        }

        if (settings.Sparkplug is not null)
        {
            yield return $"AWS must also let the client id {settings.Client.ClientId}-sparkplug connect.";
        }
    }
}
