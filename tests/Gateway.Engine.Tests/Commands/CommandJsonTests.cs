using System.Text;
using System.Text.Json;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Engine.Tests.Commands;

public sealed class CommandJsonTests
{
    private const string Whole =
        """{"id":"c-17","tag":"engine_mode","value":"run","expires":"2026-03-01T13:00:05.250+03:00","dryRun":true"""
        + ""","select":false,"token":"ab"}""";

    [Fact]
    public void Every_field_is_read()
    {
        var command = Parse(Whole);

        Assert.Equal(
            ("c-17", true, false, "ab", null),
            (command.Id, command.DryRun, command.Select, command.Token, command.Refusal)
        );
        Assert.Equal([new CommandedValue("engine_mode", TagValue.Of("run"))], command.Writes);
        Assert.Equal("2026-03-01T10:00:05.250Z", IsoTime.Format(command.Expires!.Value));
    }

    [Theory]
    [InlineData(
        """{"dryrun":true,"id":"a","tag":"t","value":1}""",
        "a",
        "no field \"dryrun\". Did you mean \"dryRun\"?"
    )]
    [InlineData("""{"id":"a","tag":"t","value":1,"dryRun":true,"dryRun":false}""", "a", "\"dryRun\" is given twice")]
    [InlineData("""{"id":"a","tag":"t","value":1,"v\u0061lue":2}""", "a", "\"value\" is given twice")]
    [InlineData("""{"id":"a","tag":"t","value":1,"dryRun":"true"}""", "a", "true or false")]
    [InlineData("""{"id":"a","tag":"t","value":1,"dryRun":null}""", "a", "true or false")]
    [InlineData("""{"id":"a","tag":"t","value":1,"select":true,"token":"x"}""", "a", "either selects")]
    [InlineData("""{"id":"a","tag":"t","value":1,"expires":"2026-03-01T10:00:05"}""", "a", "with its zone")]
    [InlineData("""{"id":"a","tag":"t","value":1,"expires":1772359205}""", "a", "with its zone")]
    [InlineData("""{"value":{"id":"b"},"id":"a","tag":"t"}""", "a", "\"value\" must be")]
    [InlineData("""{"id":"a","tag":"t"}""", "a", "\"value\" is missing")]
    [InlineData("""{"id":"a","tag":"t","value":1}{"dryRun":true}""", "a", "not valid JSON, at line 1, column 31")]
    [InlineData("""{"id":"a","tag":"t","value":1""", "a", "not valid JSON")]
    [InlineData("""{"id":"a","tag":"t","value":NaN}""", "a", "not valid JSON")]
    [InlineData("""{"id":"a","tag":"t","value":"\ud800"}""", "a", "UTF-8")]
    [InlineData("""{"id":"a","x":[[[[[[[[[[1]]]]]]]]]]}""", "a", "no field \"x\"")]
    [InlineData("""{"tag":"t","value":1}""", null, "\"id\" is missing")]
    [InlineData("""{"id":17,"tag":"t","value":1}""", null, "\"id\" must be text")]
    [InlineData("""{"id":"a\n","tag":"t","value":1}""", null, "control characters")]
    [InlineData("\"run\"", null, "a JSON object")]
    [InlineData("", null, "not valid JSON")]
    [InlineData("""{"values":{"t":{"id":"b"},"u":1},"id":"a"}""", "a", "\"t\" in \"values\" must be")]
    [InlineData("""{"id":"a","values":{"t":1,"\u0074":2}}""", "a", "\"t\" in \"values\" is given twice")]
    [InlineData("""{"id":"a","values":{"t":1},"values":{"u":1}}""", "a", "\"values\" is given twice")]
    [InlineData("""{"id":"a","values":{"t":1},"tag":"u","value":1}""", "a", "either")]
    [InlineData("""{"id":"a","values":{"t":1},"value":1}""", "a", "either")]
    [InlineData("""{"id":"a","values":{"":1}}""", "a", "1 to 128 characters")]
    [InlineData("""{"id":"a","values":{}}""", "a", "names no tag")]
    [InlineData("""{"values":[1],"id":"a"}""", "a", "must be an object")]
    [InlineData("""{"id":"a","values":{"t":1,"u":2""", "a", "not valid JSON")]
    [InlineData("""{"values":{"id":"a"}}""", null, "\"id\" is missing")]
    public void Anything_unclear_is_malformed_and_keeps_its_id(string json, string? id, string message)
    {
        var command = Parse(json);

        Assert.Equal((id, "malformed"), (command.Id, command.Refusal?.Reason));
        Assert.Contains(message, command.Refusal!.Message);
    }

    [Fact]
    public void Several_values_are_read_in_the_order_of_their_names()
    {
        var command = Parse("""{"values":{"speed":900,"mode":"auto","fan":true},"id":"c-18"}""");

        Assert.Null(command.Refusal);
        Assert.Equal(
            [new("fan", TagValue.Of(true)), new("mode", TagValue.Of("auto")), new("speed", TagValue.Of(900))],
            command.Writes
        );
    }

    [Fact]
    public void One_inexact_number_refuses_all_values() =>
        Assert.Equal("invalid_value", Parse("""{"id":"a","values":{"t":1e-400,"u":1}}""").Refusal?.Reason);

    [Fact]
    public void Mutations_of_several_values_are_refused_or_mean_what_another_parser_reads() =>
        Mutations.Run(["""{"id":"c-18","values":{"speed":900,"mode":"auto","fan":true}}"""u8.ToArray()], bytes =>
        {
            var command = CommandJson.Parse(bytes, GuardRig.Source(), "dev");
            if (command.Refusal is null)
            {
                var json = JsonElement.Parse(bytes, new JsonDocumentOptions { AllowDuplicateProperties = false });
                var tags = json.GetProperty("values").EnumerateObject().Select(member => member.Name);
                Assert.Equal(tags.Order(StringComparer.Ordinal), command.Writes.Select(write => write.Tag));
            }
        });

    [Fact]
    public void A_command_that_is_too_long_is_malformed_even_if_its_start_is_whole()
    {
        var command = Parse($"{Whole}{new string(' ', CommandJson.MaxBytes)}");

        Assert.Equal(("c-17", "The command is longer than 4096 bytes."), (command.Id, command.Refusal?.Message));
    }

    [Theory]
    [InlineData("25.450", "25.45", null)]
    [InlineData("1.5e3", "1500", null)]
    [InlineData("-0.0", "0", null)]
    [InlineData("18446744073709551615", "18446744073709551615", null)]
    [InlineData("-9007199254740993", "-9007199254740993", null)]
    [InlineData("0.30000000000000004", "0.30000000000000004", null)]
    [InlineData("1500.0000000000000001", null, "invalid_value")]
    [InlineData("1.00000000000000000000000000000000001", null, "invalid_value")]
    [InlineData("1e-400", null, "invalid_value")]
    [InlineData("1e400", null, "out_of_range")]
    public void A_number_is_taken_exactly_or_refused(string number, string? taken, string? reason)
    {
        var command = Parse($$"""{"id":"a","tag":"t","value":{{number}}}""");

        Assert.Equal(
            (taken, reason),
            (command.Writes[0].Value is { IsNumeric: true } value ? value.ToString() : null, command.Refusal?.Reason)
        );
    }

    [Fact]
    public void Every_double_survives_in_its_shortest_form()
    {
        var random = new Random(3);
        foreach (
            var number in Enumerable
                .Range(0, 5000)
                .Select(_ => (random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-12, 15)))
        )
        {
            Assert.Equal(
                TagValue.Of(number),
                Parse($$"""{"id":"a","tag":"t","value":{{TagValue.Of(number)}}}""").Writes[0].Value
            );
        }
    }

    [Fact]
    public void Mutations_are_refused_or_mean_what_another_parser_reads() =>
        Mutations.Run(
            [
                Encoding.UTF8.GetBytes(Whole),
                """{"id":"é","tag":"speed","value":-12.5e1}"""u8.ToArray(),
                """{"id":"s","tag":"b","value":true,"select":true}"""u8.ToArray(),
            ],
            bytes =>
            {
                var command = CommandJson.Parse(bytes, GuardRig.Source(), "dev");
                if (command.Refusal is null)
                {
                    var json = JsonElement.Parse(bytes, new JsonDocumentOptions { AllowDuplicateProperties = false });
                    Assert.Empty(
                        json.EnumerateObject()
                            .Select(member => member.Name)
                            .Except(["id", "tag", "value", "expires", "dryRun", "select", "token"])
                    );
                    Assert.Equal(
                        (json.GetProperty("id").GetString(), json.GetProperty("tag").GetString()),
                        (command.Id, command.Writes.Single().Tag)
                    );
                    Assert.Equal(json.TryGetProperty("dryRun", out var dryRun) && dryRun.GetBoolean(), command.DryRun);
                    Assert.True(
                        json.GetProperty("value") is not { ValueKind: JsonValueKind.Number } number
                            || number.GetDouble() == command.Writes[0].Value.AsDouble
                    );
                }
            }
        );

    [Fact]
    public void Mutations_of_values_pass_validation_only_within_the_rules()
    {
        using var rig = PlantRig.For(PumpModel.Profile, device: PumpModel.Writable).Start();
        string[] values =
        [
            "1500",
            "1490.0",
            "14e2",
            "-0",
            "79228162514264337593543950335",
            "1e-28",
            "18446744073709551615",
            "\"10\"",
        ];
        Mutations.Run([.. values.Select(Encoding.UTF8.GetBytes)], bytes =>
        {
            var command = CommandJson.Parse(
                [.. """{"id":"a","tag":"speed","value":"""u8, .. bytes, (byte)'}'],
                GuardRig.Source(),
                "dev"
            );
            if (ValidatedCommand.TryCreate(command, rig.Plant, out var validated, out _))
            {
                var speed = JsonElement.Parse(bytes).GetDecimal();
                Assert.True(speed is >= 0 and <= 1500 && speed % 10 == 0 && speed == validated.Writes[0].Raw.AsInteger);
            }
        });
    }

    private static Command Parse(string json) =>
        CommandJson.Parse(Encoding.UTF8.GetBytes(json), GuardRig.Source(), "dev");
}
