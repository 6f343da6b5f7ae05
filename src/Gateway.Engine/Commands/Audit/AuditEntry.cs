namespace Gateway.Engine.Audit;

/// <summary>A record as it is stored.</summary>
/// <param name="ContentHash">Set only for the first command with its id, against which repeats are compared.</param>
/// <param name="IsUnpublished">Its result must still be given to the outbox.</param>
internal sealed record AuditEntry(
    AuditRow Row,
    AuditRecord Record,
    long? ContentHash = null,
    bool IsUnpublished = false
);

/// <summary>
/// Identifies the row of one command, whose record is saved again at each step. Only <see cref="AuditStore"/> uses its
/// members.
/// </summary>
internal sealed class AuditRow
{
    /// <summary>Null until it is first stored.</summary>
    public long? Number { get; set; }

    /// <summary>
    /// Which file the number belongs to. A corrupt file is replaced, and the new one numbers its rows anew.
    /// </summary>
    public int FileGeneration { get; set; }
}
