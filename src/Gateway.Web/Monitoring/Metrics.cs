using System.Globalization;
using Gateway.Engine.Commands;
using Gateway.Engine.Lines;
using Gateway.Model;
using Gateway.Serial;
using Gateway.Web.Server;

namespace Gateway.Web.Monitoring;

/// <summary>Reads the engine's own counters at each scrape, so that metrics cost nothing in between.</summary>
internal static class Metrics
{
    public static HttpReply Answer(StatusSources sources, LineWatch watch)
    {
        var text = new PrometheusText();
        var lines = sources.Plant.Lines;
        var devices = sources.Plant.Devices;
        AddLines(text, lines, watch);
        AddReplyTimes(text, lines);
        text.Gauge("gateway_devices", "Devices configured.").Add(devices.Count);
        text.Gauge("gateway_devices_online", "Devices that answer.")
            .Add(devices.Count(device => device.Status.IsOnline));
        text.Gauge("gateway_device_up", "1 while the device answers.")
            .Add(
                devices,
                device => $"device=\"{device.Name}\",line=\"{device.Settings.Line}\"",
                device => Flag(device.Status.IsOnline)
            );
        text.Counter("gateway_commands_total", "Commands by outcome.")
            .Add(
                Enum.GetValues<CommandStatus>(),
                status => $"status=\"{Names.Of(status)}\"",
                status => sources.Guard.CountOf(status)
            );
        text.Counter("gateway_commands_unrecorded_total", "Commands that the audit has only counted, as in a flood.")
            .Add(sources.Guard.UnrecordedCount);
        text.Gauge("gateway_broker_connected", "1 while the MQTT broker is connected.")
            .Add(Flag(sources.BrokerFault() is null));
        var uplink = sources.Uplink();
        text.Counter("gateway_uplink_sent_bytes_total", "Bytes to outside brokers, without TCP and TLS.")
            .Add(uplink.Sent);
        text.Counter("gateway_uplink_received_bytes_total", "Bytes from outside brokers, without TCP and TLS.")
            .Add(uplink.Received);
        text.Gauge("gateway_backlog_messages", "Messages that the broker has not acknowledged.")
            .Add(sources.Journal.Outbox.Backlog);
        text.Counter("gateway_dropped_messages_total", "Messages given up undelivered.")
            .Add(sources.Journal.Outbox.Dropped);
        AddWaysOut(text, sources);
        text.Gauge("gateway_disk_answering", "0 while a call to the disk has not returned for two seconds.")
            .Add(Flag(!sources.Journal.Disk.IsHanging));
        text.Gauge("gateway_healthy", "0 while /healthz answers 503.")
            .Add(Flag(Health.Of(sources, watch).Level != HealthLevel.Failing));
        text.Counter("process_cpu_seconds_total", "Processor time used.")
            .Add(Environment.CpuUsage.TotalTime.TotalSeconds);
        text.Gauge("process_resident_memory_bytes", "Resident memory.").Add(Environment.WorkingSet);
        return text.ToReply();
    }

    private static void AddWaysOut(PrometheusText text, StatusSources sources)
    {
        foreach (var (name, help, value) in sources.WayOutMetrics())
        {
            var isCounter = name.EndsWith("_total", StringComparison.Ordinal);
            var family = isCounter ? text.Counter(name, help) : text.Gauge(name, help);
            family.Add(value);
        }
    }

    private static void AddLines(PrometheusText text, IReadOnlyList<Line> lines, LineWatch watch)
    {
        text.Gauge("gateway_line_up", "1 while the port is open.")
            .Add(lines, Label, line => Flag(line.PortError is null));
        text.Gauge("gateway_line_load_ratio", "Share of the last ten seconds that the line was in use.")
            .Add(lines, Label, watch.LoadOf);
        text.Counter("gateway_line_busy_seconds_total", "Time in exchanges. Its rate is the load.")
            .Add(lines, Label, line => line.Counters.BusyTime.TotalSeconds);
        text.Counter("gateway_line_requests_total", "Frames sent.").Add(lines, Label, line => line.Counters.Requests);
        text.Counter("gateway_line_timeouts_total", "Requests that met silence.")
            .Add(lines, Label, line => line.Counters.Timeouts);
        text.Counter("gateway_line_checksum_errors_total", "Replies that were damaged or unreadable.")
            .Add(lines, Label, line => line.Counters.ChecksumErrors);
        text.Counter("gateway_line_wrong_frames_total", "Sound frames that did not answer the request.")
            .Add(lines, Label, line => line.Counters.WrongFrames);
        text.Counter("gateway_line_noise_bytes_total", "Bytes received and discarded.")
            .Add(lines, Label, line => line.Counters.NoiseBytes);
        text.Counter("gateway_line_poll_overruns_total", "Polls that ended after the next one was due.")
            .Add(lines, Label, line => line.Overruns);
        text.Counter("gateway_line_faults_total", "Internal errors that the line survived.")
            .Add(lines, Label, line => line.Faults);
    }

    private static void AddReplyTimes(PrometheusText text, IReadOnlyList<Line> lines)
    {
        string[] bounds =
        [
            .. WireCounters.ReplyTimeBounds.Select(bound => bound.TotalSeconds.ToString(CultureInfo.InvariantCulture)),
            "+Inf",
        ];
        text.Histogram("gateway_line_reply_seconds", "From a request's first byte to its reply's last.");
        foreach (var line in lines)
        {
            var replies = 0L;
            foreach (var (bound, count) in bounds.Zip(line.Counters.ReplyTimeCounts()))
            {
                replies += count;
                text.Add(replies, $"{Label(line)},le=\"{bound}\"", "_bucket");
            }

            text.Add(line.Counters.ReplyTimeSum.TotalSeconds, Label(line), "_sum");
            text.Add(replies, Label(line), "_count");
        }
    }

    private static string Label(Line line) => $"line=\"{line.Name}\"";

    private static double Flag(bool holds) => holds ? 1 : 0;
}
