using System.Text;
using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Finds a sheet's encoding.</summary>
internal static partial class SheetText
{
    private const string Cyrillic = "windows-1251";
    private const string Western = "windows-1252";

    /// <param name="guessed">The code page, if one had to be chosen.</param>
    public static string Decode(byte[] bytes, string? named, out string? guessed)
    {
        guessed = null;
        if (named is not null)
        {
            return DecodeAs(bytes, named);
        }

        if (UnicodeText.TryDecode(bytes, out var text, out var badLine))
        {
            return text;
        }

        guessed = GuessCodePage(bytes)
            ?? throw new SheetException(
                "The text is not UTF-8, and its code page is not clear. Save it as UTF-8, or give --encoding, "
                    + "such as windows-1251 or windows-1252.",
                badLine
            );
        return DecodeAs(bytes, guessed);
    }

    private static string? GuessCodePage(byte[] bytes)
    {
        // A byte order mark means that the file is damaged Unicode.
        if (bytes is [0xEF, 0xBB, 0xBF, ..] or [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..])
        {
            return null;
        }

        // A Cyrillic word has only bytes above 127. An accented letter stands among ASCII letters.
        var raw = Encoding.Latin1.GetString(bytes);
        var wholeWords = WholeWord().Count(raw);
        var mixedWords = MixedWord().Count(raw);
        var cyrillic = DecodeAs(bytes, Cyrillic);
        if (wholeWords > 2 * mixedWords && LooksRussian(cyrillic))
        {
            return Cyrillic;
        }

        if (Utf8Letter().IsMatch(raw))
        {
            return null;
        }

        var readsTheSameInBoth = cyrillic == DecodeAs(bytes, Western);
        var hasOnlyAccents = wholeWords == 0 && mixedWords > 0;
        if (readsTheSameInBoth || hasOnlyAccents)
        {
            return Western;
        }

        return null;
    }

    // Other code pages also give Cyrillic when misread, but with capitals in the middle of words, or stray symbols.
    private static bool LooksRussian(string text) => 4 * OddCyrillic().Count(text) <= CyrillicWord().Count(text);

    private static string DecodeAs(byte[] bytes, string name)
    {
        try
        {
            var encoding = CodePagesEncodingProvider.Instance.GetEncoding(name)
                ?? Encoding.GetEncoding(name, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback);
            return encoding.GetString(bytes).TrimStart('\uFEFF');
        }
        catch (DecoderFallbackException)
        {
            throw new SheetException($"The file is not {name}.");
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new SheetException($"There is no encoding \"{name}\". Try windows-1251 or windows-1252.");
        }
    }

    [GeneratedRegex("(?<![A-Za-z\u00C0-\u00FF])[\u00C0-\u00FF]{3,}(?![A-Za-z])")]
    private static partial Regex WholeWord();

    [GeneratedRegex("[A-Za-z]{2}[\u00C0-\u00FF]|[\u00C0-\u00FF][a-z]{2}|[a-z][\u00B2\u00B3]")]
    private static partial Regex MixedWord();

    [GeneratedRegex("[\u00C2\u00C3\u00D0\u00D1][\u0080-\u00BF]")]
    private static partial Regex Utf8Letter();

    [GeneratedRegex("[А-я]{3,}")]
    private static partial Regex CyrillicWord();

    [GeneratedRegex("[а-я][А-Я]{3}|[А-я][\u0402-\u040F\u0452-\u045F]")]
    private static partial Regex OddCyrillic();
}
