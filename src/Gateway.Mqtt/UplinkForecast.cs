using Gateway.Model;
using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt;

/// <summary>What one device is expected to send, in megabytes a day of MQTT packets.</summary>
/// <param name="Fixed">What goes out even if no value changes.</param>
/// <param name="Typical">In all, if <see cref="UplinkForecast.TypicalShare"/> of the tags change at each poll.</param>
/// <param name="Most">In all, if every tag changes at each poll.</param>
public sealed record DeviceTraffic(string Device, double Fixed, double Typical, double Most);

/// <summary>Estimates the traffic to an outside broker from the configuration alone.</summary>
public static class UplinkForecast
{
    public const double TypicalShare = 0.02;
    private const double SecondsPerDay = 86_400;
    private const double BytesPerMegabyte = 1e6;

    // The usual sizes of the parts of a message that are not names or units.
    private const int JsonEnvelopeBytes = 94;
    private const int JsonTagBytes = 34;
    private const int JsonUnitBytes = 10;
    private const int JsonNotRequestedBytes = 25;
    private const int JsonDefinitionBytes = 110;
    private const int PacketBytes = 20;
    private const int SparkplugEnvelopeBytes = 40;
    private const int SparkplugMetricBytes = 48;
    private const double CompressedShare = 0.08;
    private const int CompressedEnvelopeBytes = 300;
    private const double UnretainedRepeatSeconds = 30;

    // A device that is polled as fast as its line allows.
    private const double ShortestPollSeconds = 0.05;

    /// <returns>Null with the embedded broker, which has no uplink.</returns>
    public static DeviceTraffic? Of(MqttSettings settings, string gateway, DeviceSettings device)
    {
        if (settings.Embedded is not null)
        {
            return null;
        }

        var envelope = JsonEnvelopeBytes + gateway.Length + device.Name.Length;
        var steady = settings.Uplink.Json ? RetainedRate(settings, device, envelope) : 0;
        return new DeviceTraffic(
            device.Name,
            PerDay(steady),
            PerDay(steady + DataRate(settings, device, envelope, TypicalShare)),
            PerDay(steady + DataRate(settings, device, envelope, share: 1))
        );
    }

    /// <returns>Null unless the polls can bring more messages than MaxPerSecond lets out.</returns>
    public static string? FindRateWarning(MqttSettings settings, IReadOnlyList<DeviceSettings> devices)
    {
        if (settings.Uplink.Limits.MaxPerSecond is not { } limit)
        {
            return null;
        }

        // Sparkplug has no batches.
        var batchPeriod = settings.Sparkplug is null ? settings.Uplink.BatchPeriod : null;
        var batchSeconds = batchPeriod?.TotalSeconds ?? 0;
        var rate = devices.Sum(device => 1 / Math.Max(PollSeconds(device), batchSeconds));
        var allowed = Pacer.SteadyRate(limit);
        if (rate <= allowed)
        {
            return null;
        }

        return $"The devices can bring {rate:0.#} messages a second, and a limit of {limit} lets out {allowed:0.#}. "
            + "The backlog may grow without end. Set Mqtt:BatchMs, or poll less often.";
    }

    private static double PerDay(double bytesPerSecond) => bytesPerSecond * SecondsPerDay / BytesPerMegabyte;

    private static double PollSeconds(DeviceSettings device) =>
        Math.Max(ShortestPollSeconds, device.PollInterval.TotalSeconds);

    private static int PacketOverhead(MqttSettings settings, DeviceSettings device) =>
        PacketBytes + settings.Prefix.Length + device.Name.Length;

    private static int JsonBytes(TagDefinition tag)
    {
        var unit = tag.Unit is null ? 0 : JsonUnitBytes + tag.Unit.Length;
        var reason = tag.Poll == PollClass.Demand ? JsonNotRequestedBytes : 0;
        return JsonTagBytes + tag.Name.Length + unit + reason;
    }

    private static double RetainedRate(MqttSettings settings, DeviceSettings device, int envelope)
    {
        var uplink = settings.Uplink;
        var published = device.Profile.Tags.Where(tag =>
            tag.IsReadable && !(uplink.Metered && tag.Poll == PollClass.Demand)
        );
        var state = PacketOverhead(settings, device) + envelope + published.Sum(JsonBytes);
        var rate = state / uplink.StatePeriod.TotalSeconds;
        if (settings.Client.Retain == false)
        {
            var meta = device.Profile.Tags.Sum(tag => JsonDefinitionBytes + tag.Name.Length + (tag.Label?.Length ?? 0));
            var repeatSeconds = uplink.Metered ? uplink.StatePeriod.TotalSeconds : UnretainedRepeatSeconds;
            rate += meta / repeatSeconds;
        }

        return rate;
    }

    private static double DataRate(MqttSettings settings, DeviceSettings device, int envelope, double share)
    {
        double messages = 0;
        double tags = 0;
        double json = 0;
        var polled = device.Profile.Tags.Where(tag => tag.Poll is PollClass.Fast or PollClass.Slow);
        foreach (var group in polled.GroupBy(tag => tag.Poll))
        {
            var seconds = group.Key == PollClass.Fast ? PollSeconds(device) : device.SlowPollInterval.TotalSeconds;
            var changed = share * group.Count();
            messages += Math.Min(1, changed) / seconds;
            tags += changed / seconds;
            json += share * group.Sum(JsonBytes) / seconds;
        }

        var overhead = PacketOverhead(settings, device);
        double rate = 0;
        if (settings.Uplink.Json)
        {
            rate += JsonRate(settings.Uplink, json + (messages * envelope), messages, overhead);
        }

        if (settings.Sparkplug is not null)
        {
            rate += (messages * (overhead + SparkplugEnvelopeBytes)) + (tags * SparkplugMetricBytes);
        }

        return rate;
    }

    private static double JsonRate(UplinkSettings uplink, double bytes, double messages, int overhead)
    {
        var packets = messages;
        if (uplink.BatchPeriod is { } period)
        {
            packets = Math.Min(messages, 1 / period.TotalSeconds);
        }

        if (uplink.Compress)
        {
            bytes = Math.Min(bytes, (bytes * CompressedShare) + (packets * CompressedEnvelopeBytes));
        }

        return (packets * overhead) + bytes;
    }
}
