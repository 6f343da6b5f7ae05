using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>Turns a complete disturbance record into COMTRADE.</summary>
internal static class DisturbanceFiles
{
    private const double FullScale = 32768;
    private const double DefaultFrequency = 50;

    // ACC 1 to 8. The others are the maker's own.
    private static readonly (string Name, string Phase, string Unit)[] StandardChannels =
    [
        ("IL1", "A", "A"),
        ("IL2", "B", "A"),
        ("IL3", "C", "A"),
        ("IN", "N", "A"),
        ("VL1E", "A", "V"),
        ("VL2E", "B", "V"),
        ("VL3E", "C", "V"),
        ("VEN", "N", "V"),
    ];

    /// <param name="trigger">The time in the relay's list. It gives the first sample its date.</param>
    public static Comtrade ToComtrade(
        DisturbanceTransfer record,
        DateTimeOffset trigger,
        DeviceSettings device,
        RelayMap map
    )
    {
        var header = record.Header!;
        var start = header.Start.ToUtc(trigger, device.TimeZone) ?? trigger;
        var signals = record.Changes.GroupBy(change => (change.Function, change.Information));
        return new Comtrade(
            device.Name,
            "IEC 60870-5-103",
            device.Number("nominal_frequency") ?? DefaultFrequency,
            1e6 / header.IntervalMicroseconds,
            start.UtcDateTime,
            trigger.UtcDateTime,
            header.Samples,
            [.. record.Channels.Select(ToAnalog)],
            [
                .. signals.Select(same =>
                    ToStatus(map.NameOf(same.Key.Function, same.Key.Information), same, header.Samples)
                ),
            ]
        );
    }

    private static ComtradeChannel ToAnalog(RecordedChannel channel)
    {
        var header = channel.Header;
        var (name, phase, unit) = Describe(header.Channel);
        var scale = header.Primary / (FullScale * header.Reference * header.Secondary);
        if (!double.IsNormal(scale))
        {
            return new ComtradeChannel(name, phase, "count", 1, 1, 1, [.. channel.Samples]);
        }

        return new ComtradeChannel(name, phase, unit, scale, header.Primary, header.Secondary, [.. channel.Samples]);
    }

    private static (string Name, string Phase, string Unit) Describe(int channel)
    {
        var isStandard = channel >= 1 && channel <= StandardChannels.Length;
        return isStandard ? StandardChannels[channel - 1] : ($"ACC{channel}", "", "none");
    }

    private static ComtradeStatus ToStatus(string name, IEnumerable<SignalChange> changes, int length)
    {
        var samples = new bool[length];
        foreach (var change in changes.Where(change => change.Position < length))
        {
            samples.AsSpan(change.Position).Fill(change.IsOn);
        }

        return new ComtradeStatus(name, samples);
    }
}
