using System.Text;
using System.Text.Unicode;

namespace Gateway.Model;

/// <summary>Between the text of a string tag and its bytes.</summary>
public static class TextEncodings
{
    private const byte ErasedByte = 0xFF;

    /// <returns>Null if there is no encoding of that name.</returns>
    public static Encoding? Find(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    /// <summary>The text up to the first zero, without padding.</summary>
    /// <param name="encoding">Null reads valid UTF-8 as that, and anything else as Latin-1.</param>
    public static string Decode(ReadOnlySpan<byte> bytes, Encoding? encoding)
    {
        if (encoding is UnicodeEncoding or UTF32Encoding)
        {
            return encoding.GetString(bytes).Split('\0')[0].TrimEnd('\uFFFF').Trim();
        }

        var end = bytes.IndexOf((byte)0);
        var text = end < 0 ? bytes : bytes[..end];

        // Erased memory pads a text with FF. In most code pages FF is also a letter, which ends many Russian words.
        // There it counts as padding only if two or more of them end the field.
        var mayBeLetter = encoding is { IsSingleByte: true } and not ASCIIEncoding;
        var isPaddedToTheEnd = end < 0 && text.EndsWith([ErasedByte, ErasedByte]);
        if (!mayBeLetter || isPaddedToTheEnd)
        {
            text = text.TrimEnd(ErasedByte);
        }

        encoding ??= Utf8.IsValid(text) ? Encoding.UTF8 : Encoding.Latin1;
        return encoding.GetString(text).Trim();
    }

    /// <param name="encoding">Null is Latin-1 for text that it can hold, and UTF-8 for the rest.</param>
    public static byte[] Encode(string text, Encoding? encoding)
    {
        encoding ??= text.AsSpan().ContainsAnyExceptInRange('\0', '\u00FF') ? Encoding.UTF8 : Encoding.Latin1;
        return encoding.GetBytes(text);
    }
}
