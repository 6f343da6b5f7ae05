using System.Text;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Tests.Delivery;

public sealed class RecordTests
{
    private static readonly DateTimeOffset Time = new(2026, 3, 1, 10, 0, 0, 123, TimeSpan.Zero);
    private static readonly string?[] Texts = [null, "", "V", "°C", "м³/ч", "<b>\"\\\n&'+", "😀\u2028\0"];

    [Fact]
    public void A_stored_record_of_version_2_keeps_its_meaning()
    {
        // Gateway "g", boot 7, seq 300; then "a" = -2 V, and "b", bad for the reason "test".
        var record = Convert.FromHexString("02016707AC02" + "0B0161015603" + "1001620474657374");

        var message = Message.FromRecord(MessageKind.Data, "d", Time, record);

        Assert.Equal(
            """{"gateway":"g","device":"d","boot":7,"seq":300,"time":"2026-03-01T10:00:00.123Z","tags":{"a":"""
                + """{"value":-2,"unit":"V","quality":"good"},"b":{"value":null,"quality":"bad","reason":"test"}}}""",
            Encoding.UTF8.GetString(message.Payload.Span)
        );
    }

    [Fact]
    public void Any_tags_come_back_typed_and_as_the_JSON_that_version_1_stored()
    {
        var random = new Random(1);
        for (var round = 0; round < 500; round++)
        {
            var tags = RandomTags(random);
            var message = new MessageComposer("g", 7).Data("d", Time, tags);
            var version1 = Message.FromRecord(MessageKind.Data, "d", Time, AsVersion1(tags));
            var expected = tags.Select(change => new StoredTag(change.Tag.Name, change.Tag.Unit, change.Reading));

            Assert.Equal(Encoding.UTF8.GetString(version1.Payload.Span), Encoding.UTF8.GetString(message.Payload.Span));
            Assert.Equal(expected, message.ReadTags());
            Assert.Equal(
                expected.Select(tag => tag.Reading.Quality),
                version1.ReadTags().Select(tag => tag.Reading.Quality)
            );
        }
    }

    [Fact]
    public void A_damaged_record_gives_valid_JSON_or_nothing()
    {
        var random = new Random(2);
        var unreadable = 0;
        for (var round = 0; round < 2000; round++)
        {
            var record = new MessageComposer("g", 7).Data("d", Time, RandomTags(random)).Bytes;
            record[random.Next(1, record.Length)] = (byte)random.Next(256);
            var message = Message.FromRecord(MessageKind.Data, "d", Time, record);
            if (message.Payload.IsEmpty)
            {
                unreadable++;
                Assert.Empty(message.ReadTags());
            }
            else
            {
                System.Text.Json.JsonDocument.Parse(message.Payload).Dispose();
            }
        }

        Assert.InRange(unreadable, 1, 1999);
    }

    private static byte[] AsVersion1(TagChange[] tags)
    {
        var json = JsonPayload.Begin();
        json.WriteString("gateway", "g");
        json.WriteString("device", "d");
        json.WriteNumber("boot", 7);
        json.WriteNumber("seq", 1);
        json.WriteString("time", IsoTime.Format(Time));
        TagJson.WriteTags(json, tags);
        return JsonPayload.End(json);
    }

    private static TagChange[] RandomTags(Random random) =>
        [.. Enumerable.Range(0, random.Next(6)).Select(index => RandomTag(random, index))];

    private static TagChange RandomTag(Random random, int index)
    {
        TagValue[] values =
        [
            TagValue.Of(random.Next(2) == 0),
            TagValue.Of(random.NextInt64(long.MinValue, long.MaxValue) >> random.Next(64)),
            TagValue.OfUnsigned(ulong.MaxValue - (ulong)random.Next()),
            TagValue.Of((random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-300, 300))),
            TagValue.Of(random.Next(9999) / 100m),
            TagValue.Of(Texts[random.Next(1, Texts.Length)]!),
        ];
        var good = Reading.Good(values[random.Next(values.Length)]);
        Reading[] readings =
        [
            good,
            good.Doubted(Reasons.Test),
            Reading.Bad(Reasons.Stale),
            good with
            {
                SourceTime = Time,
            },
        ];
        var tag = new TagDefinition(index, $"tag_{index}", null!) { Unit = Texts[random.Next(Texts.Length)] };
        return new TagChange(tag, readings[random.Next(readings.Length)]);
    }
}
