using System.Buffers.Text;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Topics;

namespace Gateway.Mqtt.Platforms;

/// <summary>Azure IoT Hub, to which the whole gateway is one device with the ClientId as its name.</summary>
/// <param name="Key">In base64. Null where a certificate or a ready-made token logs in.</param>
internal sealed record AzureIotHub(Secret? Key, TimeSpan TokenLife) : Platform
{
    public static readonly string[] Keys = ["SharedAccessKey", "SharedAccessKeyFile", "TokenSeconds"];
    private const int MaxDeviceIdLength = 128;
    private const string DeviceIdSigns = "-.%_*?!(),:=@$'";
    private const int DaySeconds = 86_400;

    // The rest of a token's life allows for a clock that is behind the hub's.
    private const double RenewalShare = 0.8;

    // A message's properties count towards its 256 KB, and the hub adds some.
    private static readonly BrokerLimits Limits = new() { MaxMessageBytes = 255 * 1024, MaxPerSecond = 100 };

    public override bool ShowsRetained => false;

    public override TimeSpan? RenewAfter => Key is null ? null : TokenLife * RenewalShare;

    public override string LogInAdvice =>
        "check that ClientId is an enabled device's id, its key or certificate, and this box's clock";

    public static MqttSettings Read(PlatformReader reader)
    {
        var client = reader.Client;
        reader.RequireTls();
        reader.RequireFixedTopics();
        reader.RequireKeepAlive(minSeconds: 1, maxSeconds: 1177);
        reader.RefuseIf(client.Version5 == true, "Version", "speaks only MQTT 3.1.1.");
        reader.RefuseIf(
            !IsDeviceId(client.ClientId),
            "ClientId",
            $"needs the device's id as ClientId: at most {MaxDeviceIdLength} letters, digits and {DeviceIdSigns}"
        );
        reader.RefuseIf(
            reader.RemoteBrokers.Exists(broker => broker.WebSocketPath is not (null or "/$iothub/websocket")),
            "Broker",
            "takes WebSockets on the path /$iothub/websocket."
        );
        var tokenSeconds = reader.Node["TokenSeconds"]?.Integer(1, 365 * DaySeconds) ?? DaySeconds;
        var hub = client.Brokers.Items[0].Host;
        return reader.Settings with
        {
            Client = client with
            {
                Platform = new AzureIotHub(ReadKey(reader), TimeSpan.FromSeconds(tokenSeconds)),
                Username = client.Username ?? $"{hub}/{client.ClientId}/?api-version=2021-04-12",
                Version5 = false,
                Retain = false,
            },
            Uplink = reader.Within(Limits),
        };
    }

    public override JsonEncoder CreateEncoder(MqttSettings settings) =>
        new IotHubEncoder(settings.Prefix, settings.Client.ClientId, settings.Uplink.Compress);

    public override LogIn CreateLogIn(ClientSettings client, DateTimeOffset now)
    {
        if (Key is null)
        {
            return LogIn.Of(client);
        }

        var hub = client.Username!.Split('/')[0];
        var token = SasToken.Create($"{hub}/devices/{client.ClientId}", Key, now + TokenLife);
        return LogIn.Of(client) with { Password = token };
    }

    public override IEnumerable<string> Notes(MqttSettings settings)
    {
        yield return $"In IoT Hub, create a device with the id {settings.Client.ClientId}.";
        yield return "IoT Hub retains nothing. Status, meta and state arrive as messages, with the properties "
            + "type and device.";
        if (settings.Commands)
        {
            yield return "IoT Hub can keep a cloud-to-device message for two days, so a command in one must have "
                + "\"expires\". The direct method write needs none.";
        }

        if (settings.Client.Password is not null)
        {
            yield return "The token in Password is not renewed. Give SharedAccessKeyFile, "
                + "and the gateway makes its own.";
        }

        if (!settings.Uplink.Metered)
        {
            yield return "IoT Hub counts every 4 KB against a daily quota. Set Metered and BatchMs.";
        }
    }

    private static bool IsDeviceId(string id) =>
        id.Length is > 0 and <= MaxDeviceIdLength
        && id.All(c => char.IsAsciiLetterOrDigit(c) || DeviceIdSigns.Contains(c));

    private static bool IsBase64Key(Secret key) => Base64.IsValid(key.Reveal(), out var length) && length > 0;

    private static Secret? ReadKey(PlatformReader reader)
    {
        var key = reader.Node.Secret("SharedAccessKey", reader.Site.Folder);
        object?[] proofs = [key, reader.Client.Certificate, reader.Client.Password];
        var count = proofs.Count(proof => proof is not null);
        reader.RefuseIf(
            count > 1 || (count == 0 && reader.RemoteBrokers.Count > 0),
            "Platform",
            "needs exactly one of SharedAccessKey, Tls:CertificateFile and a token in Password."
        );
        if (key is not null && !IsBase64Key(key))
        {
            var place = reader.Node["SharedAccessKey"] is null ? "SharedAccessKeyFile" : "SharedAccessKey";
            reader.Report(place, "needs the device's key alone, in base64, not its connection string.");
        }

        return key;
    }
}
