namespace Gateway.Simulation;

internal static class DeliveryChecks
{
    /// <summary>The kind of event that says that a device's changes may be missing.</summary>
    public const string LossEvent = "gap";

    private static readonly TimeSpan StoredWithin = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan DiskRecovery = TimeSpan.FromSeconds(3);

    // A back-off, and then an absent consumer or a hung disk.
    private static readonly TimeSpan AnnouncedWithin = TimeSpan.FromSeconds(90);

    public static IEnumerable<Breach?> RecordComesOnce(History history)
    {
        var copies = Copies(history);
        foreach (var record in history.Of<Logged>())
        {
            var count = copies[(record.Subject, record.Number)].Count();
            yield return count == 1
                ? null
                : new Breach(
                    record.Subject,
                    record.At,
                    history.End,
                    $"Record {record.Number} came in {count} messages."
                );
        }
    }

    public static IEnumerable<Breach?> ChangeIsNotLost(History history)
    {
        var copies = Copies(history);
        var notices = history
            .Of<Delivered>()
            .Where(message => message.EventKind == LossEvent)
            .ToLookup(message => message.Subject);
        foreach (var change in history.Of<Fetched>())
        {
            var isAccountedFor =
                copies[(change.Subject, change.Number)].Any()
                || notices[change.Subject]
                    .Any(notice => notice.At > change.At && notice.At < change.At + AnnouncedWithin)
                || WasKilledBeforeStoring(history, change)
                || CameBeforeFirstContact(history, change);
            var message = $"Change {change.Number} was never delivered, and no event says so.";
            yield return isAccountedFor
                ? null
                : new Breach(change.Subject, change.At, change.At + StoredWithin, message);
        }
    }

    /// <summary>The newest change comes again only to say that its quality has changed.</summary>
    public static IEnumerable<Breach?> ChangeIsNotRepeated(History history)
    {
        var levels = history
            .Of<Delivered>()
            .Where(message => message.Quality is not null && !history.LineOf(message.Subject).RepeatsChanges);
        foreach (
            var messages in levels
                .DistinctBy(message => (message.Subject, message.Id))
                .GroupBy(message => message.Subject)
        )
        {
            Dictionary<long, TimeSpan> firstSeenAt = [];
            long? newest = null;
            string? quality = null;
            foreach (var message in messages)
            {
                if (message.Number is { } number)
                {
                    var isNews =
                        firstSeenAt.TryAdd(number, message.At) || (number == newest && message.Quality != quality);
                    newest = number;
                    yield return isNews
                        ? null
                        : new Breach(
                            message.Subject,
                            firstSeenAt[number],
                            message.At,
                            $"Change {number} came again as {message.Id}."
                        );
                }

                quality = message.Quality;
            }
        }
    }

    /// <summary>On each topic, first copies come with no gap in their numbers.</summary>
    public static IEnumerable<Breach?> InOrder(History history)
    {
        Dictionary<(string, string, long), long> newest = [];
        foreach (var message in history.Of<Delivered>())
        {
            var topic = (message.Subject, message.Id.Topic, message.Id.Boot);
            var last = newest.GetValueOrDefault(topic);
            newest[topic] = Math.Max(last, message.Id.Seq);
            yield return message.Id.Seq <= last + 1
                ? null
                : new Breach(message.Subject, message.At, message.At, $"{message.Id} follows number {last}.");
        }
    }

    public static bool WasKilledBeforeStoring(History history, Shown published) =>
        WasKilledBefore(history, published, published.At + StoredWithin);

    /// <summary>A message may be delivered again under its own boot and seq, which is no second copy.</summary>
    private static ILookup<(string, long), Delivered> Copies(History history) =>
        history
            .Of<Delivered>()
            .Where(message => message.Number is not null)
            .DistinctBy(message => (message.Subject, message.Id, message.Number))
            .ToLookup(message => (message.Subject, message.Number!.Value));

    /// <summary>
    /// A change whose reply is lost can be announced only once the link is back. Until then, a kill leaves only the new
    /// boot number to tell of it.
    /// </summary>
    private static TimeSpan AccountableFrom(History history, Fetched change)
    {
        if (
            !history.Has(
                change.Subject,
                Effect.SpoilsReply | Effect.Jams | Effect.Unplugs | Effect.Collides,
                change.At,
                change.At + history.LineOf(change.Subject).Transaction
            )
        )
        {
            return change.At;
        }

        // An IEC 104 station goes on sending while its frames are lost, so only a change after the trouble counts.
        var lostUntil = change.At;
        if (history.LineOf(change.Subject).IsIec104)
        {
            var troubles = history.Troubles(change.Subject, Effect.SpoilsReply, change.At, change.At + StoredWithin);
            lostUntil = troubles.Select(trouble => trouble.Until).Append(change.At).Max();
        }

        var next = history
            .Of<Fetched>()
            .FirstOrDefault(other => other.Subject == change.Subject && other.At > lostUntil);
        return next?.At ?? history.End;
    }

    /// <summary>
    /// An IEC 104 station sends as soon as it has STARTDT. Until the device has been online in this process, only the
    /// new boot number tells of a loss.
    /// </summary>
    private static bool CameBeforeFirstContact(History history, Fetched change)
    {
        if (!history.LineOf(change.Subject).IsIec104)
        {
            return false;
        }

        var kill = history.Troubles(change.Subject, Effect.Kills, TimeSpan.Zero, change.At).LastOrDefault();
        var startedAt = kill?.At ?? TimeSpan.Zero;
        var online = $"Device {change.Subject} is online.";
        return !history
            .Of<LogLine>()
            .Any(line => line.Message == online && line.At > startedAt && line.At < change.At + StoredWithin);
    }

    private static bool WasKilledBeforeStoring(History history, Fetched change)
    {
        var line = history.LineOf(change.Subject);
        var storedBy = AccountableFrom(history, change) + ((line.Retries + 1) * line.Transaction) + StoredWithin;
        return WasKilledBefore(history, change, storedBy);
    }

    /// <param name="storedBy">When the data is on the disk, if the process runs and the disk works.</param>
    private static bool WasKilledBefore(History history, Entry change, TimeSpan storedBy)
    {
        const Effect Delays = Effect.Halts | Effect.SlowsDisk | Effect.FillsDisk;

        // The store tries a full disk again only after a pause, which also delays a change that comes in it.
        foreach (var full in history.Troubles(change.Subject, Effect.FillsDisk, change.At - DiskRecovery, change.At))
        {
            var retriedBy = full.Until + DiskRecovery;
            storedBy = retriedBy > storedBy ? retriedBy : storedBy;
        }

        foreach (var trouble in history.Troubles(change.Subject, Delays, change.At, history.End))
        {
            if (trouble.At > storedBy)
            {
                break;
            }

            if (trouble.Effect.HasFlag(Effect.Kills))
            {
                return true;
            }

            var recoveredAt = trouble.Until + DiskRecovery;
            storedBy = recoveredAt > storedBy ? recoveredAt : storedBy;
        }

        return false;
    }
}
