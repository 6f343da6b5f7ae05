using Gateway.Model;

namespace Gateway.Import;

/// <summary>The spellings of word orders.</summary>
internal static class OrderWords
{
    private static readonly Dictionary<string, WordOrder> Orders = CellText.Index(
        new Dictionary<WordOrder, string>
        {
            [WordOrder.ABCD] = "abcd ab abcdefgh big bigendian be mswfirst highwordfirst hilo",
            [WordOrder.CDAB] = "cdab ghefcdab wordswap wordswapped lswfirst lowwordfirst lohi",
            [WordOrder.BADC] = "badc ba badcfehg byteswap byteswapped",
            [WordOrder.DCBA] = "dcba hgfedcba",
        }
    );

    /// <summary>
    /// Two spellings are ambiguous, and give null: "BA" for a value of several registers, where it may name the words,
    /// and "lo-hi" for a value of one register, where it may name the bytes.
    /// </summary>
    public static WordOrder? Read(string cell, bool isWide)
    {
        var key = CellText.Key(cell.Replace("(", ""));
        var unclear = isWide ? "ba" : "lohi";
        if (key == unclear)
        {
            return null;
        }

        return Orders.TryGetValue(key, out var order) ? order : null;
    }
}
