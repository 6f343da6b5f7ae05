namespace Gateway.Tests.Soak;

/// <summary>A good value is one that this meter gave for this tag, and lately.</summary>
internal static class ValueChecks
{
    // The gateway looks for stale tags once a second, and a late reply is older than the gateway can know.
    private const double AgeLimit = ((SiteFile.PollMs + SiteFile.StaleMs + SiteFile.LatenessMs) / 1000.0) + 1;

    public static void Run(
        History history,
        List<NumberedMessage> data,
        List<NumberedMessage> states,
        SoakVerdict verdict
    )
    {
        foreach (var message in data.Concat(states))
        {
            foreach (var (tag, reading) in message.Tags.Where(tag => (string?)tag.Reading["quality"] == "bad"))
            {
                verdict.Require(
                    reading["value"] is null,
                    Breach.StaleValue,
                    $"{message} gives the bad tag {tag} a value."
                );
            }
        }

        List<Sighting> published = [.. data.Concat(states).SelectMany(SightingsIn)];
        var oldest = 0.0;
        foreach (var sighting in published.Concat(history.TcpReads).Concat(LastMoments(history, data, verdict)))
        {
            var served = history.Served.GetValueOrDefault(sighting.Value);
            verdict.Require(
                (served?.Device, served?.Tag) == (sighting.Device, sighting.Tag),
                Breach.WrongValue,
                $"{sighting} was {served?.ToString() ?? "never served"}."
            );
            var age = sighting.At - served?.At ?? 0;
            verdict.Require(
                age <= AgeLimit + history.Slack,
                Breach.StaleValue,
                $"{sighting} was good at the age of {age:F1} s."
            );
            oldest = Math.Max(oldest, age);
        }

        foreach (var tag in data.SelectMany(SightingsIn).GroupBy(sighting => (sighting.Device, sighting.Tag)))
        {
            foreach (var (earlier, later) in tag.Zip(tag.Skip(1)))
            {
                var wentBack =
                    history.Served.GetValueOrDefault(later.Value)?.At
                    < history.Served.GetValueOrDefault(earlier.Value)?.At;
                verdict.Require(!wentBack, Breach.Order, $"{later} is older than {earlier}.");
            }
        }

        verdict.Figures.Add(
            $"Values: {published.Count} over MQTT, {history.TcpReads.Count} over Modbus TCP; "
                + $"the oldest shown as good was {oldest:F2} s old"
        );
    }

    public static IEnumerable<Sighting> SightingsIn(NumberedMessage message) =>
        message
            .Good.Where(tag => IsSelfChecking(message, tag.Tag))
            .Select(tag => new Sighting(message.Device, tag.Tag, (long)tag.Reading["value"]!, message.Time));

    private static bool IsSelfChecking(NumberedMessage message, string tag) =>
        SiteFile.Meters.Contains(message.Device) && tag != SiteFile.Setpoint;

    /// <summary>
    /// A subscriber takes a value for good until the next message about its tag, so it must be fresh until then.
    /// </summary>
    private static IEnumerable<Sighting> LastMoments(History history, List<NumberedMessage> data, SoakVerdict verdict)
    {
        foreach (var life in data.GroupBy(message => (message.Device, message.Boot)))
        {
            Dictionary<string, Sighting> shown = [];
            foreach (var message in life)
            {
                foreach (var (tag, _) in message.Tags)
                {
                    if (shown.Remove(tag, out var replaced))
                    {
                        yield return replaced with
                        {
                            At = message.Time,
                        };
                    }
                }

                foreach (var sighting in SightingsIn(message))
                {
                    shown[sighting.Tag] = sighting;
                }
            }

            var stoppedInOrder = history.Endings.Any(ending => ending.Boot == life.Key.Boot && !ending.WasKilled);
            verdict.Require(
                !stoppedInOrder || shown.Count == 0,
                Breach.StaleValue,
                $"{life.Last()} left {string.Join(", ", shown.Keys)} good after an orderly stop."
            );
        }
    }
}
