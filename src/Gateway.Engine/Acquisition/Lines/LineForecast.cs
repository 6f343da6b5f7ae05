using Gateway.Drivers;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <param name="Period">Null for a read made once for each connection.</param>
public sealed record ForecastRead(
    string Device,
    PollClass Poll,
    TimeSpan? Period,
    string Request,
    int Tags,
    TimeSpan WireTime
);

/// <summary>
/// What a line is expected to carry, from its settings alone. Devices' own delays and vendors' procedures come on top.
/// </summary>
/// <param name="Load">The share of the line's time; above 1 the polls do not fit.</param>
public sealed record LineForecast(
    LineSettings Line,
    IReadOnlyList<ForecastRead> Reads,
    double Load,
    IReadOnlyList<string> Warnings
)
{
    // An IEC station chooses its own messages, so their sizes are assumed.
    private const int FixedFrameBytes = 4;
    private const int PollsInInterrogation = 4;
    private const int InterrogationOverheadBytes = 45;
    private const int BytesForEachTag = 8;

    public static LineForecast Of(LineSettings line, IReadOnlyList<DeviceSettings> devices)
    {
        var reads = devices.SelectMany(device => ReadsOf(line, device)).ToList();
        var load = reads.Where(read => read.Period > TimeSpan.Zero).Sum(read => read.WireTime / read.Period!.Value);
        List<string> warnings =
        [
            .. WarnOfLoad(line, devices, reads, load),
            .. WarnOfWatchdogs(line, devices),
            .. devices.SelectMany(OverlapWarnings.For),
        ];

        // A device with no pause between its polls takes all the time that is left.
        if (reads.Exists(read => read.Period == TimeSpan.Zero))
        {
            load = Math.Max(1, load);
        }

        return new LineForecast(line, reads, load, warnings);
    }

    private static IEnumerable<string> WarnOfLoad(
        LineSettings line,
        IReadOnlyList<DeviceSettings> devices,
        List<ForecastRead> reads,
        double load
    )
    {
        var orBaud = line.IsNetwork ? "" : " or Baud";
        if (load > 1)
        {
            yield return $"The polls of line {line.Name} need {load * 100:0}% of its time, so they will come late. "
                + $"Raise PollMs{orBaud}.";
        }

        var fastReads = reads.Where(read => read.Poll == PollClass.Fast);
        var round = TimeSpan.FromTicks(fastReads.Sum(read => read.WireTime.Ticks));
        var starved = devices.FirstOrDefault(device => round > device.PollInterval + device.StaleAfter);
        if (starved is not null)
        {
            yield return $"One round of line {line.Name} takes {round.TotalSeconds:0} s, "
                + $"so tags of {starved.Name} will turn stale. Raise StaleMs{orBaud}.";
        }
    }

    private static IEnumerable<string> WarnOfWatchdogs(LineSettings line, IReadOnlyList<DeviceSettings> devices)
    {
        var raiseBaud = line.IsNetwork ? "" : "raise Baud, ";
        var longest = WatchdogBudget.LongestTransaction(line, devices);
        foreach (var device in devices)
        {
            if (device.Watchdog is { } watchdog && !WatchdogBudget.CanFeed(watchdog, longest))
            {
                yield return $"Line {line.Name} cannot keep the {watchdog.TotalMilliseconds:0} ms watchdog "
                    + $"of {device.Name} fed: one transaction can take {longest.TotalMilliseconds:0} ms. "
                    + $"Lower TimeoutMs, {raiseBaud}or lengthen the device's watchdog.";
            }
        }
    }

    private static IEnumerable<ForecastRead> ReadsOf(LineSettings line, DeviceSettings device)
    {
        if (line.ProfileProtocol != ProfileProtocol.Modbus)
        {
            return IecReads(line, device);
        }

        var planner = new ReadPlanner(line, device);
        return
        [
            .. ModbusReads(planner, device, PollClass.Fast, device.PollInterval),
            .. ModbusReads(planner, device, PollClass.Slow, device.SlowPollInterval),
            .. ModbusReads(planner, device, PollClass.Once, period: null),
        ];
    }

    private static IEnumerable<ForecastRead> ModbusReads(
        ReadPlanner planner,
        DeviceSettings device,
        PollClass poll,
        TimeSpan? period
    )
    {
        foreach (var read in planner.Plan(device.Profile.Tags.Where(tag => tag.Poll == poll)))
        {
            var wireTime = planner.WireTime(read.Range);
            yield return new ForecastRead(device.Name, poll, period, $"{read.Range}", read.Tags.Length, wireTime);
        }
    }

    private static IEnumerable<ForecastRead> IecReads(LineSettings line, DeviceSettings device)
    {
        var tags = device.Profile.Tags.Count(tag => tag.IsReadable);
        var interrogation = TimeSpan.Zero;
        if (!line.IsNetwork)
        {
            var shortFrame = line.Port.WireTime(FixedFrameBytes + line.LinkAddressSize) + line.Port.SilentInterval;
            var poll = (2 * shortFrame) + device.Gap;
            yield return new ForecastRead(device.Name, PollClass.Fast, device.PollInterval, "class 2 poll", 0, poll);

            var values = line.Port.WireTime(InterrogationOverheadBytes + (BytesForEachTag * tags));
            interrogation = (PollsInInterrogation * poll) + values;
        }

        var period = device.SlowPollInterval;
        yield return new ForecastRead(device.Name, PollClass.Slow, period, "interrogation", tags, interrogation);
    }
}
