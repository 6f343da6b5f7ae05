using System.Text;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Sparkplug.Wire;
using Gateway.Rig;
using Gateway.Testing;
using Field = Gateway.Mqtt.Tests.Sparkplug.Proto.MetricField;
using WireType = Gateway.Mqtt.Tests.Sparkplug.Proto.WireType;

namespace Gateway.Mqtt.Tests.Sparkplug;

public sealed class PayloadTests
{
    private static readonly string Tilt = Proto.Name("tilt");
    private static readonly string Five = Proto.LongValue(5);
    private static readonly CommandSource Source = new(SourceKind.Sparkplug, "", () => true);
    private static readonly DeviceMetrics Metrics = ReadMetrics();

    public static TheoryData<string, string> Values =>
        new()
        {
            { Tilt + Five, "5" },
            { Tilt + Proto.OfType(Proto.Int8) + Proto.IntValue(uint.MaxValue), "-1" },
            { Tilt + Proto.OfType(Proto.Int16) + Proto.IntValue(ulong.MaxValue - 1), "-2" },
            { Tilt + Proto.OfType(Proto.UInt32) + Proto.IntValue(uint.MaxValue), "4294967295" },
            { Tilt + Proto.OfType(Proto.UInt64) + Proto.LongValue(ulong.MaxValue), "18446744073709551615" },
            { Tilt + Proto.Nested(Field.Properties, "FFFF") + Proto.Number(Field.Unknown, 1) + Five, "5" },
            { Tilt + Proto.IntValue(5), "invalid_value" },
            { Tilt + Proto.OfType(Proto.Int64), "invalid_value" },
            { Tilt + Proto.Number(Field.IsNull, 1) + Five, "invalid_value" },
            { Tilt + Proto.OfType(Proto.Int8) + Proto.IntValue(255), "invalid_value" },
            { Tilt + Proto.OfType(Proto.Int32) + Proto.IntValue((1UL << 32) + 5), "invalid_value" },
            { Tilt + Proto.OfType(Proto.UInt8) + Proto.IntValue(256), "invalid_value" },
            { Tilt + Proto.OfType((1UL << 32) + Proto.Int64) + Five, "invalid_value" },
            { Tilt + Proto.OfType(Proto.Double) + Proto.DoubleValue(double.NaN), "invalid_value" },
            { Tilt + Proto.OfType(Proto.Float) + Proto.FloatValue(123_456_792f), "invalid_value" },
            { Tilt + Proto.OfType(Proto.Template) + Proto.Nested(Field.TemplateValue, ""), "invalid_value" },
            { Tilt + Five + Proto.LongValue(6), "malformed" },
            { Tilt + Proto.IntValue(5) + Five, "malformed" },
            { Tilt + Tilt + Five, "malformed" },
            { Tilt + Proto.Key(Field.LongValue, WireType.Fixed32) + "05000000", "malformed" },
            { Tilt + Proto.Key(Field.LongValue, WireType.Varint), "malformed" },
            { Tilt + Five + Proto.Key(Field.Metadata, WireType.StartGroup), "malformed" },
            { Tilt + Proto.Key(Field.StringValue, WireType.LengthDelimited) + Proto.Varint(int.MaxValue), "malformed" },
            { Proto.Nested(Field.Name, "FF") + Five, "malformed" }, // Not UTF-8
            { Five, "malformed" },
        };

    [Theory]
    [MemberData(nameof(Values))]
    public void A_value_has_one_sure_meaning_or_is_refused(string metric, string expected)
    {
        var command = Read(Proto.Timestamp(1) + Proto.Metric(metric));
        Assert.Equal(expected, command.Refusal?.Reason ?? Assert.Single(command.Writes).Value.ToString());
    }

    [Fact]
    public void Size_count_and_time_are_bounded_and_nesting_is_not_entered()
    {
        var metric = Proto.Metric(Tilt + Five);
        var deep = Enumerable.Range(0, 3000).Aggregate("", (inner, _) => Proto.Nested(Field.Properties, inner));
        var longBody = Proto.Nested(Proto.PayloadField.Body, Convert.ToHexString(new byte[16384]));

        Assert.Null(Read(Proto.Timestamp(1) + Proto.Metric(Tilt + Five + deep)).Refusal);
        Assert.Contains("more than 256 metrics", Read(string.Concat(Enumerable.Repeat(metric, 257))).Refusal!.Message);
        Assert.Contains("more than 16384 bytes", Read(metric + longBody).Refusal!.Message);
        Assert.Contains("timestamp", Read(metric).Refusal!.Message);
        Assert.Contains("timestamp", Read(Proto.Timestamp(long.MaxValue) + metric).Refusal!.Message);
    }

    [Fact]
    public void Any_command_reads_back_exactly_and_none_of_its_beginnings_runs()
    {
        var random = new Random(8);
        using var writer = new PayloadWriter();
        for (var i = 0; i < 1000; i++)
        {
            var writes = Enumerable.Range(0, random.Next(1, 5)).Select(_ => AnyMetric(random)).ToList();
            writes.ForEach(write => writer.Add(write.Metric));
            var bytes = writer.End(DateTimeOffset.UnixEpoch.AddDays(20_000), seq: null);
            var command = Read(bytes);
            Assert.Null(command.Refusal);
            Assert.Equal(writes.Select(write => new CommandedValue(write.Tag, write.Metric.Value)), command.Writes);
            Assert.NotNull(Read(bytes[..random.Next(bytes.Length)]).Refusal);
        }
    }

    [Fact]
    public void Commands_survive_Mutations_and_write_only_tags_that_they_name()
    {
        var random = new Random(9);
        using var writer = new PayloadWriter();
        var samples = Enumerable
            .Range(0, 40)
            .Select(_ =>
            {
                writer.AddProperty("Quality", DataType.Int32, TagValue.Of(192));
                writer.Add(AnyMetric(random).Metric);
                writer.Add(AnyMetric(random).Metric);
                return writer.End(DateTimeOffset.UnixEpoch.AddDays(20_000), seq: 1);
            })
            .ToList();
        Mutations.Run(samples, bytes =>
        {
            foreach (var write in Read(bytes) is { Refusal: null } command ? command.Writes : [])
            {
                using var alias = new MessageWriter();
                alias.Varint(MetricField.Alias, Metrics.Find(write.Tag)!.Alias);
                Assert.True(
                    bytes.AsSpan().IndexOf(alias.End().Span[1..]) >= 0
                        || bytes.AsSpan().IndexOf(Encoding.UTF8.GetBytes(write.Tag)) >= 0
                );
                Assert.False(write.Value.IsNull);
            }
        });
    }

    [Fact]
    public void Host_states_survive_Mutations()
    {
        var sample = Encoding.UTF8.GetBytes(Host.State(online: false, 1700000000000));
        Assert.Equal(new HostState(false, 1700000000000), HostState.Read(sample));
        Mutations.Run([sample], bytes => Assert.False(HostState.Read(bytes) is { IsOnline: true }));
    }

    [Fact]
    public void Stored_data_survives_Mutations_and_loses_only_tags_that_changed_their_meaning()
    {
        var sample =
            """
            {"tags":{"level":{"value":1.5,"unit":"°C","quality":"uncertain","reason":"blocked",
                  "sourceTime":"2026-03-01T10:00:00.123Z"},
              "speed":{"value":7,"unit":"Hz","quality":"good"},"gone":{"value":1,"quality":"good"},
              "tilt":{"value":null,"quality":"bad","reason":"stale"}}}
            """u8.ToArray();
        static List<MetricReading> ReadStored(byte[] bytes) =>
            StoredData.Read(new Message(MessageKind.Data, "dev", default, bytes), Metrics, out _);
        var level = Reading.Good(TagValue.Of(1.5)).Doubted("blocked") with
        {
            SourceTime = DateTimeOffset.FromUnixTimeMilliseconds(1772359200123),
        };
        Assert.Equal(
            [("level", level), ("tilt", Reading.Bad("stale"))],
            ReadStored(sample).Select(item => (item.Metric.Name, item.Reading))
        );

        using var writer = new PayloadWriter();
        Mutations.Run([sample], bytes =>
        {
            var readings = ReadStored(bytes);
            readings.ForEach(item => item.Metric.WriteData(writer, item.Reading, default, isHistorical: true));
            Assert.Equal(readings.Count, PayloadReader.Read(writer.End(default, 0)).Metrics.Count);
        });
    }

    [Theory]
    [InlineData("{}", "Group")]
    [InlineData("""{ "Group": "a/b" }""", "one level of a topic")]
    [InlineData("""{ "Group": "STATE" }""", "Choose another group")]
    [InlineData("""{ "Group": "a", "PrimaryHost": "#" }""", "one level of a topic")]
    [InlineData("""{ "Group": "a", "PrimaryHots": "b" }""", "PrimaryHost")]
    public void A_wrong_section_is_reported(string section, string expected)
    {
        var problems = new Problems();
        SparkplugSettings.Read(DocumentParser.Parse(Encoding.UTF8.GetBytes(section), "test.json", problems), "t");
        Assert.Contains(expected, problems.ToString(), StringComparison.Ordinal);
    }

    private static Command Read(byte[] payload) =>
        DeviceCommand.Read(payload, Source, "dev", Metrics, TimeSpan.FromDays(1));

    private static Command Read(string payload) => Read(Hex.Parse(payload));

    private static (string Tag, Metric Metric) AnyMetric(Random random)
    {
        var tag = Metrics.All[random.Next(Metrics.All.Count)];
        var whole = random.NextInt64(long.MinValue, long.MaxValue) >> random.Next(64);
        var (type, value) = random.Next(6) switch
        {
            0 => (DataType.Boolean, TagValue.Of(whole < 0)),
            1 => (DataType.Int32, TagValue.Of((int)whole)),
            2 => (DataType.Int64, TagValue.Of(whole)),
            3 => (DataType.UInt64, TagValue.OfUnsigned((ulong)whole)),
            4 => (DataType.Double, TagValue.Of(whole * random.NextDouble())),
            _ => (DataType.String, TagValue.Of($"é{whole}")),
        };
        var naming = random.Next(3);
        return (
            tag.Name,
            new Metric(naming == 0 ? null : tag.Name, naming == 1 ? null : tag.Alias, type, value, default)
        );
    }

    private static DeviceMetrics ReadMetrics()
    {
        using var rig = PlantRig.For(Site.Profile).Start();
        return DeviceMetrics.Of(rig.Plant.Devices[0]);
    }
}
