namespace Gateway.Engine.Commands;

/// <summary>
/// Select before operate. A selection is bound to its source, its tags and values, and their real targets. It lives in
/// memory only.
/// </summary>
internal sealed class Selections(TimeProvider time)
{
    /// <summary>For each kind of source. Past it, the oldest selection lapses.</summary>
    public const int Capacity = 256;
    private readonly Lock _gate = new();
    private readonly List<Selection> _all = [];

    /// <returns>The token.</returns>
    public string Make(Command command, IReadOnlyList<WriteTarget> targets, TimeSpan life)
    {
        // On Linux a new Guid has 122 bits from the kernel's secure generator, without loading OpenSSL.
        var token = Guid.NewGuid().ToString("N");
        var selection = new Selection(token, command, targets, time.GetTimestamp() + time.ToTimestamps(life));
        lock (_gate)
        {
            // Without tokens, selecting twice must not allow two operations.
            _all.RemoveAll(other => HasLapsed(other) || (command.Id is null && IsFor(other, command)));
            var ofSameKind = _all.FindAll(other => other.Command.Source.Kind == command.Source.Kind);
            if (ofSameKind.Count >= Capacity)
            {
                _all.Remove(ofSameKind[0]);
            }

            _all.Add(selection);
        }

        return token;
    }

    /// <summary>Spends the command's selection, even if it does not match. A dry run only looks.</summary>
    /// <returns>Why the command does not count as selected, or null if it does.</returns>
    public Refusal? Use(Command command, IReadOnlyList<WriteTarget> targets)
    {
        lock (_gate)
        {
            var isFoundByContent = command.Id is null && !command.UsesTokens;
            var selection = _all.Find(candidate =>
                isFoundByContent ? IsFor(candidate, command) : candidate.Token == command.Token
            );
            if (selection is not null && !command.DryRun)
            {
                _all.Remove(selection);
            }

            var message = selection switch
            {
                null when command.Token is null => "The write must be selected first.",
                null => "The token is unknown, used or expired. Select again.",
                _ when HasLapsed(selection) => "The selection has expired. Select again.",
                _ when !IsFor(selection, command) || !selection.Command.Writes.SequenceEqual(command.Writes) =>
                    "The selection was for another source, tag or value. Select again.",
                _ when !selection.Targets.SequenceEqual(targets) =>
                    "A reload has changed where or how the value is written. Select again.",
                _ => null,
            };
            return message is null ? null : new Refusal(CommandReasons.SelectRequired, message);
        }
    }

    private static bool IsFor(Selection selection, Command command)
    {
        var selected = selection.Command;
        return selected.Source.Kind == command.Source.Kind
            && selected.Source.Peer == command.Source.Peer
            && selected.Device == command.Device
            && selected.Writes.Select(write => write.Tag).SequenceEqual(command.Writes.Select(write => write.Tag));
    }

    private bool HasLapsed(Selection selection) => time.GetTimestamp() >= selection.LapsesAt;

    private sealed record Selection(string Token, Command Command, IReadOnlyList<WriteTarget> Targets, long LapsesAt);
}
