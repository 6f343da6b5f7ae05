namespace Gateway.Import;

/// <summary>Compares two columns that both hold addresses.</summary>
internal static class AddressColumns
{
    /// <returns>The column to read, or null if the two do not give the same registers.</returns>
    public static int? Choose(Block block, int first, int second, ImportFindings findings)
    {
        int? Prefer(int chosen, int other, string why)
        {
            findings.Note(
                $"\"{block.NameOf(chosen)}\" was read as the address, and not \"{block.NameOf(other)}\": {why}."
            );
            return chosen;
        }

        foreach (var (one, other) in new[] { (first, second), (second, first) })
        {
            if (Agree(block, one, other, (a, b) => AddressText.Modicon($"{a}")?.Address == b))
            {
                return Prefer(one, other, "it also names the table");
            }

            if (IsOneBelow(block, one, other))
            {
                return Prefer(one, other, "of two that differ by 1, the lower is the wire's");
            }
        }

        if (!Agree(block, first, second, (a, b) => a == b))
        {
            return null;
        }

        return Headings.SaysHex(block.Header[first]) ? second : first;
    }

    public static bool IsOneBelow(Block block, int lower, int upper) =>
        Agree(block, lower, upper, (a, b) => a + 1 == b);

    // Nine rows in ten are enough, since long lists have typing errors.
    private static bool Agree(Block block, int one, int other, Func<int, int, bool> agree)
    {
        var compared = 0;
        var agreeing = 0;
        foreach (var row in block.Rows)
        {
            var a = Number(block, row, one);
            var b = Number(block, row, other);
            if (a is null || b is null)
            {
                continue;
            }

            compared++;
            if (agree(a.Value, b.Value))
            {
                agreeing++;
            }
        }

        return compared > 0 && 10 * agreeing >= 9 * compared;
    }

    private static int? Number(Block block, SheetRow row, int index) =>
        AddressText.Parse(row[index])?.First.Value(Headings.SaysHex(block.Header[index]));
}
