using System.Text;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Sparkplug.Wire;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests.Sparkplug;

public sealed class PayloadTests
{
    private const string Timestamp = "08 01 ";
    private const string Tilt = "0A 04 74 69 6C 74 ";
    private static readonly CommandSource Source = new(SourceKind.Sparkplug, "", () => true);
    private static readonly DeviceMetrics Metrics = ReadMetrics();

    [Theory]
    [InlineData(Tilt + "58 05", "5")]
    [InlineData(Tilt + "20 01 50 FF FF FF FF 0F", "-1")]
    [InlineData(Tilt + "20 02 50 FE FF FF FF FF FF FF FF FF 01", "-2")]
    [InlineData(Tilt + "20 07 50 FF FF FF FF 0F", "4294967295")]
    [InlineData(Tilt + "20 08 58 FF FF FF FF FF FF FF FF FF 01", "18446744073709551615")]
    [InlineData(Tilt + "4A 02 FF FF C0 3E 01 58 05", "5")]
    [InlineData(Tilt + "50 05", "invalid_value")]
    [InlineData(Tilt + "20 04", "invalid_value")]
    [InlineData(Tilt + "38 01 58 05", "invalid_value")]
    [InlineData(Tilt + "20 01 50 FF 01", "invalid_value")]
    [InlineData(Tilt + "20 03 50 85 80 80 80 10", "invalid_value")]
    [InlineData(Tilt + "20 05 50 80 02", "invalid_value")]
    [InlineData(Tilt + "20 84 80 80 80 10 58 05", "invalid_value")]
    [InlineData(Tilt + "20 0A 69 00 00 00 00 00 00 F8 7F", "invalid_value")]
    [InlineData(Tilt + "20 09 65 A3 79 EB 4C", "invalid_value")]
    [InlineData(Tilt + "20 13 92 01 00", "invalid_value")]
    [InlineData(Tilt + "58 05 58 06", "malformed")]
    [InlineData(Tilt + "50 05 58 05", "malformed")]
    [InlineData(Tilt + Tilt + "58 05", "malformed")]
    [InlineData(Tilt + "5D 05 00 00 00", "malformed")]
    [InlineData(Tilt + "58", "malformed")]
    [InlineData(Tilt + "58 05 43", "malformed")]
    [InlineData(Tilt + "7A FF FF FF FF 07", "malformed")]
    [InlineData("0A 01 FF 58 05", "malformed")]
    [InlineData("58 05", "malformed")]
    public void A_value_has_one_sure_meaning_or_is_refused(string metric, string expected)
    {
        var command = Read([.. Hex.Parse(Timestamp), .. Nested(0x12, Hex.Parse(metric))]);
        Assert.Equal(expected, command.Refusal?.Reason ?? Assert.Single(command.Writes).Value.ToString());
    }

    [Fact]
    public void Size_count_and_time_are_bounded_and_nesting_is_not_entered()
    {
        var metric = Nested(0x12, Hex.Parse(Tilt + "58 05"));
        var deep = Enumerable.Range(0, 3000).Aggregate(Array.Empty<byte>(), (inner, _) => Nested(0x4A, inner));
        Assert.Null(Read([.. Hex.Parse(Timestamp), .. Nested(0x12, [.. Hex.Parse(Tilt + "58 05"), .. deep])]).Refusal);
        Assert.Contains(
            "more than 256 metrics",
            Read([.. Enumerable.Repeat(metric, 257).SelectMany(bytes => bytes)]).Refusal!.Message,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "more than 16384 bytes",
            Read([.. metric, .. Nested(0x2A, new byte[16384])]).Refusal!.Message,
            StringComparison.Ordinal
        );
        Assert.Contains("timestamp", Read(metric).Refusal!.Message, StringComparison.Ordinal);
        Assert.Contains(
            "timestamp",
            Read([.. Hex.Parse("08 FF FF FF FF FF FF FF FF 7F"), .. metric]).Refusal!.Message,
            StringComparison.Ordinal
        );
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
            StoredData.Read(new Message(MessageKind.Data, "dev", default, bytes), Metrics);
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

    private static byte[] Nested(byte tag, byte[] inner)
    {
        List<byte> bytes = [tag];
        for (var length = inner.Length; length > 0 || bytes.Count == 1; length >>= 7)
        {
            bytes.Add((byte)((length & 0x7F) | (length > 0x7F ? 0x80 : 0)));
        }

        return [.. bytes, .. inner];
    }

    private static (string Tag, Metric Metric) AnyMetric(Random random)
    {
        var (tag, whole) = (
            Metrics.All[random.Next(Metrics.All.Count)],
            random.NextInt64(long.MinValue, long.MaxValue) >> random.Next(64)
        );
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
