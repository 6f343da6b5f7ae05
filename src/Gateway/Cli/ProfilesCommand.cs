using System.CommandLine;
using System.Text.Json;
using Gateway.Drivers;
using Gateway.Hosting;
using Gateway.Model;

namespace Gateway.Cli;

internal static class ProfilesCommand
{
    private const int MaxLabelLength = 200;
    private const int MaxCellLength = 48;

    public static Command Create()
    {
        var name = new Argument<string?>("NAME")
        {
            Description = "List this profile's tags. It may also be a profile's file.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var config = Usage.ConfigOption();
        var json = Usage.JsonOption();
        var command = Usage.Command(
            "profiles",
            "List the device profiles, or one profile's tags.",
            "gateway profiles cat-emcp3"
        );
        command.Add(name);
        command.Add(config);
        command.Add(json);
        command.SetAction(parsed =>
        {
            var file = parsed.GetRequiredValue(config);
            if (parsed.GetValue(name) is { } wanted)
            {
                var profile = Usage.FindProfile(wanted, file);
                Print(
                    ["name", "type", "unit", "poll", "place", "values", "write", "label"],
                    profile.Tags.Select(Describe),
                    parsed.GetValue(json)
                );
                return ExitCode.Success;
            }

            var problems = new Problems();
            var library = new ProfileLibrary(ConfigurationLoader.FindProfileDirectory(file), problems);
            var profiles = library.AllNames.Select(library.Find).OfType<Profile>().ToList();
            Print(["name", "protocol", "tags", "label"], profiles.Select(Describe), parsed.GetValue(json));
            if (problems.Count > 0)
            {
                throw Usage.Refuse(problems);
            }

            return ExitCode.Success;
        });
        return command;
    }

    private static TagValue[] Describe(Profile profile) =>
        [
            Output.TextCell(profile.Name),
            Output.TextCell(Names.Of(profile.Protocol)),
            TagValue.Of(profile.Tags.Count),
            Output.TextCell(profile.Label),
        ];

    private static TagValue[] Describe(TagDefinition tag)
    {
        var layout = tag.Layout;
        if (!tag.IsReadable && tag.Write is not null)
        {
            layout = tag.Write.Layout;
        }

        var place = layout switch
        {
            _ when tag.Compute is { } formula => $"= {formula.Text}",
            { Range: { } range, Bits: 1 } => $"{range} bit {layout.Bit}",
            { Range: { } range, Bits: { } bits } => $"{range} bits {layout.Bit}-{layout.Bit + bits - 1}",
            { Range: { } range } => $"{range}",
            { Ioa: { } ioa } => $"ioa {ioa}",
            { Fun: { } fun, Inf: { } inf } => $"fun {fun} inf {inf}",
            _ => null,
        };
        return
        [
            Output.TextCell(tag.Name),
            Output.TextCell(tag.Compute is null ? layout.ValueType : "computed"),
            Output.TextCell(tag.Unit),
            Output.TextCell(Names.Of(tag.Poll)),
            Output.TextCell(place),
            Output.TextCell(Values(layout, tag.Min, tag.Max)),
            Output.TextCell(WritableValues(tag)),
            Output.TextCell(tag.Label),
        ];
    }

    private static string? WritableValues(TagDefinition tag)
    {
        if (tag.Write is not { } rule)
        {
            return null;
        }

        if (rule.Values.Count > 0)
        {
            return string.Join('|', rule.Values);
        }

        return Values(rule.Layout, rule.Min, rule.Max) ?? "any";
    }

    private static string? Values(TagLayout layout, decimal? min, decimal? max)
    {
        if (layout.Enum is not null)
        {
            return string.Join('|', layout.Enum.Names.Values.Distinct());
        }

        if (min is null && max is null)
        {
            return null;
        }

        return $"{min}..{max}";
    }

    private static string? Shorten(TagValue cell, string column)
    {
        var maxLength = column == "label" ? MaxLabelLength : MaxCellLength;
        if (cell.IsNull)
        {
            return null;
        }

        return Names.Printable(cell.ToString(), maxLength);
    }

    private static void Print(string[] columns, IEnumerable<TagValue[]> rows, bool asJson)
    {
        if (asJson)
        {
            Output.PrintJson(json => Write(json, columns, rows));
        }
        else
        {
            Output.PrintTable(
                columns.Select(column => char.ToUpperInvariant(column[0]) + column[1..]),
                rows.Select(row => row.Zip(columns, Shorten))
            );
        }
    }

    private static void Write(Utf8JsonWriter json, string[] columns, IEnumerable<TagValue[]> rows)
    {
        json.WriteStartArray();
        foreach (var row in rows)
        {
            json.WriteStartObject();
            foreach (var (column, cell) in columns.Zip(row))
            {
                json.WritePropertyName(column);
                cell.WriteTo(json);
            }

            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
