namespace Gateway.Tests.Soak;

/// <summary>
/// What the gateway is known to have had reaches the subscriber, except for the last second before a kill.
/// </summary>
internal static class LossChecks
{
    private const double LastSecond = 1;

    /// <summary>A change's time tag follows from its number, so that either checks the other.</summary>
    public static DateTime TimeOfChange(int number) =>
        new DateTime(2020, 1, 1, 0, 0, 0, DateTimeKind.Utc).AddSeconds(number);

    public static void Run(History history, List<NumberedMessage> data, SoakVerdict verdict)
    {
        var changes = PublishedChanges(history, data, verdict);
        var values = data.SelectMany(ValueChecks.SightingsIn).Select(sighting => sighting.Value).ToHashSet();
        var missingChanges = history
            .Changes.Where(change => change.Value is not null && !changes.Contains(change.Key))
            .Select(change => (What: $"Change {change.Key}", HadAt: change.Value!.Value))
            .ToList();
        var missingValues = history
            .TcpReads.Where(read => read.IsMapped && !values.Contains(read.Value))
            .DistinctBy(read => read.Value)
            .Select(read => (What: $"{read}", HadAt: read.At))
            .ToList();
        var oldest = 0.0;
        foreach (var (what, hadAt) in missingChanges.Concat(missingValues))
        {
            // The station may hear a frame a moment after its sender has died.
            var kills = history
                .Endings.Where(ending => ending.WasKilled)
                .Select(ending => ending.At - hadAt)
                .Where(age => age >= -history.Slack && age <= LastSecond + history.Slack)
                .ToList();
            verdict.Require(
                kills.Count > 0,
                Breach.LostData,
                $"{what}, which the gateway had at {hadAt:F3}, is in no data message."
            );
            oldest = Math.Max(oldest, kills.DefaultIfEmpty().MinBy(Math.Abs));
        }

        var unconfirmed = history.Changes.Count(change => change.Value is null && !changes.Contains(change.Key));
        verdict.Figures.Add(
            $"IEC 101 changes: {history.Changes.Count} made, {changes.Count} published, "
                + $"{unconfirmed} lost unconfirmed in a reset of the link or station"
        );
        verdict.Figures.Add(
            $"Missing from data: {missingChanges.Count} changes and {missingValues.Count} values seen over "
                + $"Modbus TCP; the oldest came {oldest:F2} s before a kill"
        );
    }

    private static HashSet<int> PublishedChanges(History history, List<NumberedMessage> data, SoakVerdict verdict)
    {
        HashSet<int> published = [];
        var newest = 0;
        string? lastQuality = null;
        foreach (var message in data.Where(message => message.Device == SiteFile.Station))
        {
            foreach (var (_, reading) in message.Tags.Where(tag => tag.Tag == SiteFile.Counter))
            {
                // A change from a backlog is uncertain, and the newest comes again when it proves to be current.
                var quality = (string?)reading["quality"];
                var isNewQuality = lastQuality is not null && quality != lastQuality;
                lastQuality = quality;
                if (reading["value"] is null)
                {
                    continue;
                }

                var value = (double)reading["value"]!;
                var number = (int)value;
                verdict.Require(
                    number == value && (number == 0 || history.Changes.ContainsKey(number)),
                    Breach.WrongValue,
                    $"{message} has {value}, which the station never had."
                );
                verdict.Require(number >= newest, Breach.Order, $"{message} has change {number} after {newest}.");
                var isRequalified = isNewQuality && number == newest;
                newest = number;

                // An interrogation's answer has no time tag.
                if (reading["sourceTime"] is { } time)
                {
                    verdict.Require(
                        NumberedMessage.Seconds(time) == History.Seconds(TimeOfChange(number)),
                        Breach.WrongValue,
                        $"{message} gives change {number} the time {time}."
                    );
                    verdict.Require(
                        published.Add(number) || isRequalified,
                        Breach.Repeat,
                        $"{message} has change {number} again."
                    );
                }
            }
        }

        return published;
    }
}
