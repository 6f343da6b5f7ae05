using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace Gateway.Model;

/// <summary>Parses JSON as editors save it: with comments, trailing commas, a byte-order mark, or in UTF-16.</summary>
public sealed class DocumentParser
{
    public const int MaxBytes = 8 * 1024 * 1024;
    public const int MaxDepth = 32;

    /// <summary>Every object, list, text, number and flag counts as a value.</summary>
    public const int MaxValues = 500_000;

    /// <summary>Of one object or list. A map of registers and bits can have this many entries.</summary>
    public const int MaxMembers = 2 * 65_536;
    private const int ValuesPerHeapCheck = 4096;
    private const int MaxSharedTexts = 4096;
    private const int MaxSharedLength = 32;
    private readonly DocumentSource _source;
    private readonly byte[] _utf8;

    // Keys, types and units repeat on every line of a large file.
    private readonly HashSet<string> _sharedTexts = [];
    private int _values;
    private int _countedBytes;
    private int _line = 1;

    private DocumentParser(byte[] utf8, DocumentSource source)
    {
        _utf8 = utf8;
        _source = source;
    }

    /// <returns>The top object, or null after reporting why there is none.</returns>
    public static DocumentNode? Parse(ReadOnlySpan<byte> bytes, string file, Problems problems)
    {
        if (bytes.Length > MaxBytes)
        {
            problems.Add(new Place(file, 0, ""), $"The file is larger than {MaxBytes / 1024 / 1024} MiB.");
            return null;
        }

        var source = new DocumentSource(file, problems);

        // UTF-8 needs no decoding, which would take several times the file's size.
        if (Utf8.IsValid(bytes) && !bytes.Contains((byte)0))
        {
            return new DocumentParser(Normalise(bytes), source).ParseAll();
        }

        if (!UnicodeText.TryDecode(bytes, out var text, out var badLine))
        {
            problems.Add(new Place(file, badLine, ""), "The file is neither UTF-8 nor UTF-16. Save it as UTF-8.");
            return null;
        }

        return new DocumentParser(Normalise(Encoding.UTF8.GetBytes(text)), source).ParseAll();
    }

    /// <summary>A copy without byte-order marks, in which every line ends with a line feed.</summary>
    private static byte[] Normalise(ReadOnlySpan<byte> utf8)
    {
        while (utf8.StartsWith(Encoding.UTF8.Preamble))
        {
            utf8 = utf8[Encoding.UTF8.Preamble.Length..];
        }

        var copy = new byte[utf8.Length - utf8.Count("\r\n"u8)];
        var length = 0;
        for (var index = 0; index < utf8.Length; index++)
        {
            if (!utf8[index..].StartsWith("\r\n"u8))
            {
                copy[length++] = utf8[index];
            }
        }

        copy.AsSpan().Replace((byte)'\r', (byte)'\n');
        return copy;
    }

    private DocumentNode? ParseAll()
    {
        var options = new JsonReaderOptions
        {
            CommentHandling = JsonCommentHandling.Skip,
            AllowTrailingCommas = true,
            MaxDepth = MaxDepth,
        };
        var reader = new Utf8JsonReader(_utf8, options);
        try
        {
            reader.Read();
            var root = ParseValue(ref reader, "", parent: null);

            // This read throws if another value follows the first.
            reader.Read();
            return root.Expect(root.IsObject, "an object, { }") ? root : null;
        }
        catch (JsonException error)
        {
            // The reader's own message quotes the text, which could be a password.
            var cause = "Look for a missing comma, bracket or straight double quote, or a lone backslash.";
            if (reader.CurrentDepth >= MaxDepth - 1)
            {
                cause = $"It is nested deeper than {MaxDepth} levels.";
            }

            var line = (int)(error.LineNumber ?? 0) + 1;
            Report(line, $"This is not valid JSON, at column {error.BytePositionInLine + 1}. {cause}");
        }
        catch (InvalidOperationException)
        {
            Report(LineAt(reader.TokenStartIndex), "A \\u escape is half of a character.");
        }
        catch (InvalidDataException limit)
        {
            Report(LineAt(reader.TokenStartIndex), limit.Message);
        }

        return null;
    }

    private DocumentNode ParseValue(ref Utf8JsonReader reader, string key, DocumentNode? parent)
    {
        CountValue();
        var (kind, scalar) = reader.TokenType switch
        {
            JsonTokenType.StartObject => (NodeKind.Object, null),
            JsonTokenType.StartArray => (NodeKind.Array, null),
            JsonTokenType.String => (NodeKind.String, reader.GetString()),
            JsonTokenType.Null => (NodeKind.Null, null),
            _ => (NodeKind.Literal, Encoding.UTF8.GetString(reader.ValueSpan)),
        };
        var line = LineAt(reader.TokenStartIndex);
        var node = new DocumentNode(key, kind, scalar is null ? null : Share(scalar), parent, _source, line);
        if (node.IsObject || node.IsArray)
        {
            node.SetChildren(ParseChildren(ref reader, node));
        }

        return node;
    }

    private DocumentNode[] ParseChildren(ref Utf8JsonReader reader, DocumentNode parent)
    {
        List<DocumentNode> children = [];
        var keys = parent.IsObject ? new HashSet<string>(StringComparer.OrdinalIgnoreCase) : null;
        var repeats = 0;
        while (reader.Read() && reader.TokenType is not (JsonTokenType.EndObject or JsonTokenType.EndArray))
        {
            if (children.Count + repeats == MaxMembers)
            {
                throw new InvalidDataException($"An object or a list has at most {MaxMembers} members.");
            }

            string key;
            if (parent.IsObject)
            {
                key = reader.GetString()!;
                reader.Read();
            }
            else
            {
                key = children.Count.ToString(CultureInfo.InvariantCulture);
            }

            var child = ParseValue(ref reader, Share(key), parent);
            if (keys is null || keys.Add(child.Key))
            {
                children.Add(child);
            }
            else
            {
                repeats++;
                child.Report("This key is given twice. Keys that differ only in case count as the same.");
            }
        }

        return [.. children];
    }

    /// <exception cref="InvalidDataException">The file has too many values, or the heap is nearly full.</exception>
    private void CountValue()
    {
        _values++;
        if (_values > MaxValues)
        {
            throw new InvalidDataException($"A file has at most {MaxValues} values.");
        }

        if (_values % ValuesPerHeapCheck == 0 && HeapRoom.IsShort())
        {
            throw new InvalidDataException(HeapRoom.Shortage);
        }
    }

    /// <summary>An equal string that is in use already, or else this one.</summary>
    private string Share(string text)
    {
        if (text.Length > MaxSharedLength)
        {
            return text;
        }

        if (_sharedTexts.TryGetValue(text, out var shared))
        {
            return shared;
        }

        if (_sharedTexts.Count == MaxSharedTexts)
        {
            _sharedTexts.Clear();
        }

        _sharedTexts.Add(text);
        return text;
    }

    private void Report(int line, string message) => _source.Problems.Add(new Place(_source.Name, line, ""), message);

    // Positions only grow, so each call counts the line feeds since the last one.
    private int LineAt(long position)
    {
        _line += _utf8.AsSpan(_countedBytes, (int)position - _countedBytes).Count((byte)'\n');
        _countedBytes = (int)position;
        return _line;
    }
}
