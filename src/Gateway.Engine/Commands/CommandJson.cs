using System.Globalization;
using System.Text;
using System.Text.Json;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>Parses a command strictly, so that nothing that was meant otherwise can operate.</summary>
public sealed class CommandJson
{
    public const int MaxBytes = 4096;
    public const int MaxIdLength = 128;
    private const int MaxDepth = 8;
    private const int MaxQuotedLength = 40;
    private static readonly string[] RequiredForOne = ["id", "tag", "value"];
    private static readonly string[] RequiredForSeveral = ["id", "values"];
    private static readonly string[] Fields = [.. RequiredForOne, "values", "expires", "dryRun", "select", "token"];

    // Sorted, since the order of a JSON object's members must not tell a repeat or a selection from its original.
    private readonly SortedDictionary<string, TagValue> _values = new(StringComparer.Ordinal);
    private readonly HashSet<string> _seen = [];
    private Command _command;
    private string? _tag;
    private TagValue _value;
    private string? _fault;

    private CommandJson(Command command) => _command = command;

    /// <returns>A command in any case. A bad one carries its refusal, and its id if that could be read.</returns>
    public static Command Parse(ReadOnlySpan<byte> payload, CommandSource source, string device)
    {
        var parser = new CommandJson(new Command(source, device, []));
        if (payload.Length > MaxBytes)
        {
            parser.NoteFault($"The command is longer than {MaxBytes} bytes.");
        }

        parser.ReadObject(payload[..Math.Min(payload.Length, MaxBytes)]);
        return parser.Finish();
    }

    private static string SignificantDigits(string number) =>
        string.Concat(number.TakeWhile(c => c is not ('e' or 'E')).Where(char.IsAsciiDigit)).Trim('0');

    private static bool IsName(string? text) => text is { Length: > 0 and <= MaxIdLength } && !text.Any(char.IsControl);

    private void ReadObject(ReadOnlySpan<byte> payload)
    {
        var reader = new Utf8JsonReader(payload, new JsonReaderOptions { MaxDepth = MaxDepth });
        try
        {
            if (!reader.Read() || reader.TokenType != JsonTokenType.StartObject)
            {
                NoteFault("A command is a JSON object with id, tag and value, or with id and values.");
                return;
            }

            // Reading goes on after a fault, to find the id that the answer needs.
            while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
            {
                var name = reader.GetString()!;
                reader.Read();
                ReadField(name, ref reader);
                reader.Skip();
            }

            // This read throws if anything but white space follows the object.
            reader.Read();
        }
        catch (JsonException error)
        {
            NoteFault(
                $"The command is not valid JSON, at line {error.LineNumber + 1}, column {error.BytePositionInLine + 1}."
            );
        }
        catch (InvalidOperationException)
        {
            NoteFault("The command is not valid UTF-8 text.");
        }
    }

    private void ReadField(string name, ref Utf8JsonReader reader)
    {
        var text = reader.TokenType == JsonTokenType.String ? reader.GetString() : null;
        if (!_seen.Add(name))
        {
            NoteFault($"The field \"{Names.Printable(name, MaxQuotedLength)}\" is given twice.");
            return;
        }

        switch (name)
        {
            case "id":
                _command = _command with { Id = ReadName(name, text) };
                break;
            case "token":
                _command = _command with { Token = ReadName(name, text) };
                break;
            case "tag":
                _tag = ReadName(name, text);
                break;
            case "dryRun":
                _command = _command with { DryRun = ReadFlag(name, reader.TokenType) };
                break;
            case "select":
                _command = _command with { Select = ReadFlag(name, reader.TokenType) };
                break;
            case "expires":
                _command = _command with { Expires = ReadExpiry(ref reader) };
                break;
            case "value":
                _value = ReadValue("\"value\"", ref reader);
                break;
            case "values":
                ReadValues(ref reader);
                break;
            default:
                NoteFault(
                    $"There is no field \"{Names.Printable(name, MaxQuotedLength)}\".{Names.Suggest(name, Fields)}"
                );
                break;
        }
    }

    private string? ReadName(string fieldName, string? text)
    {
        if (IsName(text))
        {
            return text;
        }

        NoteFault($"\"{fieldName}\" must be text of 1 to {MaxIdLength} characters, without control characters.");
        return null;
    }

    private bool ReadFlag(string fieldName, JsonTokenType token)
    {
        if (token is not (JsonTokenType.True or JsonTokenType.False))
        {
            NoteFault($"\"{fieldName}\" must be true or false.");
        }

        return token == JsonTokenType.True;
    }

    private DateTimeOffset? ReadExpiry(ref Utf8JsonReader reader)
    {
        // A time without a zone is refused, because it would be taken for the gateway's local time.
        var hasZone =
            reader.TokenType == JsonTokenType.String
            && reader.TryGetDateTime(out var time)
            && time.Kind != DateTimeKind.Unspecified;
        if (hasZone && reader.TryGetDateTimeOffset(out var expires))
        {
            return expires;
        }

        NoteFault("\"expires\" must be a time with its zone, such as 2026-03-01T10:00:05Z.");
        return null;
    }

    private void ReadValues(ref Utf8JsonReader reader)
    {
        if (reader.TokenType != JsonTokenType.StartObject)
        {
            NoteFault("\"values\" must be an object of tags and their values.");
            return;
        }

        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var tag = reader.GetString()!;
            var shown = $"\"{Names.Printable(tag, MaxQuotedLength)}\" in \"values\"";
            reader.Read();
            var value = ReadValue(shown, ref reader);
            reader.Skip();
            if (!IsName(tag))
            {
                NoteFault($"A tag in \"values\" must have 1 to {MaxIdLength} characters, without control characters.");
            }
            else if (!_values.TryAdd(tag, value))
            {
                NoteFault($"{shown} is given twice.");
            }
        }
    }

    private TagValue ReadValue(string place, ref Utf8JsonReader reader)
    {
        switch (reader.TokenType)
        {
            case JsonTokenType.Number:
                return ReadNumber(Encoding.ASCII.GetString(reader.ValueSpan));
            case JsonTokenType.String:
                return TagValue.Of(reader.GetString()!);
            case JsonTokenType.True or JsonTokenType.False:
                return TagValue.Of(reader.GetBoolean());
            case JsonTokenType.StartArray or JsonTokenType.StartObject:
                NoteFault($"{place} must be a number, text, true or false.");
                return TagValue.Null;
            default:
                return TagValue.Null;
        }
    }

    /// <summary>A number that a tag value cannot hold exactly is refused, never rounded.</summary>
    private TagValue ReadNumber(string text)
    {
        var nearest = double.Parse(text, CultureInfo.InvariantCulture);
        var value = TagValue.Of(nearest);

        // A decimal keeps the digits of a 64-bit integer, which a double would round.
        if (
            Math.Abs(nearest) >= 1
            && decimal.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var exact)
        )
        {
            value = TagValue.Of(exact);
        }

        if (SignificantDigits(value.ToString()) == SignificantDigits(text))
        {
            return value;
        }

        var asTyped = TagValue.Of(Names.Printable(text, MaxQuotedLength));
        if (Math.Abs(nearest) > ulong.MaxValue)
        {
            NoteRefusal(CommandReasons.OutOfRange, $"{asTyped} is too large to be written.");
        }
        else
        {
            NoteRefusal(CommandReasons.InvalidValue, $"{asTyped} has more digits than can be written.");
        }

        return asTyped;
    }

    private void NoteRefusal(string reason, string message) =>
        _command = _command with { Refusal = _command.Refusal ?? new Refusal(reason, message) };

    private Command Finish()
    {
        var hasSeveral = _seen.Contains("values");
        var required = hasSeveral ? RequiredForSeveral : RequiredForOne;
        var missing = Array.Find(required, name => !_seen.Contains(name));
        if (missing is not null)
        {
            NoteFault($"The field \"{missing}\" is missing.");
        }

        if (hasSeveral && (_seen.Contains("tag") || _seen.Contains("value")))
        {
            NoteFault("A command has either \"tag\" and \"value\", or \"values\".");
        }

        if (hasSeveral && _values.Count == 0)
        {
            NoteFault("\"values\" names no tag.");
        }

        if (_tag is not null)
        {
            _values[_tag] = _value;
        }

        if (_command is { Select: true, Token: not null })
        {
            NoteFault("A command either selects, or operates with a token.");
        }

        if (_fault is not null)
        {
            _command = _command with { Refusal = new Refusal(CommandReasons.Malformed, _fault) };
        }

        return _command with
        {
            Writes = [.. _values.Select(pair => new CommandedValue(pair.Key, pair.Value))],
        };
    }

    // Only the first fault is reported.
    private void NoteFault(string message) => _fault ??= message;
}
