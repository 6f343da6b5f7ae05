namespace Gateway.Simulation;

/// <summary>
/// Holds the levels that the SCADA got against those that the gateway published. No two levels are equal.
/// </summary>
internal static class ScadaChecks
{
    public const string LossEvent = "iec104_dropped";

    private static readonly TimeSpan StoredWithin = TimeSpan.FromSeconds(1);

    public static IEnumerable<Breach?> MissesNoChange(History history)
    {
        var got = history.Of<ScadaGot>().Where(value => value.IsChange).Select(value => value.Value).ToHashSet();
        var lastJudged = history.End - TimeSpan.FromSeconds(10);
        foreach (var change in Published(history).Where(change => change.At < lastJudged))
        {
            var isAccountedFor =
                got.Contains(change.Value)
                || DeliveryChecks.WasKilledBeforeStoring(history, change)
                || WasDroppedAndAnnounced(history, change);
            yield return isAccountedFor
                ? null
                : new Breach(change.Subject, change.At, change.At, $"The SCADA never got level {change.Value}.");
        }
    }

    /// <summary>On one connection, a device's changes come in the order of publishing, and none comes twice.</summary>
    public static IEnumerable<Breach?> GetsChangesInOrder(History history)
    {
        var published = Published(history).Index().ToLookup(item => item.Item.Value, item => item.Index);
        Dictionary<(int Connection, string Device), int> newest = [];
        foreach (var change in history.Of<ScadaGot>().Where(value => value.IsChange))
        {
            var key = (change.Connection, change.Subject);
            var before = newest.GetValueOrDefault(key, -1);
            var place = published[change.Value].FirstOrDefault(index => index > before, -1);
            newest[key] = Math.Max(before, place);
            yield return place >= 0 ? null : Report(change, change.At, "It is out of order, or a repeat.");
        }
    }

    /// <summary>
    /// No change follows an interrogated value if it was published before the interrogation was asked for.
    /// </summary>
    public static IEnumerable<Breach?> KeepsInterrogatedValue(History history)
    {
        var publishedAt = Published(history).ToLookup(change => change.Value, change => change.At);
        Dictionary<(int Connection, string Device), TimeSpan> answered = [];
        foreach (var value in history.Of<ScadaGot>())
        {
            var key = (value.Connection, value.Subject);
            if (value.AskedAt is { } askedAt)
            {
                answered[key] = askedAt;
            }
            else if (value.IsChange && answered.TryGetValue(key, out var since))
            {
                var isNewer = publishedAt[value.Value].Any(at => at >= since);
                yield return isNewer ? null : Report(value, since, "It is older than the interrogation before it.");
            }
        }
    }

    /// <summary>While the disk fails, changes wait in a memory that can overflow. An event must then say so.</summary>
    private static bool WasDroppedAndAnnounced(History history, Shown change) =>
        history.Has(change.Subject, Effect.SlowsDisk | Effect.FillsDisk, change.At, change.At + StoredWithin)
        && history
            .Of<Delivered>()
            .Any(message =>
                message.At > change.At && message.Subject == change.Subject && message.EventKind == LossEvent
            );

    private static IEnumerable<Shown> Published(History history) =>
        history.Of<Shown>().Where(shown => shown is { View: View.Change, Tag: Tags.Level });

    private static Breach Report(ScadaGot value, TimeSpan from, string why) =>
        new(value.Subject, from, value.At, $"{value.Text}. {why}");
}
