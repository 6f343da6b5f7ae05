using System.Text;

namespace Gateway.Model;

public static class UnicodeText
{
    private const char ByteOrderMark = '\uFEFF';

    /// <summary>Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.</summary>
    /// <param name="badLine">The line of the first byte that fits none of them.</param>
    public static bool TryDecode(ReadOnlySpan<byte> bytes, out string text, out int badLine)
    {
        // Without a mark, UTF-16 shows by the zero byte of a first character in ASCII.
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => new UTF32Encoding(bigEndian: false, false, throwOnInvalidCharacters: true),
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, false, throwOnInvalidCharacters: true),
            [0xFF, 0xFE, ..] or [_, 0, ..] => new UnicodeEncoding(bigEndian: false, false, throwOnInvalidBytes: true),
            [0xFE, 0xFF, ..] or [0, _, ..] => new UnicodeEncoding(bigEndian: true, false, throwOnInvalidBytes: true),
            _ => new UTF8Encoding(false, throwOnInvalidBytes: true),
        };
        try
        {
            text = encoding.GetString(bytes).TrimStart(ByteOrderMark);
            badLine = 0;
            return true;
        }
        catch (DecoderFallbackException error)
        {
            var goodBytes = bytes[..Math.Clamp(error.Index, 0, bytes.Length)];
            text = "";
            badLine = goodBytes.Count((byte)'\n') + 1;
            return false;
        }
    }
}
