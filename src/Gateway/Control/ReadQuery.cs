using System.Globalization;
using System.Text.Json;
using Gateway.Model;

namespace Gateway.Control;

/// <param name="Tags">Names, in which * stands for any text. None means every tag that is polled.</param>
/// <param name="Raw">Registers to read instead of tags.</param>
internal sealed record ReadQuery(string Device, IReadOnlyList<string> Tags, AddressRange? Raw, bool Watch)
{
    public const string RawForm =
        "TABLE:ADDRESS[:COUNT], such as holding:100:4 or input:0x64, with at most 125 addresses";

    private const int MaxRawCount = 125;
    private const int AddressSpaceSize = 0x10000;

    /// <returns>Null if the request is malformed.</returns>
    public static ReadQuery? From(ControlCall call)
    {
        var device = call.Text("device");
        var rawText = call.Text("raw");
        var raw = rawText is null ? null : ParseRange(rawText);
        if (device is null || (rawText is not null && raw is null))
        {
            return null;
        }

        var tags = call.Text("tags")?.Split(' ', StringSplitOptions.RemoveEmptyEntries) ?? [];
        return new ReadQuery(device, tags, raw, call.IsTrue("watch"));
    }

    /// <returns>Null unless the text has the <see cref="RawForm"/>.</returns>
    public static AddressRange? ParseRange(string text)
    {
        var parts = text.Split(':');
        if (parts.Length is not (2 or 3))
        {
            return null;
        }

        var table = Names.Parse<ModbusTable>(parts[0]);
        var address = ParseNumber(parts[1]);
        var count = parts.Length == 3 ? ParseNumber(parts[2]) : 1;
        if (table is null || address is null || count is not (>= 1 and <= MaxRawCount))
        {
            return null;
        }

        var range = new AddressRange(table.Value, address.Value, count.Value);
        return range.End <= AddressSpaceSize ? range : null;
    }

    public void WriteMembers(Utf8JsonWriter json)
    {
        json.WriteString("device", Device);
        json.WriteString("tags", string.Join(' ', Tags));
        json.WriteString("raw", Raw is { } range ? $"{Names.Of(range.Table)}:{range.Address}:{range.Count}" : null);
        json.WriteBoolean("watch", Watch);
    }

    private static int? ParseNumber(string text)
    {
        var style = NumberStyles.None;
        if (text.StartsWith("0x", StringComparison.OrdinalIgnoreCase))
        {
            style = NumberStyles.AllowHexSpecifier;
            text = text[2..];
        }

        return ushort.TryParse(text, style, CultureInfo.InvariantCulture, out var number) ? number : null;
    }
}
