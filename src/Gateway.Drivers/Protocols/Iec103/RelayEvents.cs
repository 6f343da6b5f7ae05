using System.Text.Json.Nodes;
using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>Turns ASDU 1, 2 and 4 into stored events, and the first two into the states of tags.</summary>
internal sealed class RelayEvents(
    IDeviceContext context,
    RelayMap map,
    RelayModes modes,
    ObjectWatch watch,
    Housekeeping due
)
{
    public EventLog Log { get; } = new(context, "iec103");

    /// <param name="trueAt">The timestamp at which the state was true.</param>
    public void Receive(in RelayAsdu asdu, long trueAt)
    {
        var item = asdu.ReadEvent();
        due.Saw(item.Time);
        modes.Receive(asdu, item.State);
        var isAnswer = asdu.Cause == RelayCause.Interrogation;

        // In an answer, the time is only that of answering.
        var time = isAnswer ? null : item.Time.ToUtc(context.Time.GetUtcNow(), context.Settings.TimeZone);
        AddIfUnnamed(asdu);
        foreach (var tag in map.Candidates(asdu))
        {
            if (RelayMap.IsMeasurand(tag) || !map.Concerns(asdu, tag))
            {
                continue;
            }

            var reading = ToReading(tag.Layout, item.State) with { SourceTime = time };
            watch.Heard(tag, isAnswer);
            context.Report(tag, modes.Qualify(reading, asdu), trueAt, isSpontaneous: !isAnswer);
        }

        if (!isAnswer)
        {
            var state = Enumeration.DoublePoint.Names[item.State];
            var fields = Describe(asdu, "state", state, item.FaultNumber, item.RelativeMs);
            Log.Record(asdu.Bytes.Span, new DeviceEvent("event", fields, time));
        }
    }

    public void RecordFaultLocation(in RelayAsdu asdu, FaultLocation item, DateTimeOffset? time)
    {
        due.Saw(item.Time);
        if (asdu.Cause != RelayCause.Interrogation)
        {
            var value = float.IsFinite(item.Value) ? JsonValue.Create(item.Value) : null;
            var fields = Describe(asdu, "value", value, item.FaultNumber, item.RelativeMs);
            Log.Record(asdu.Bytes.Span, new DeviceEvent("fault_location", fields, time));
        }
    }

    private static Reading ToReading(TagLayout layout, int state)
    {
        if (layout.Type == TagType.Double)
        {
            return layout.ToReading(TagValue.Of(state));
        }

        if (state is RelayState.Off or RelayState.On)
        {
            return layout.ToReading(TagValue.Of(state - RelayState.Off));
        }

        return Reading.Bad(Reasons.Invalid);
    }

    private static string NameOf(RelayCause cause) =>
        Enum.IsDefined(cause) ? Names.Of(cause).Replace('-', '_') : $"cause_{(int)cause}";

    // A signal in the enumeration "events" never reports going off, so it would make a misleading tag.
    private void AddIfUnnamed(in RelayAsdu asdu)
    {
        var isOwn = asdu.CommonAddress == context.Settings.CommonAddress;
        if (!isOwn || map.Find(asdu, isMeasurand: false) is not null || map.EventNameOf(asdu.Information) is not null)
        {
            return;
        }

        var layout = new TagLayout(TagType.Double)
        {
            Enum = Enumeration.DoublePoint,
            Fun = asdu.Function,
            Inf = asdu.Information,
        };
        var tag = context.AddUnnamed(RelayMap.UnnamedName(asdu.Function, asdu.Information), layout);
        if (tag is not null)
        {
            map.Add(tag);
            watch.Add(tag);
        }
    }

    private JsonObject Describe(in RelayAsdu asdu, string field, JsonNode? value, int? faultNumber, int? relativeMs)
    {
        var fields = new JsonObject
        {
            ["name"] = NameOf(asdu),
            [field] = value,
            ["cause"] = NameOf(asdu.Cause),
            ["fun"] = asdu.Function,
            ["inf"] = asdu.Information,
            ["commonAddress"] = asdu.CommonAddress,
        };
        if (faultNumber is { } fault)
        {
            fields["faultNumber"] = fault;
            fields["relativeMs"] = relativeMs;
        }

        return fields;
    }

    private string? NameOf(in RelayAsdu asdu)
    {
        var tag = map.Find(asdu, isMeasurand: asdu.Type == RelayAsduType.FaultLocation);
        if (tag is not null && map.IsNamed(tag))
        {
            return tag.Name;
        }

        return asdu.CommonAddress == context.Settings.CommonAddress ? map.EventNameOf(asdu.Information) : null;
    }
}
