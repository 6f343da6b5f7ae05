using Gateway.Engine.Audit;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>The way by which a command came in.</summary>
public enum SourceKind
{
    Mqtt,
    ModbusTcp,
    Sparkplug,
    CommandLine,
    Iec104,
}

/// <summary>Who sent a command.</summary>
/// <param name="Peer">
/// For the audit, and what a selection is bound to: a user, or an address without its port. Empty if unknown.
/// </param>
/// <param name="MayWrite">
/// Asked on arrival, and again on the line's thread just before the bytes go out, so that a reload counts.
/// </param>
public sealed record CommandSource(SourceKind Kind, string Peer, Func<bool> MayWrite)
{
    private readonly bool? _resultsGoToOutbox;

    /// <summary>
    /// Whether the guard also gives each result to the <see cref="IResultOutbox"/>, for a sender that does not wait on
    /// a connection. Unless it is set, that holds for <see cref="SourceKind.Mqtt"/> alone.
    /// </summary>
    public bool ResultsGoToOutbox
    {
        get => _resultsGoToOutbox ?? Kind == SourceKind.Mqtt;
        init => _resultsGoToOutbox = value;
    }
}

/// <summary>One tag of a command, and the value that it should get.</summary>
/// <param name="Value">In engineering units, or an enumeration's name.</param>
public sealed record CommandedValue(string Tag, TagValue Value);

/// <summary>Why a command is not sent.</summary>
/// <param name="Reason">From <see cref="CommandReasons"/>.</param>
public sealed record Refusal(string Reason, string Message)
{
    internal static Refusal ShuttingDown { get; } = new(CommandReasons.Interrupted, "The gateway is stopping.");
}

/// <summary>A request to write tags of one device. They pass or fail as a whole.</summary>
public sealed record Command(CommandSource Source, string Device, IReadOnlyList<CommandedValue> Writes)
{
    /// <summary>
    /// Null where the protocol has none. Such a command is never taken for a repeat, and uses a selection without its
    /// token.
    /// </summary>
    public string? Id { get; init; }

    public DateTimeOffset? Expires { get; init; }

    /// <summary>
    /// The earliest timestamp at which it can have arrived, where it may have waited on the way in. Its time in the
    /// queue, and its order with a stop, count from then.
    /// </summary>
    public long? ArrivedAt { get; init; }

    /// <summary>
    /// Stands for the connection that it came on. Commands of one connection reach the guard in the order of sending,
    /// however long they waited.
    /// </summary>
    public object? Connection { get; init; }

    /// <summary>
    /// Whether its sender has stopped waiting for it, in which case only a stop still goes out. Asked at each check,
    /// the last time on the line's thread.
    /// </summary>
    public Func<bool>? IsGivenUp { get; init; }

    /// <summary>Called before the result, if that will be the result of an earlier command with the same id.</summary>
    public Action? OnRepeat { get; init; }

    /// <summary>Runs every check and writes nothing.</summary>
    public bool DryRun { get; init; }

    /// <summary>Runs the checks and makes a selection, for a second command to operate.</summary>
    public bool Select { get; init; }

    /// <summary>Names the selection that this command operates.</summary>
    public string? Token { get; init; }

    /// <summary>Only its <see cref="Token"/> can name its selection, even though it has no <see cref="Id"/>.</summary>
    public bool UsesTokens { get; init; }

    /// <summary>
    /// Called when the device has taken the write, if the result still waits for the tag's feedback. It must not block.
    /// </summary>
    public Action? OnAwaitingFeedback { get; init; }

    /// <summary>
    /// What a client sent to the device's own addresses. The command goes out as exactly these values, or not at all.
    /// </summary>
    public RegisterImage? Registers { get; init; }

    /// <summary>See <see cref="WritePermit.PrefersMultiple"/>.</summary>
    public bool PrefersMultiple { get; init; }

    /// <summary>
    /// The registers, with their contents, from which the sender worked out the values, as for a Modbus mask write. The
    /// driver reads them again just before the write. If one has changed, the command is rejected as "busy".
    /// </summary>
    public RegisterImage? RestsOn { get; init; }

    /// <summary>What the way in found wrong itself. The guard then only records and answers the command.</summary>
    public Refusal? Refusal { get; init; }

    /// <summary>Whether it is meant to write, and not only to check or select.</summary>
    internal bool Operates => !DryRun && !Select;

    internal CommandMode Mode =>
        this switch
        {
            { DryRun: true } => CommandMode.DryRun,
            { Select: true } => CommandMode.Select,
            _ => CommandMode.Operate,
        };

    internal CommandResult Rejected(Refusal why) => new(Id, CommandStatus.Rejected, why.Reason, why.Message);

    internal CommandResult ResultOf(WriteOutcome outcome)
    {
        var status = outcome.Status switch
        {
            WriteStatus.Done => CommandStatus.Done,
            WriteStatus.NotSent => CommandStatus.Rejected,
            WriteStatus.Failed => CommandStatus.Failed,
            _ => CommandStatus.Unknown,
        };
        return new CommandResult(Id, status, outcome.Reason, outcome.Message);
    }
}
