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
    public string Make(Command command, IReadOnlyList<WriteTarget> targets, TimeSpan lifetime)
    {
        // On Linux a new Guid has 122 bits from the kernel's secure generator, without loading OpenSSL.
        var token = Guid.NewGuid().ToString("N");
        var selection = new Selection(token, command, targets, time.GetTimestamp() + time.ToTimestamps(lifetime));
        lock (_gate)
        {
            _all.RemoveAll(HasLapsed);

            // Without tokens, selecting twice must not allow two operations.
            if (command.Id is null)
            {
                _all.RemoveAll(other => HasSameSourceAndTags(other, command));
            }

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
            var selection = Find(command);
            if (selection is not null && !command.DryRun)
            {
                _all.Remove(selection);
            }

            var mismatch = DescribeMismatch(selection, command, targets);
            return mismatch is null ? null : new Refusal(CommandReasons.SelectRequired, mismatch);
        }
    }

    // The selection of a protocol with neither ids nor tokens is found by its source and tags.
    private Selection? Find(Command command)
    {
        if (command.Id is null && !command.UsesTokens)
        {
            return _all.Find(selection => HasSameSourceAndTags(selection, command));
        }

        return _all.Find(selection => selection.Token == command.Token);
    }

    private string? DescribeMismatch(Selection? selection, Command command, IReadOnlyList<WriteTarget> targets)
    {
        if (selection is null && command.Token is null)
        {
            return "The write must be selected first.";
        }

        if (selection is null)
        {
            return "The token is unknown, used or expired. Select again.";
        }

        if (HasLapsed(selection))
        {
            return "The selection has expired. Select again.";
        }

        if (!HasSameSourceAndTags(selection, command) || !selection.Command.Writes.SequenceEqual(command.Writes))
        {
            return "The selection was for another source, tag or value. Select again.";
        }

        if (!selection.Targets.SequenceEqual(targets))
        {
            return "A reload has changed where or how the value is written. Select again.";
        }

        return null;
    }

    private static bool HasSameSourceAndTags(Selection selection, Command command)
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
