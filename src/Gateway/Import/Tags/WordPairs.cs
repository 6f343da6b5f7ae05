using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Joins neighbouring rows that are the high and the low word of one value.</summary>
internal static partial class WordPairs
{
    private static readonly string[] High = ["h", "hi", "high", "msw", "msb", "upper", "старшее", "старший", "高位"];
    private static readonly string[] Low = ["l", "lo", "low", "lsw", "lsb", "lower", "младшее", "младший", "低位"];
    private static readonly string[] WordHints = ["word", "msw", "lsw", "16", "слово"];
    private static readonly string[] LimitHints =
    [
        "limit",
        "alarm",
        "threshold",
        "setpoint",
        "set",
        "level",
        "warning",
        "trip",
        "speed",
    ];

    public static List<ListedTag> Join(List<ListedTag> tags, ImportOptions options, ImportFindings findings)
    {
        if (options.Pairs == PairHandling.Apart)
        {
            return tags;
        }

        List<ListedTag> result = [];
        for (var i = 0; i < tags.Count; i++)
        {
            var pair = PairAt(tags, i);
            if (pair is not null && (options.Pairs == PairHandling.Join || ShouldJoin(pair, findings)))
            {
                result.Add(Joined(pair));
                i++;
            }
            else
            {
                result.Add(tags[i]);
            }
        }

        return result;
    }

    private static Pair? PairAt(List<ListedTag> tags, int index)
    {
        if (index + 1 == tags.Count)
        {
            return null;
        }

        return Match(tags[index], tags[index + 1]) ?? Match(tags[index + 1], tags[index]);
    }

    private static Pair? Match(ListedTag high, ListedTag low)
    {
        if (
            !IsWord(high.Layout)
            || !IsWord(low.Layout)
            || high.Layout.Table != low.Layout.Table
            || high.Layout.Address == low.Layout.Address
        )
        {
            return null;
        }

        foreach (var highWords in high.Titles.Select(WordsOf))
        {
            foreach (var lowWords in low.Titles.Select(WordsOf).Where(words => words.Count == highWords.Count))
            {
                var differing = highWords.Zip(lowWords).Where(words => words.First != words.Second).ToList();
                if (differing is [var marks] && High.Contains(marks.First) && Low.Contains(marks.Second))
                {
                    return new Pair(high, low, highWords, marks.First);
                }
            }
        }

        return null;
    }

    private static List<string> WordsOf(string title) => CellText.Split(NameBitRanges(title));

    private static string NameBitRanges(string title) =>
        BitRange().Replace(title, range => range.Groups["low"].Success ? "low word" : "high word");

    [GeneratedRegex(
        "(bits? ?)?(?<![0-9])((?<low>0 ?[-~.]+ ?15)|16 ?[-~.]+ ?31)(?(1)| ?bits?)",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex BitRange();

    private static bool IsWord(TagLayout layout) =>
        layout is { Type: TagType.U16 or TagType.I16, Bits: null, Order: WordOrder.ABCD };

    // "High" and "low" also name two limits, or two speeds.
    private static bool ShouldJoin(Pair pair, ImportFindings findings)
    {
        if (pair.Words.Intersect(WordHints).Any())
        {
            findings.Note("Rows named as the high and the low word were joined; --pairs apart keeps them.");
            return true;
        }

        var isBracketed = pair.High.Titles.Any(title => title.Contains("(high)", StringComparison.OrdinalIgnoreCase));
        var areLimits = pair.Words.Intersect(LimitHints).Any() && !pair.Words.Contains("bitfield");
        var joins = pair.AreAdjacent && !areLimits && (pair.Mark is not ("high" or "upper") || isBracketed);
        var both = $"\"{pair.High.Titles[0]}\" and \"{pair.Low.Titles[0]}\"";
        var join = Choice.Of(PairHandling.Join).Gives("one value of 32 bits");
        var apart = Choice.Of(PairHandling.Apart).Gives("two values");
        if (joins)
        {
            findings.Warn(pair.High.Row, "joined pairs", $"{both} were joined as the words of one value.", join, apart);
        }
        else if (pair.AreAdjacent && !areLimits && pair.Words.TakeLast(2).Contains(pair.Mark))
        {
            findings.Warn(
                pair.High.Row,
                "pairs",
                $"{both} were kept apart, but may be the words of one value.",
                apart,
                join
            );
        }

        return joins;
    }

    private static ListedTag Joined(Pair pair)
    {
        var high = pair.High.Layout;
        var low = pair.Low.Layout;
        var isHighFirst = high.Address + 1 == low.Address;

        // The low word counts in the value's own steps, but some lists give the scale only once.
        var scaled = low.Scale == 1 && high.Scale < 1 ? high : low;
        var layout = scaled with
        {
            Type = high.IsSigned ? TagType.I32 : TagType.U32,
            Address = isHighFirst ? high.Address : low.Address,
            HighAddress = pair.AreAdjacent ? null : high.Address,
            Order = pair.AreAdjacent && !isHighFirst ? WordOrder.CDAB : WordOrder.ABCD,
        };

        return pair.High with
        {
            Name = TagNames.FromTextOrPlace(WithoutMark(pair.High.Titles[0]), layout),
            Layout = layout,
            Unit = pair.Low.Unit ?? pair.High.Unit,
            Label = pair.High.Label is null ? null : WithoutMark(pair.High.Label),
        };
    }

    private static string WithoutMark(string title)
    {
        title = NameBitRanges(title);
        var words = CellText.Split(title);
        var mark = words.FindLast(High.Contains);
        if (mark is null)
        {
            return title;
        }

        var start = title.LastIndexOf(mark, StringComparison.OrdinalIgnoreCase);
        var isAtEnd = CellText.Split(title[start..]).TrueForAll(word => word == mark || WordHints.Contains(word));
        if (isAtEnd && start > 0)
        {
            return title[..start].TrimEnd(' ', '_', '-', '(', '[', ',');
        }

        return title;
    }

    /// <param name="Words">The words of the high row's title.</param>
    /// <param name="Mark">The word that calls it the high one, such as "hi".</param>
    private sealed record Pair(ListedTag High, ListedTag Low, List<string> Words, string Mark)
    {
        public bool AreAdjacent => Math.Abs(High.Layout.Address - Low.Layout.Address) == 1;
    }
}
