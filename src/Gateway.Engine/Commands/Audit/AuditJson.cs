using System.Text.Json;
using Gateway.Model;

namespace Gateway.Engine.Audit;

/// <summary>How an audit record looks on every way out.</summary>
public static class AuditJson
{
    /// <summary>The names of a record's text members, and how to get each.</summary>
    public static IReadOnlyList<(string Name, Func<AuditRecord, string?> Of)> Fields { get; } =
    [
        ("time", record => IsoTime.Format(record.Time)),
        ("source", record => record.Source),
        ("peer", record => record.Peer),
        ("id", record => record.Id),
        ("device", record => record.Device),
        ("mode", record => Names.Of(record.Mode)),
        ("verdict", record => Names.Of(record.Verdict)),
        ("status", record => record.Result is { } result ? Names.Of(result.Status) : null),
        ("reason", record => record.Result?.Reason),
        ("message", record => record.Result?.Message),
        ("finished", record => record.Finished is { } finished ? IsoTime.Format(finished) : null),
    ];

    public static void Write(Utf8JsonWriter json, AuditRecord record)
    {
        json.WriteStartObject();
        json.WriteNumber("number", record.Number);
        foreach (var (name, of) in Fields)
        {
            json.WriteString(name, of(record));
        }

        json.WriteStartArray("writes");
        foreach (var write in record.Writes)
        {
            write.WriteTo(json);
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }
}
