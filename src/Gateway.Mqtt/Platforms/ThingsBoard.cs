using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Topics;

namespace Gateway.Mqtt.Platforms;

/// <summary>ThingsBoard's gateway API, in which each of the site's devices is a device of its own.</summary>
internal sealed record ThingsBoard(Secret? AccessToken) : Platform
{
    public static readonly string[] Keys = ["AccessToken", "AccessTokenFile"];
    private const int MaxTokenLength = 256;

    // Its operator can raise this, and sets the rates, so the site's figures may be higher.
    private const int UsualMaxMessageBytes = 65_536;

    public override bool ShowsRetained => false;

    public override string LogInAdvice => "check the AccessToken of the gateway's device";

    public static MqttSettings Read(PlatformReader reader)
    {
        var client = reader.Client;
        var uplink = reader.Settings.Uplink;
        var token = reader.Node.Secret("AccessToken", reader.Site.Folder);
        reader.RequireFixedTopics();
        reader.RefuseIf(uplink.Compress, "Compress", "takes no compressed telemetry.");
        reader.RefuseIf(
            token is null && client is { Username: null, Certificate: null },
            "Platform",
            "needs an AccessToken, a Username or Tls:CertificateFile."
        );
        reader.RefuseIf(
            token is not null && client.Username is not null,
            "Username",
            "takes the AccessToken as the user name. Give only one of them."
        );
        reader.RefuseIf(
            token?.Reveal().Length is 0 or > MaxTokenLength,
            "Platform",
            $"needs an AccessToken of 1 to {MaxTokenLength} characters."
        );
        return reader.Settings with
        {
            Client = client with
            {
                Platform = new ThingsBoard(token),
                Version5 = client.Version5 ?? false,
                Retain = false,
            },
            Uplink = uplink with
            {
                Limits = uplink.Limits with { MaxMessageBytes = uplink.Limits.MaxMessageBytes ?? UsualMaxMessageBytes },
            },
        };
    }

    public override JsonEncoder CreateEncoder(MqttSettings settings) => new ThingsBoardEncoder(settings.Prefix);

    public override LogIn CreateLogIn(ClientSettings client, DateTimeOffset now) =>
        AccessToken is null ? LogIn.Of(client) : new LogIn(AccessToken, null);

    public override IEnumerable<string> Notes(MqttSettings settings)
    {
        yield return "In ThingsBoard, create one device with \"Is gateway\" on, and give the gateway that device's "
            + "credentials. ThingsBoard then creates your devices by itself.";
        yield return "ThingsBoard has no quality. A value that is not good arrives as text, such as "
            + "\"bad: no_response\".";
        yield return "ThingsBoard cannot send requests, so on-demand tags and files are not read from there.";
        if (settings.Commands)
        {
            yield return "ThingsBoard's RPC numbers start again, so the params of write need an \"id\" of their own.";
        }

        if (settings.Uplink.Limits.MaxPerSecond is null)
        {
            yield return "ThingsBoard's rate limits depend on the plan or the tenant profile. If yours has any, set "
                + "MaxPerSecond, Metered and BatchMs.";
        }
    }
}
