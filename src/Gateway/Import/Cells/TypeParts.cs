using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Understands a number's type from its sign, kind and width, as in S_DWORD or "32-bit unsigned".</summary>
internal static partial class TypeParts
{
    /// <param name="key">Letters and digits only, in lower case.</param>
    /// <returns>Null unless every part is understood, and the parts agree.</returns>
    public static SpelledType? Read(string key)
    {
        var parts = Part().Matches(key).Select(part => part.Value).ToList();
        var isUnderstood = string.Concat(parts) == key && parts.Distinct().Count() == parts.Count;
        // SINT has 8 bits in PLCs and 16 in many lists.
        if (!isUnderstood || key is "sint" or "bits" or { Length: < 2 })
        {
            return null;
        }

        // An S is a sign at the start or after the width. Elsewhere it makes a plural, as in "8 bytes".
        var indexOfS = parts.IndexOf("s");
        if (indexOfS > 0 && !char.IsAsciiDigit(parts[indexOfS - 1][0]))
        {
            return null;
        }

        bool Has(params string[] words) => parts.Exists(words.Contains);
        var widths = parts.Select(WidthOf).OfType<int>().Distinct().ToList();
        if (widths.Count > 1)
        {
            return null;
        }

        if (Has("float", "real", "f", "fp", "ieee754", "ieee"))
        {
            var isInteger = Has("u", "unsigned", "int", "i", "integer");
            if (isInteger)
            {
                return null;
            }

            return Float(widths.FirstOrDefault(32));
        }

        var isPlainInteger = Has("int", "integer", "i", "long", "short");
        var isSigned = Has("signed", "s") || (isPlainInteger && !Has("unsigned", "u"));
        var namesKind = isPlainInteger || Has("signed", "unsigned", "enum", "bitmap", "bitfield", "bitmask", "flags");
        var namesOnlyWidth = parts.Count == 1 && !namesKind;
        if (namesOnlyWidth || (widths.Count == 0 && !namesKind))
        {
            return null;
        }

        var type = Integer(widths.FirstOrDefault(16), isSigned);
        if (type is null)
        {
            return null;
        }

        return new SpelledType(type.Value) { CanWiden = widths.Count == 0 };
    }

    public static TagType? Integer(int bits, bool isSigned) =>
        (bits, isSigned) switch
        {
            (8, true) => TagType.I8,
            (8, false) => TagType.U8,
            (16, true) => TagType.I16,
            (16, false) => TagType.U16,
            (32, true) => TagType.I32,
            (32, false) => TagType.U32,
            (48, true) => TagType.I48,
            (48, false) => TagType.U48,
            (64, true) => TagType.I64,
            (64, false) => TagType.U64,
            _ => null,
        };

    private static SpelledType? Float(int bits) =>
        bits switch
        {
            16 => new SpelledType(TagType.F16),
            32 => new SpelledType(TagType.F32),
            64 => new SpelledType(TagType.F64),
            _ => null,
        };

    private static int? WidthOf(string part) =>
        part switch
        {
            "8" or "byte" => 8,
            "16" or "word" or "short" => 16,
            "32" or "dword" or "long" => 32,
            "48" => 48,
            "64" or "qword" => 64,
            _ => null,
        };

    [GeneratedRegex(
        "unsigned|signed|integer|int|[dq]?word|long|short|byte|float|flags|real|ieee754|ieee|fp|enum"
            + "|bitmap|bitfield|bitmask|bits(?!igned|hort)|bit|value|16|32|48|64|8|[usift]"
    )]
    private static partial Regex Part();
}
