using Gateway.Model;

namespace Gateway.Import;

/// <summary>
/// Finds values that overlap in part. They are a sign of a wrong type, or addresses that count bytes.
/// </summary>
internal static class Overlaps
{
    private const int LongestRead = 125;

    /// <summary>Removes both rows of each clash, since either may be the wrong one.</summary>
    public static List<ListedTag> Remove(List<ListedTag> tags, ImportOptions options, ImportFindings findings)
    {
        Dictionary<AddressRange, ListedTag> owners = [];
        HashSet<ListedTag> clashing = [];
        foreach (var tag in tags)
        {
            if (tag.Layout is not { Range: { } range, Bits: null, Count: <= LongestRead })
            {
                continue;
            }

            foreach (var register in range.Addresses())
            {
                if (owners.TryAdd(register, tag))
                {
                    continue;
                }

                var earlier = owners[register];
                var error = Clash(tag, earlier);
                if (error is null)
                {
                    continue;
                }

                if (clashing.Add(tag))
                {
                    findings.Reject(tag.Row, tag.Name, error);
                }

                if (clashing.Add(earlier) && options.SkipBadRows)
                {
                    findings.Reject(earlier.Row, earlier.Name, Clash(earlier, tag)!);
                }
            }
        }

        return tags.FindAll(tag => !clashing.Contains(tag));
    }

    private static RowException? Clash(ListedTag tag, ListedTag other)
    {
        var range = tag.Layout.Range;
        if (range != other.Layout.Range)
        {
            return new RowException(
                RowFault.Overlap,
                $"{range} overlaps {other.Layout.Range} of row {other.Row.Position}. Check both types and addresses."
            );
        }

        if (!IsByte(tag) || !IsByte(other))
        {
            return null;
        }

        return new RowException(
            RowFault.SharedByte,
            $"Row {other.Row.Position} is also a byte of {range}. Add a column \"bit\", "
                + $"with 8 for the high byte and 0 for the low one."
        );
    }

    private static bool IsByte(ListedTag tag) => tag.Layout.Type is TagType.U8 or TagType.I8;
}
