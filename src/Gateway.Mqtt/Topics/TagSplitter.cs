using System.Globalization;
using System.Text;
using System.Text.Json;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Splits a JSON message by the members of its "tags". Each piece keeps the other members, and gains "part" and
/// "parts".
/// </summary>
internal static class TagSplitter
{
    // ,"part":N,"parts":N with six digits each.
    private const int NumberingBytes = 29;

    /// <returns>
    /// The message itself if it fits, or has no tags to split by. A tag that fits no piece is alone in one too large.
    /// </returns>
    public static List<ReadOnlyMemory<byte>> Split(ReadOnlyMemory<byte> message, int maxBytes)
    {
        if (message.Length <= maxBytes)
        {
            return [message];
        }

        var tags = FindTags(message.Span);
        if (tags.Count < 2)
        {
            return [message];
        }

        var head = message.Span[..tags[0].Start];
        var tail = message.Span[tags[^1].End..message.Span.LastIndexOf((byte)'}')];
        var room = maxBytes - head.Length - tail.Length - NumberingBytes - "}".Length;
        var runs = Pack(tags, room);
        List<ReadOnlyMemory<byte>> pieces = [];
        foreach (var run in runs)
        {
            var end = string.Create(
                CultureInfo.InvariantCulture,
                $",\"part\":{pieces.Count + 1},\"parts\":{runs.Count}}}"
            );
            byte[] piece = [.. head, .. message.Span[run.Start..run.End], .. tail, .. Encoding.UTF8.GetBytes(end)];
            pieces.Add(piece);
        }

        return pieces;
    }

    private static List<Extent> Pack(List<Extent> tags, int room)
    {
        List<Extent> runs = [tags[0]];
        foreach (var tag in tags.Skip(1))
        {
            if (tag.End - runs[^1].Start <= room)
            {
                runs[^1] = runs[^1] with { End = tag.End };
            }
            else
            {
                runs.Add(tag);
            }
        }

        return runs;
    }

    private static List<Extent> FindTags(ReadOnlySpan<byte> message)
    {
        try
        {
            var json = new Utf8JsonReader(message);
            json.Read();
            while (ReadName(ref json))
            {
                var isTags = json.ValueTextEquals("tags"u8);
                json.Read();
                if (isTags && json.TokenType == JsonTokenType.StartObject)
                {
                    var members = ReadMembers(ref json);

                    // The rest of the message is read only to find damage in it.
                    ReadMembers(ref json);
                    return members;
                }

                json.Skip();
            }

            return [];
        }
        catch (JsonException)
        {
            // Stores of version 1 hold finished JSON, which the disk may have damaged.
            return [];
        }
    }

    private static List<Extent> ReadMembers(ref Utf8JsonReader json)
    {
        List<Extent> members = [];
        while (ReadName(ref json))
        {
            var start = (int)json.TokenStartIndex;
            json.Skip();
            members.Add(new Extent(start, (int)json.BytesConsumed));
        }

        return members;
    }

    private static bool ReadName(ref Utf8JsonReader json) =>
        json.Read() && json.TokenType == JsonTokenType.PropertyName;

    private readonly record struct Extent(int Start, int End);
}
