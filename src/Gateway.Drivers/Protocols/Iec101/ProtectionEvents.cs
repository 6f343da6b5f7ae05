using System.Text.Json.Nodes;
using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>Turns the messages of protection equipment, types 17 to 19 and 38 to 40, into stored events.</summary>
internal sealed class ProtectionEvents(IDeviceContext context, StationMap map, Housekeeping due, EventLog log)
{
    private static readonly string[] States = ["indeterminate", "off", "on", "indeterminate"];

    // By bit, from the lowest.
    private static readonly string[] Starts = ["general", "l1", "l2", "l3", "earth", "reverse"];
    private static readonly string[] Outputs = ["general", "l1", "l2", "l3"];
    private static readonly (QualityBits Bit, string Name)[] Flags =
    [
        (QualityBits.Invalid, Reasons.Invalid),
        (QualityBits.NotTopical, Reasons.NotTopical),
        (QualityBits.Substituted, Reasons.Substituted),
        (QualityBits.Blocked, Reasons.Blocked),
    ];

    private readonly Enumeration? _names = context.Settings.Profile.Enums.GetValueOrDefault("events");

    public EventLog Log => log;

    public void Receive(in Asdu asdu)
    {
        var events = new DeviceEvent[asdu.Count];
        for (var i = 0; i < events.Length; i++)
        {
            var item = asdu[i];
            due.Saw(item.Time);
            var time = item.Time?.ToUtc(context.Time.GetUtcNow(), context.Settings.TimeZone);
            events[i] = new DeviceEvent("protection", Describe(asdu, item), time);
        }

        Log.Record(asdu.Bytes.Span, events);
    }

    private static JsonArray ToArray(IEnumerable<string> names) => [.. names.Select(name => (JsonNode)name)];

    private static JsonArray NamesOfBits(string[] names, int bits) =>
        ToArray(names.Where((_, bit) => (bits >> bit & 1) != 0));

    private JsonObject Describe(in Asdu asdu, InformationObject item)
    {
        var fields = new JsonObject
        {
            ["name"] = _names?.Names.GetValueOrDefault(map.InProfile(item.Address)),
            ["ioa"] = item.Address,
            ["type"] = (int)asdu.Type,
        };
        switch (asdu.Type)
        {
            case AsduType.ProtectionEventTime24 or AsduType.ProtectionEventTime56:
                fields["state"] = States[(int)item.Value];
                break;
            case AsduType.ProtectionStartsTime24 or AsduType.ProtectionStartsTime56:
                fields["started"] = NamesOfBits(Starts, (int)item.Value);
                break;
            default:
                fields["tripped"] = NamesOfBits(Outputs, (int)item.Value);
                break;
        }

        fields["elapsedMs"] = item.ElapsedMs;
        var flags = Flags.Where(flag => item.Quality.HasFlag(flag.Bit)).Select(flag => flag.Name);
        fields["flags"] = ToArray(asdu.IsTest ? flags.Append(Reasons.Test) : flags);
        return fields;
    }
}
