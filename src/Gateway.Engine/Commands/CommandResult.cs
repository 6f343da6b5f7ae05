using System.Text.Json;
using Gateway.Model;

namespace Gateway.Engine.Commands;

public enum CommandStatus
{
    /// <summary>Nothing was sent.</summary>
    Rejected,
    Done,
    Selected,

    /// <summary>A dry run passed.</summary>
    Checked,

    /// <summary>The device refused, or read-back or feedback shows another state.</summary>
    Failed,

    /// <summary>Sent, and nothing tells whether it took effect.</summary>
    Unknown,
}

/// <summary>The one final answer to a command.</summary>
/// <param name="Id">Null if the command had none that could be read.</param>
public sealed record CommandResult(string? Id, CommandStatus Status, string? Reason = null, string? Message = null)
{
    /// <summary>With <see cref="CommandStatus.Selected"/>.</summary>
    public string? Token { get; init; }

    /// <summary>Writes its members into an object that the caller has opened.</summary>
    public void WriteMembers(Utf8JsonWriter json)
    {
        json.WriteString("id", Id);
        json.WriteString("status", Names.Of(Status));
        WriteIfSet(json, "reason", Reason);
        WriteIfSet(json, "message", Message);
        WriteIfSet(json, "token", Token);
    }

    private static void WriteIfSet(Utf8JsonWriter json, string name, string? text)
    {
        if (text is not null)
        {
            json.WriteString(name, text);
        }
    }
}
