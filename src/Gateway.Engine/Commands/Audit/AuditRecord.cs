using System.Text.Json;
using Gateway.Engine.Commands;
using Gateway.Model;

namespace Gateway.Engine.Audit;

/// <summary>What the guard decided about a command.</summary>
public enum Verdict
{
    /// <summary>The checks have not ended.</summary>
    Waiting,
    Accepted,
    Refused,

    /// <summary>
    /// Its id had come before, and it got that command's result. Or it has none, and its values were unchanged.
    /// </summary>
    Repeated,
}

public enum CommandMode
{
    Operate,
    Select,
    DryRun,
}

/// <param name="Old">The tag's reading before; null if it had none.</param>
public sealed record AuditedWrite(string Tag, TagValue Old, TagValue Value)
{
    public void WriteTo(Utf8JsonWriter json)
    {
        json.WriteStartObject();
        json.WriteString("tag", Tag);
        json.WritePropertyName("old");
        Old.WriteTo(json);
        json.WritePropertyName("value");
        Value.WriteTo(json);
        json.WriteEndObject();
    }
}

/// <summary>One attempt to write.</summary>
/// <param name="Time">Of its arrival.</param>
/// <param name="Source">
/// The name of a <see cref="SourceKind"/>, or "gateway" for a count of attempts that could not be recorded.
/// </param>
public sealed record AuditRecord(
    DateTimeOffset Time,
    string Source,
    string Peer,
    string Device,
    IReadOnlyList<AuditedWrite> Writes
)
{
    /// <summary>Grows with each record, whatever the clock does. 0 until it is stored.</summary>
    public long Number { get; init; }

    public string? Id { get; init; }

    public CommandMode Mode { get; init; }

    public Verdict Verdict { get; init; }

    /// <summary>Null while the command is open, and after a crash until the next start.</summary>
    public CommandResult? Result { get; init; }

    public DateTimeOffset? Finished { get; init; }

    /// <summary>It has gone, or may have gone, to the device.</summary>
    public bool IsWrite => Verdict == Verdict.Accepted && Mode == CommandMode.Operate;

    /// <summary>The result of a command that a crash left without one.</summary>
    internal CommandResult ResultAfterCrash()
    {
        if (IsWrite)
        {
            return new CommandResult(
                Id,
                CommandStatus.Unknown,
                CommandReasons.Interrupted,
                "The gateway went down after accepting the command. The write may have been sent, "
                    + "and is not sent again."
            );
        }

        return new CommandResult(
            Id,
            CommandStatus.Rejected,
            CommandReasons.Interrupted,
            "The gateway went down while the command was waiting. Nothing was sent."
        );
    }
}
