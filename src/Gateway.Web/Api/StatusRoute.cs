using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Lines;
using Gateway.Model;
using Gateway.Web.Monitoring;
using Gateway.Web.Server;

namespace Gateway.Web.Api;

/// <summary>The gateway as a whole, and its lines.</summary>
internal static class StatusRoute
{
    private const double BytesPerMegabyte = 1e6;

    public static Reply Answer(StatusSources sources, LineWatch watch, TimeSpan uptime) =>
        Reply.Json(json =>
        {
            var (plant, outbox) = (sources.Plant, sources.Journal.Outbox);
            json.WriteString("gateway", plant.Site.Id);
            json.WriteString("version", typeof(StatusRoute).Assembly.GetName().Version?.ToString(3));
            json.WriteString("time", IsoTime.Format(plant.Time.GetUtcNow()));
            json.WriteNumber("boot", sources.Journal.Boot);
            json.WriteNumber("uptimeSeconds", (long)uptime.TotalSeconds);
            json.WriteBoolean("readOnly", plant.Site.ReadOnly);
            json.WriteNumber("devices", plant.Devices.Count);
            json.WriteNumber("devicesOnline", plant.Devices.Count(device => device.Status.IsOnline));
            json.WriteBoolean("brokerConnected", sources.BrokerFault() is null);
            json.WriteNumber("backlog", outbox.Backlog);
            json.WriteNumber("dropped", outbox.Dropped);
            WriteUplink(json, sources.Uplink(), uptime);

            json.WriteStartObject("health");
            Health.Of(sources, watch).WriteMembers(json);
            json.WriteEndObject();

            json.WriteStartObject("commands");
            Array.ForEach(Enum.GetValues<CommandStatus>(), status =>
                json.WriteNumber(Names.Of(status), sources.Guard.CountOf(status))
            );
            json.WriteEndObject();

            json.WriteStartArray("lines");
            foreach (var line in plant.Lines)
            {
                WriteLine(json, line, watch.LoadOf(line));
            }

            json.WriteEndArray();
        });

    private static void WriteUplink(Utf8JsonWriter json, UplinkBytes bytes, TimeSpan uptime)
    {
        var megabytes = (bytes.Sent + bytes.Received) / BytesPerMegabyte;
        json.WriteStartObject("uplink");
        json.WriteNumber("sentBytes", bytes.Sent);
        json.WriteNumber("receivedBytes", bytes.Received);
        WriteNumber(
            json,
            "megabytesPerDay",
            uptime > TimeSpan.Zero ? Math.Round(megabytes / uptime.TotalDays, 1) : null
        );
        json.WriteEndObject();
    }

    private static void WriteLine(Utf8JsonWriter json, Line line, double? load)
    {
        var (port, counters, error) = (line.Settings.Port, line.Counters, line.PortError);
        var replies = counters.ReplyTimeCounts().Sum();
        json.WriteStartObject();
        json.WriteString("name", line.Name);
        json.WriteString("protocol", Names.Of(line.Settings.Protocol));
        json.WriteString("port", port.Port);
        if (!port.IsNetwork)
        {
            json.WriteNumber("baud", port.Baud);
            json.WriteString("format", port.Format.ToString());
        }

        json.WriteString(
            "state",
            !line.IsMakingProgress ? "hung"
                : error is null ? "open"
                : "down"
        );
        json.WriteString("cause", error);
        WriteNumber(json, "load", load);
        WriteNumber(
            json,
            "meanReplyMs",
            replies == 0 ? null : Math.Round(counters.ReplyTimeSum.TotalMilliseconds / replies, 1)
        );
        json.WriteNumber("requests", counters.Requests);
        json.WriteNumber("timeouts", counters.Timeouts);
        json.WriteNumber("checksumErrors", counters.ChecksumErrors);
        json.WriteNumber("wrongFrames", counters.WrongFrames);
        json.WriteNumber("noiseBytes", counters.NoiseBytes);
        json.WriteNumber("overruns", line.Overruns);
        json.WriteEndObject();
    }

    private static void WriteNumber(Utf8JsonWriter json, string name, double? number)
    {
        json.WritePropertyName(name);
        (number is { } known ? TagValue.Of(known) : TagValue.Null).WriteTo(json);
    }
}
