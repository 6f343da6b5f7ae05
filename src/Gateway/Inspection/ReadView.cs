using System.Text.Json;
using Gateway.Cli;
using Gateway.Control;
using Gateway.Model;

namespace Gateway.Inspection;

/// <summary>Prints the replies to "gateway read".</summary>
internal sealed class ReadView(ReadQuery query, bool asJson)
{
    private const int MaxMessageLength = 1000;
    private const string ClearScreen = "\e[H\e[J";

    /// <summary>Whether the device was online in the last reply.</summary>
    public bool IsOnline { get; private set; }

    /// <exception cref="OperationCanceledException">Nobody reads the output of a watch any more.</exception>
    public void Show(JsonElement reply)
    {
        if (query.Watch && OutputPipe.IsBroken())
        {
            throw new OperationCanceledException();
        }

        if (asJson)
        {
            Output.PrintJson(reply.WriteTo, indented: !query.Watch);
        }
        else
        {
            PrintValues(reply);
        }

        var reason = Member(reply, "reason");
        if (reason is not null)
        {
            PrintError($"{query.Device} is offline: {Member(reply, "detail") ?? reason}");
        }

        if (!asJson && reply.TryGetProperty("notices", out var notices))
        {
            foreach (var notice in notices.EnumerateArray())
            {
                PrintError($"Notice: {notice.GetString()}");
            }
        }

        if (!asJson && reply.TryGetProperty("faults", out var faults))
        {
            foreach (var fault in faults.EnumerateArray())
            {
                PrintError($"Warning ({Member(fault, "part")}): {Member(fault, "message")}");
            }
        }

        IsOnline = Member(reply, "state") == "online";
    }

    private static void PrintError(string message) =>
        Console.Error.WriteLine(Names.Printable(message, MaxMessageLength));

    private static string? Member(JsonElement parent, string name)
    {
        if (!parent.TryGetProperty(name, out var member) || member.ValueKind == JsonValueKind.Null)
        {
            return null;
        }

        if (member.ValueKind == JsonValueKind.String)
        {
            return member.GetString();
        }

        return member.GetRawText();
    }

    private static string?[] RowOf(JsonProperty tag) =>
        [
            tag.Name,
            Member(tag.Value, "value"),
            Member(tag.Value, "unit"),
            Member(tag.Value, "quality"),
            Member(tag.Value, "reason"),
        ];

    private void PrintValues(JsonElement reply)
    {
        if (query.Watch)
        {
            Console.Write(Console.IsOutputRedirected ? "\n" : ClearScreen);
        }

        if (query.Raw is not null)
        {
            new RawView(reply).Print();
            return;
        }

        var rows = reply.GetProperty("tags").EnumerateObject().Select(RowOf);
        Output.PrintTable(["Tag", "Value", "Unit", "Quality", "Reason"], rows);
    }
}
