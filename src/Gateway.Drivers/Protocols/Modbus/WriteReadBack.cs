using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>Decides the outcome of a write by reading its tags back.</summary>
internal static class WriteReadBack
{
    private const int LeastAttempts = 3;

    // Some devices show a new value only after their next scan.
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(100);

    /// <param name="sent">The outcome as far as the device's reply tells it.</param>
    /// <param name="read">Reads tags into the device's table.</param>
    public static WriteOutcome Confirm(
        ModbusSession session,
        WritePermit permit,
        WriteOutcome sent,
        Action<IReadOnlyList<TagDefinition>> read
    )
    {
        var context = session.Context;
        var checkable = permit.Writes.Where(write => write.Rule.ReadBack).ToList();
        var mayHaveActed =
            sent.Status is WriteStatus.Done or WriteStatus.Unknown || sent == ModbusSession.AnsweredOtherValue;
        if (!mayHaveActed || checkable.Count == 0)
        {
            return sent;
        }

        var sentAt = context.Time.GetTimestamp();
        var within = checkable.Max(write => write.Rule.ReadBackWithin);
        for (var attempt = 1; ; attempt++)
        {
            var isTimeUp = context.Time.GetElapsedTime(sentAt) >= within;
            read([.. checkable.Select(write => write.Tag)]);
            var differing = checkable.Find(write => context.Get(write.Tag).Value != write.Value);
            if (differing is null)
            {
                return checkable.Count == permit.Writes.Count ? WriteOutcome.Done : sent;
            }

            var found = context.Get(differing.Tag);
            var isIgnored = found.Reason == Reasons.NoResponse;
            if (isTimeUp && (attempt >= LeastAttempts || isIgnored))
            {
                return Unconfirmed(sent, differing, found);
            }

            if (attempt == 1 && context.IsExplaining)
            {
                context.Explain($"reading {differing.Tag.Name} back again, since it does not show the new value yet.");
            }

            session.Wait(Pause);
        }
    }

    private static WriteOutcome Unconfirmed(WriteOutcome sent, TagWrite write, Reading found)
    {
        // After a lost reply another value proves nothing: the write may have acted, and the value changed again.
        if (sent.Status == WriteStatus.Unknown)
        {
            return sent;
        }

        if (found.Quality == Quality.Bad)
        {
            return WriteOutcome.Unknown(
                $"The write was acknowledged, but {write.Tag.Name} could not be read back: {found.Reason}."
            );
        }

        if (sent.Status == WriteStatus.Failed)
        {
            return sent;
        }

        return WriteOutcome.Differs($"{write.Tag.Name} reads back as {found.Value}, not {write.Value}.");
    }
}
