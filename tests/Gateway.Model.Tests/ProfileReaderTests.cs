using System.Text;
using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Model.Tests;

public partial class ProfileReaderTests
{
    private static readonly string[] DocumentedProfiles =
    [
        .. CodeBlock()
            .Matches(File.ReadAllText(Repository.PathOf("docs/reference/profiles.md")))
            .Select(match => match.Groups[1].Value),
    ];

    [Fact]
    public void Groups_formats_and_defaults_expand_as_documented()
    {
        var profile = Profiles.Read(DocumentedProfiles[1]);

        var cylinder = profile.FindTag("cylinder_20_temperature")!;
        Assert.Equal(
            (239, 0.03125m, "°C", "Cylinder 20"),
            (cylinder.Layout.Address, cylinder.Layout.Scale, cylinder.Unit, cylinder.Label)
        );
        Assert.Equal(new AddressRange(ModbusTable.Holding, 304, 2), profile.FindTag("current_c")!.Layout.Range);
        var tripped = profile.FindTag("tripped")!.Layout;
        Assert.Equal((7, 1, 1), (tripped.Address, tripped.Bit, tripped.Bits));
        Assert.Equal("on", profile.FindTag("heater")!.Layout.Enum!.Names[1]);
    }

    [Fact]
    public void A_write_keeps_its_tags_layout_but_for_what_it_names()
    {
        var tag = Profiles.Tag(""" "type": "u16", "bit": 4, "bits": 4, "scale": 0.5, "write": { "address": 9 } """);

        Assert.Equal(
            (9, null, 0.5m, false),
            (tag.Write!.Layout.Address, tag.Write.Layout.Bits, tag.Write.Layout.Scale, tag.Write.ReadBack)
        );
    }

    [Fact]
    public void Trailing_zeros_change_nothing() =>
        Assert.Equal("1500", $"{Profiles.Tag(""" "type": "u16", "max": 1500.00 """).Max}");

    [Fact]
    public void A_double_point_is_written_only_as_off_or_on()
    {
        var rule = Profiles
            .Read(
                """
                { "protocol": "iec101", "tags": { "breaker": { "ioa": 300, "type": "double",
                      "write": { "ioa": 5000 } } } }
                """
            )
            .Tags[0]
            .Write!;

        Assert.Equal(5000, rule.Layout.Ioa);
        Assert.Equal(["off", "on"], rule.Layout.Enum!.Names.Values);
    }

    [Fact]
    public void Every_error_is_reported_with_its_line_and_key()
    {
        var errors = Profiles.Errors(
            """
            { "protocol": "modbus", "tags": {
              "a": { "table": "holding", "adress": 1, "type": "u16" },
              "b c": { "table": "input", "address": 70000, "type": "word" } } }
            """
        );

        Assert.Contains("test.json:2: tags:a:adress: Unknown key. Did you mean \"address\"?", errors);
        Assert.Contains("test.json:3: tags:b c:address: Expected a whole number from 0 to 65535.", errors);
        Assert.Equal(5, errors.Count);
    }

    [Theory]
    [InlineData(""" "type": "u16", "bit": 16 """, "bit field")]
    [InlineData(""" "type": "f32", "bit": 1 """, "bit field")]
    [InlineData(""" "type": "u16", "scale": 0 """, "scale")]
    [InlineData(""" "type": "bool", "scale": 2 """, "Only a number")]
    [InlineData(""" "type": "string" """, "\"length\" is missing")]
    [InlineData(""" "type": "double" """, "not a type of modbus")]
    [InlineData(""" "type": "u16", "enum": "modes" """, "has no \"modes\"")]
    [InlineData(""" "type": "u16", "like": "volts" """, "has no \"volts\"")]
    [InlineData(""" "type": "u16", "type": "i16" """, "given twice")]
    [InlineData(""" "type": "u16", "write": { "min": 2, "max": 1 } """, "no more than")]
    [InlineData(""" "type": "u16", "write": { "table": "input" } """, "read-only")]
    [InlineData(""" "type": "u16", "write": { "maximum": 5 } """, "Unknown key")]
    [InlineData(
        """ "type": "u16", "enum": { "0": "stop" }, "write": { "stop": ["halt"] } """,
        "halt is listed but cannot be written"
    )]
    [InlineData(""" "type": "u16", "poll": "never" """, "at least one tag that can be read")]
    public void A_tag_that_makes_no_sense_is_refused(string fields, string message) =>
        Assert.Contains(message, Assert.Single(Profiles.Errors(Profiles.WithTag(fields))));

    [Fact]
    public void Groups_cannot_multiply_past_the_limit()
    {
        var tags = string.Join(',', Enumerable.Range(0, 30).Select(i => $$""" "t{{i}}_{n}": { "address": 0 } """));

        var errors = Profiles.Errors(
            $$"""
            { "protocol": "modbus", "defaults": { "table": "input", "type": "u16" },
              "groups": [{ "count": 1000, "tags": { {{tags}} } }] }
            """
        );

        Assert.Contains("at most 20000 tags", errors[0]);
    }

    [Fact]
    public void Mutations_give_a_profile_or_an_error()
    {
        string[] samples =
        [
            .. DocumentedProfiles,
            Profiles.WithTag(
                """
                "type": "i32", "scale": 0.5, "sentinels": [{ "from": 1, "to": 2 }], "vendor": { "id": "0x1" },
                "write": { "step": 2, "stop": [4], "feedback": { "when": "t > 1", "withinMs": 5 } }
                """
            ),
            """
                { "protocol": "iec101", "parameters": { "p": { "default": 1 } },
                  "tags": { "b": { "ioa": 3, "type": "double", "write": { "ioa": 5, "values": ["on"] } } } }
                """,
        ];
        Mutations.Run([.. samples.Select(Encoding.UTF8.GetBytes)], bytes =>
        {
            var problems = new Problems();
            Assert.Equal(ProfileReader.Read("test", bytes, "test.json", problems) is null, problems.Count > 0);
        });
    }

    [GeneratedRegex(@"```jsonc\n(\{.*?)```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();
}
