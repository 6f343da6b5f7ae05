using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Lines;
using Gateway.Model;
using Gateway.Serial;
using Gateway.Web.Monitoring;
using Gateway.Web.Server;

namespace Gateway.Web.Api;

/// <summary>The gateway as a whole, and its lines.</summary>
internal static class StatusRoute
{
    private const double BytesPerMegabyte = 1e6;

    public static HttpReply Answer(StatusSources sources, LineWatch watch, TimeSpan uptime) =>
        HttpReply.Json(json =>
        {
            var plant = sources.Plant;
            var outbox = sources.Journal.Outbox;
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
            foreach (var status in Enum.GetValues<CommandStatus>())
            {
                json.WriteNumber(Names.Of(status), sources.Guard.CountOf(status));
            }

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
        double? perDay = uptime > TimeSpan.Zero ? Math.Round(megabytes / uptime.TotalDays, 1) : null;
        WriteNumber(json, "megabytesPerDay", perDay);
        json.WriteEndObject();
    }

    private static void WriteLine(Utf8JsonWriter json, Line line, double? load)
    {
        var port = line.Settings.Port;
        var counters = line.Counters;
        var error = line.PortError;
        json.WriteStartObject();
        json.WriteString("name", line.Name);
        json.WriteString("protocol", Names.Of(line.Settings.Protocol));
        json.WriteString("port", port.Port);
        if (!port.IsNetwork)
        {
            json.WriteNumber("baud", port.Baud);
            json.WriteString("format", port.Format.ToString());
        }

        json.WriteString("state", StateOf(line, error));
        json.WriteString("cause", error);
        WriteNumber(json, "load", load);
        WriteNumber(json, "meanReplyMs", MeanReplyMilliseconds(counters));
        json.WriteNumber("requests", counters.Requests);
        json.WriteNumber("timeouts", counters.Timeouts);
        json.WriteNumber("checksumErrors", counters.ChecksumErrors);
        json.WriteNumber("wrongFrames", counters.WrongFrames);
        json.WriteNumber("noiseBytes", counters.NoiseBytes);
        json.WriteNumber("overruns", line.Overruns);
        json.WriteEndObject();
    }

    private static string StateOf(Line line, string? portError)
    {
        if (!line.IsMakingProgress)
        {
            return "hung";
        }

        return portError is null ? "open" : "down";
    }

    private static double? MeanReplyMilliseconds(WireCounters counters)
    {
        var replies = counters.ReplyTimeCounts().Sum();
        return replies == 0 ? null : Math.Round(counters.ReplyTimeSum.TotalMilliseconds / replies, 1);
    }

    private static void WriteNumber(Utf8JsonWriter json, string name, double? number)
    {
        var value = number is null ? TagValue.Null : TagValue.Of(number.Value);
        json.WritePropertyName(name);
        value.WriteTo(json);
    }
}
