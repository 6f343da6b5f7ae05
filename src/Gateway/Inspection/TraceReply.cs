using System.Text.Json;
using Gateway.Drivers;
using Gateway.Model;

namespace Gateway.Inspection;

/// <summary>One frame, as the service sends it to "gateway trace".</summary>
internal sealed class TraceReply(JsonElement json)
{
    private const int MaxTextLength = 1000;

    public JsonElement Json => json;

    public LineProtocol? Protocol => Names.Parse<LineProtocol>(Text("protocol"));

    public byte[] Bytes => Convert.FromHexString(Text("hex"));

    public long UnixMicroseconds => json.GetProperty("unixMicroseconds").GetInt64();

    /// <summary>How many frames the service has left out since the trace began.</summary>
    public long DroppedSoFar => json.GetProperty("dropped").GetInt64();

    public bool IsSent => Text("direction") == "sent";

    /// <summary>False for noise, and for a frame whose bytes are masked.</summary>
    public bool IsWhole => Text("direction") != "discarded" && !json.GetProperty("masked").GetBoolean();

    public string Describe()
    {
        var timeOfDay = Text("time").Split('T')[1];
        var since = json.TryGetProperty("sinceMs", out var ms) ? $"+{ms.GetDouble():0.0} ms" : "";
        var arrow = Text("direction") switch
        {
            "sent" => ">",
            "received" => "<",
            _ => "?",
        };
        var text = Names.Printable(Text("text"), MaxTextLength);
        var bytes = BitConverter.ToString(Bytes).Replace('-', ' ');
        return $"{timeOfDay} {since, 11} {arrow} {text}  [{bytes}]";
    }

    private string Text(string member) => json.GetProperty(member).GetString()!;
}
