using Gateway.Engine;
using Gateway.Engine.Commands;

namespace Gateway.Iec104;

/// <summary>One connection's selection of a point. It stays until it is spent, even if it never stood.</summary>
internal sealed class PointSelection(DataTransfer owner, CommandContent content, long madeAt)
{
    public DataTransfer Owner => owner;

    public CommandContent Content => content;

    public long MadeAt => madeAt;

    /// <summary>The guard's. Null until it has passed the selection, and if it has refused it.</summary>
    public string? Token { get; set; }

    public bool IsCancelled { get; set; }
}

/// <summary>
/// Binds each selection to its connection, state and qualifier. The guard binds it to the tag and its value. Used under
/// the outstation's lock.
/// </summary>
internal sealed class SelectionTable(Plant plant)
{
    private readonly Dictionary<CommandAddress, List<PointSelection>> _byAddress = [];

    /// <summary>
    /// Whether a connection that is still started has the point, and the command must leave it to that one.
    /// </summary>
    public bool IsTaken(DecodedCommand command, DataTransfer sender) =>
        !command.IsStop && At(command).Exists(other => other.Owner != sender && !other.Owner.IsOver && Stands(other));

    /// <summary>Replaces the sender's earlier selection of the point.</summary>
    public PointSelection Begin(DecodedCommand command, DataTransfer sender)
    {
        var selection = new PointSelection(sender, command.Content, plant.Time.GetTimestamp());
        var selections = At(command);
        selections.RemoveAll(other => other.Owner == sender || other.Owner.IsOver);
        selections.Add(selection);
        return selection;
    }

    /// <returns>Whether the sender had a selection that was not refused or cancelled, and has not lapsed.</returns>
    public bool Cancel(DecodedCommand command, DataTransfer sender)
    {
        var own = At(command).Find(selection => selection.Owner == sender);
        var wasStanding = own is not null && Stands(own);
        own?.IsCancelled = true;
        return wasStanding;
    }

    /// <summary>
    /// Spends the sender's selection, even if it does not match. Without one, the command is a direct one.
    /// </summary>
    /// <param name="isTest">It only looks.</param>
    /// <param name="token">For the guard. Null for a direct command.</param>
    /// <returns>Why the command may not be executed, or null if it may.</returns>
    public Refusal? Use(DecodedCommand command, DataTransfer sender, bool isTest, out string? token)
    {
        var selections = At(command);
        var own = selections.Find(selection => selection.Owner == sender);
        token = own?.Token;

        // A stop is never locked out.
        if (own is null && !command.IsStop && selections.Exists(Stands))
        {
            return NotSelected("The point was selected on another connection.");
        }

        if (own is null)
        {
            return null;
        }

        if (!isTest)
        {
            selections.Remove(own);
        }

        return own switch
        {
            { IsCancelled: true } => NotSelected("The selection was deactivated."),
            { Token: null } => NotSelected("The selection was not confirmed."),
            _ when HasLapsed(own) => NotSelected("The selection has expired."),
            _ when own.Content != command.Content => NotSelected("The selection was for another value or qualifier."),
            _ => null,
        };
    }

    private static Refusal NotSelected(string why) => new(CommandReasons.SelectRequired, $"{why} Select again.");

    private List<PointSelection> At(DecodedCommand command)
    {
        _byAddress.TryAdd(command.Address, []);
        return _byAddress[command.Address];
    }

    private bool Stands(PointSelection selection) =>
        selection is { Token: not null, IsCancelled: false } && !HasLapsed(selection);

    private bool HasLapsed(PointSelection selection) =>
        plant.Time.GetElapsedTime(selection.MadeAt) >= plant.Site.Commands.SelectTime;
}
