using System.Text.Encodings.Web;
using System.Text.Json;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Writes a profile with one line for each tag, so that its errors can be traced back to rows.</summary>
internal static class ProfileText
{
    /// <summary>In a profile without warnings.</summary>
    public const int FirstTagLine = 4;

    public static string Write(List<ListedTag> tags, List<string> warnings)
    {
        var protocol = tags[0].Layout.Ioa is null ? "modbus" : "iec101";
        var comments = warnings.Select(warning => $"  // Warning: {Names.Printable(SheetRow.Clean(warning), 1000)}\n");
        return $$"""
            {
            {{string.Concat(comments)}}  "protocol": "{{protocol}}",
              "tags": {
            {{string.Join(",\n", tags.Select(Write))}}
              }
            }

            """;
    }

    private static string Write(ListedTag tag)
    {
        var layout = tag.Layout;
        List<string> members = [];
        void Add(string key, object json) => members.Add($"\"{key}\": {json}");

        if (layout.Table is { } table)
        {
            Add("table", Quote(Names.Of(table)));
        }

        if (layout.Ioa is { } ioa)
        {
            Add("ioa", ioa);
        }
        else
        {
            Add("address", layout.Address);
        }

        if (layout.HighAddress is { } high)
        {
            Add("highAddress", high);
        }

        Add("type", Quote(Names.Of(layout.Type)));
        if (layout.IsText)
        {
            Add("length", layout.Length);
        }

        if (layout.Order != WordOrder.ABCD)
        {
            Add("order", Quote(Names.Of(layout.Order)));
        }

        if (layout.Bits is not null)
        {
            Add("bit", layout.Bit);
        }

        if (layout.Bits > 1)
        {
            Add("bits", layout.Bits);
        }

        if (layout.Scale != 1)
        {
            Add("scale", SheetNumbers.Show(layout.Scale));
        }

        if (layout.ScaleBy is not null)
        {
            Add("scaleBy", Quote(layout.ScaleBy));
        }

        if (layout.Offset != 0)
        {
            Add("offset", SheetNumbers.Show(layout.Offset));
        }

        if (tag.Unit is not null)
        {
            Add("unit", Quote(tag.Unit));
        }

        if (tag.Label is not null)
        {
            Add("label", Quote(tag.Label));
        }

        return $"    \"{tag.Name}\": {{ {string.Join(", ", members)} }}";
    }

    private static string Quote(string text) =>
        $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";
}
