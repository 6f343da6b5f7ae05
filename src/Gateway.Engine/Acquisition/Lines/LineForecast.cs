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
    public static LineForecast Of(LineSettings line, IReadOnlyList<DeviceSettings> devices)
    {
        var reads = devices
            .SelectMany(device =>
                line.ProfileProtocol == ProfileProtocol.Modbus ? ModbusReads(line, device) : IecReads(line, device)
            )
            .ToList();
        var periodic = reads.Where(read => read.Period > TimeSpan.Zero).Sum(read => read.WireTime / read.Period!.Value);
        var round = TimeSpan.FromTicks(
            reads.Where(read => read.Poll == PollClass.Fast).Sum(read => read.WireTime.Ticks)
        );
        List<string> warnings = [];
        var orBaud = line.IsNetwork ? "" : " or Baud";
        if (periodic > 1)
        {
            warnings.Add(
                $"The polls of line {line.Name} need {periodic * 100:0}% of its time, so they will come late. "
                    + $"Raise PollMs{orBaud}."
            );
        }

        if (devices.FirstOrDefault(device => round > device.PollInterval + device.StaleAfter) is { } starved)
        {
            warnings.Add(
                $"One round of line {line.Name} takes {round.TotalSeconds:0} s, "
                    + $"so tags of {starved.Name} will turn stale. Raise StaleMs{orBaud}."
            );
        }

        var raiseBaud = line.IsNetwork ? "" : "raise Baud, ";
        var longest = WatchdogBudget.LongestTransaction(line, devices);
        warnings.AddRange(
            devices
                .Where(device => device.Watchdog is { } watchdog && !WatchdogBudget.CanFeed(watchdog, longest))
                .Select(device =>
                    $"Line {line.Name} cannot keep the {device.Watchdog!.Value.TotalMilliseconds:0} ms watchdog "
                    + $"of {device.Name} fed: one transaction can take "
                    + $"{longest.TotalMilliseconds:0} ms. Lower TimeoutMs, {raiseBaud}"
                    + $"or lengthen the device's watchdog."
                )
        );
        warnings.AddRange(devices.SelectMany(OverlapWarnings.For));
        return new LineForecast(
            line,
            reads,
            reads.Exists(read => read.Period == TimeSpan.Zero) ? Math.Max(1, periodic) : periodic,
            warnings
        );
    }

    private static IEnumerable<ForecastRead> ModbusReads(LineSettings line, DeviceSettings device)
    {
        var planner = new ReadPlanner(line, device);
        (PollClass Poll, TimeSpan? Period)[] classes =
        [
            (PollClass.Fast, device.PollInterval),
            (PollClass.Slow, device.SlowPollInterval),
            (PollClass.Once, null),
        ];
        return classes.SelectMany(poll =>
            planner
                .Plan(device.Profile.Tags.Where(tag => tag.Poll == poll.Poll))
                .Select(read => new ForecastRead(
                    device.Name,
                    poll.Poll,
                    poll.Period,
                    $"{read.Range}",
                    read.Tags.Length,
                    planner.WireTime(read.Range)
                ))
        );
    }

    // The station chooses its own messages, so this assumes a short poll, and eight bytes a tag in an interrogation.
    private static IEnumerable<ForecastRead> IecReads(LineSettings line, DeviceSettings device)
    {
        var tags = device.Profile.Tags.Count(tag => tag.IsReadable);
        if (line.Protocol == LineProtocol.Iec104)
        {
            return
            [
                new ForecastRead(
                    device.Name,
                    PollClass.Slow,
                    device.SlowPollInterval,
                    "interrogation",
                    tags,
                    TimeSpan.Zero
                ),
            ];
        }

        var poll = line.Port.WireTime(2 * (4 + line.LinkAddressSize)) + (2 * line.Port.SilentInterval) + device.Gap;
        return
        [
            new ForecastRead(device.Name, PollClass.Fast, device.PollInterval, "class 2 poll", 0, poll),
            new ForecastRead(
                device.Name,
                PollClass.Slow,
                device.SlowPollInterval,
                "interrogation",
                tags,
                (4 * poll) + line.Port.WireTime(45 + (8 * tags))
            ),
        ];
    }
}
