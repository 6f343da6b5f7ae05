using Gateway.Engine.Audit;

namespace Gateway.Engine.Commands;

/// <summary>What a command's id decides. With neither member set, the command is new and goes on.</summary>
/// <param name="FirstResult">Set for a repeat: the result of the first command with this id, once it has one.</param>
/// <param name="Refusal">Set if the id belongs to another command, or if the audit could not tell.</param>
internal readonly record struct IdCheck(Task<CommandResult>? FirstResult = null, Refusal? Refusal = null)
{
    public static IdCheck New => default;
}

/// <summary>
/// Lets each id run once. The first command with an id becomes its owner. A later one with the same content gets the
/// owner's result, and one with other content is rejected. Owners are looked for in memory first, then in the audit.
/// </summary>
internal sealed class CommandIds
{
    private static readonly Refusal ResultForgotten = new(
        CommandReasons.IdReused,
        "A write with this id was made so long ago that its result is no longer kept."
    );
    private static readonly Refusal OtherContent = new(
        CommandReasons.IdReused,
        "This id belongs to a command with other content. Give each command its own."
    );
    private readonly RecentIds _recent = new();

    /// <param name="validated">Null if the command is invalid.</param>
    /// <param name="ownResult">What repeats will get, if this command becomes the owner.</param>
    public async Task<IdCheck> ClaimAsync(
        Command command,
        ValidatedCommand? validated,
        CommandAuditWriter auditWriter,
        Task<CommandResult> ownResult
    )
    {
        if (command.Id is not { } id)
        {
            return IdCheck.New;
        }

        // A source that may not write claims no id. It could otherwise use up the id of another source's stop.
        if (validated is null && !command.Source.MayWrite())
        {
            return IdCheck.New;
        }

        var contentHash = ContentHash.Of(command);
        var claim = new TaskCompletionSource<IdOwner?>(TaskCreationOptions.RunContinuationsAsynchronously);
        if (!_recent.TryClaim(id, claim.Task, out var earlierClaim))
        {
            return CompareWithOwner(await earlierClaim, command, contentHash, auditWriter);
        }

        // A stop goes on without the audit's answer: repeating a stop is safer than refusing one.
        var lookup = await auditWriter.FindOwnerAsync(id);
        var trustsLookup = lookup.Succeeded || validated?.LooksLikeStop == true;
        if (lookup.Owner is null && trustsLookup)
        {
            auditWriter.OwnId(contentHash);
            claim.SetResult(new IdOwner(contentHash, ownResult));
            return IdCheck.New;
        }

        _recent.Forget(id);
        claim.SetResult(lookup.Owner);
        return CompareWithOwner(lookup.Owner, command, contentHash, auditWriter);
    }

    /// <summary>Whether an open or recent command has this command's id. It neither waits nor claims the id.</summary>
    /// <param name="firstResult">Set if this command repeats that one, and that one has ended.</param>
    public bool IsInMemory(Command command, out CommandResult? firstResult)
    {
        firstResult = null;
        if (command.Id is null || !command.Source.MayWrite())
        {
            return false;
        }

        var claim = _recent.Find(command.Id);
        if (claim is null)
        {
            return false;
        }

        var owner = claim.IsCompletedSuccessfully ? claim.Result : null;
        if (owner?.Result is { IsCompletedSuccessfully: true } && owner.ContentHash == ContentHash.Of(command))
        {
            firstResult = owner.Result.Result;
        }

        return true;
    }

    /// <summary>The id's owner has its result, so newer ids may now push the id out of memory.</summary>
    public void MarkEnded(string id, bool isWrite) => _recent.MarkEnded(id, isWrite);

    /// <param name="owner">Null if the audit could not tell.</param>
    private static IdCheck CompareWithOwner(
        IdOwner? owner,
        Command command,
        long contentHash,
        CommandAuditWriter auditWriter
    )
    {
        if (owner?.ContentHash == contentHash)
        {
            auditWriter.MarkRepeat();
            return new IdCheck(FirstResult: owner.Result);
        }

        var refusal = command.Refusal
            ?? owner switch
            {
                null => DescribeFailedLookup(auditWriter),
                { ContentHash: null } => ResultForgotten,
                _ => OtherContent,
            };
        return new IdCheck(Refusal: refusal);
    }

    private static Refusal DescribeFailedLookup(CommandAuditWriter auditWriter)
    {
        var failure = auditWriter.DescribeFailure();
        return failure with { Message = $"{failure.Message} If this is a repeat, the first may have been sent." };
    }
}
