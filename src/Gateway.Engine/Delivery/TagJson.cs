using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Delivery;

/// <summary>
/// How tags look in JSON, on every way out. Each method writes members into an object that the caller has opened.
/// </summary>
public static class TagJson
{
    private static readonly JsonEncodedText Value = JsonEncodedText.Encode("value");
    private static readonly JsonEncodedText Unit = JsonEncodedText.Encode("unit");
    private static readonly JsonEncodedText QualityKey = JsonEncodedText.Encode("quality");
    private static readonly JsonEncodedText Good = JsonEncodedText.Encode("good");

    /// <summary>Keeps °C and Cyrillic readable, and still escapes markup.</summary>
    public static JsonWriterOptions Options { get; } =
        new() { Encoder = JavaScriptEncoder.Create(UnicodeRanges.All), SkipValidation = true };

    /// <summary>The member "tags" of a data or state message.</summary>
    public static void WriteTags(Utf8JsonWriter json, ReadOnlySpan<TagChange> tags)
    {
        json.WriteStartObject("tags"u8);
        foreach (ref readonly var change in tags)
        {
            json.WriteStartObject(change.Tag.Name);
            WriteReading(json, change.Tag, change.Reading);
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }

    /// <summary>"value" and "quality", with "unit", "reason" and "sourceTime" where there is one.</summary>
    public static void WriteReading(Utf8JsonWriter json, TagDefinition tag, in Reading reading)
    {
        json.WritePropertyName(Value);
        reading.Value.WriteTo(json);
        if (tag.Unit is not null)
        {
            json.WriteString(Unit, tag.Unit);
        }

        if (reading.IsGood)
        {
            json.WriteString(QualityKey, Good);
        }
        else
        {
            json.WriteString(QualityKey, reading.QualityName);
            json.WriteString("reason"u8, reading.Reason);
        }

        if (reading.SourceTime is { } time)
        {
            json.WriteString("sourceTime"u8, IsoTime.Format(time));
        }
    }

    /// <summary>A tag's type, unit, label and range, and what the site lets a command write to it.</summary>
    public static void WriteDefinition(Utf8JsonWriter json, DeviceSettings device, TagDefinition tag)
    {
        var rule = device.Writable.Contains(tag.Name) ? tag.Write : null;
        var site = rule is null ? null : device.Tags.GetValueOrDefault(tag.Name);
        json.WriteString("type", tag.Layout.ValueType);
        WriteText(json, "unit", tag.Unit);
        WriteText(json, "label", tag.Label);
        json.WriteString("poll", Names.Of(tag.Poll));

        // The tighter of the profile's and the site's limit counts. Max and Min skip one that is null.
        WriteNumber(json, "min", new[] { rule?.Min ?? tag.Min ?? tag.Write?.Min, site?.Min }.Max());
        WriteNumber(json, "max", new[] { rule?.Max ?? tag.Max ?? tag.Write?.Max, site?.Max }.Min());
        WriteNumber(json, "step", rule?.Step);
        WriteList(json, "values", NamesOf(tag.Layout));
        json.WriteBoolean("writable", rule is not null);
        if (rule is not null)
        {
            WriteList(json, "writeValues", WritableValues(rule, site));
            json.WriteBoolean("select", rule.Select || site?.Select == true);
        }
    }

    /// <summary>The narrowest list that there is: the site's, the profile's, or the enumeration's names.</summary>
    private static IReadOnlyList<TagValue> WritableValues(WriteRule rule, TagSettings? site)
    {
        if (site is { Values.Count: > 0 })
        {
            return site.Values;
        }

        return rule.Values.Count > 0 ? rule.Values : NamesOf(rule.Layout);
    }

    private static List<TagValue> NamesOf(TagLayout layout) =>
        [.. (layout.Enum?.Names.Values ?? []).Distinct().Select(TagValue.Of)];

    private static void WriteText(Utf8JsonWriter json, string name, string? text)
    {
        if (text is not null)
        {
            json.WriteString(name, text);
        }
    }

    private static void WriteNumber(Utf8JsonWriter json, string name, decimal? number)
    {
        if (number is not null)
        {
            json.WritePropertyName(name);
            TagValue.Of(number.Value).WriteTo(json);
        }
    }

    private static void WriteList(Utf8JsonWriter json, string name, IReadOnlyList<TagValue> values)
    {
        if (values.Count > 0)
        {
            json.WriteStartArray(name);
            foreach (var value in values)
            {
                value.WriteTo(json);
            }

            json.WriteEndArray();
        }
    }
}
