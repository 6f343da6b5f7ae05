using Gateway.Model;

namespace Gateway.Verification;

/// <summary>Checks where tags lie, whatever they measure.</summary>
internal static class Placement
{
    private const int FewestForEmptyTable = 3;

    public static IEnumerable<Check> Checks(IReadOnlyList<TagDefinition> tags)
    {
        var numbers = Enumerable
            .Range(0, tags.Count)
            .Where(index => tags[index].Layout is { Bits: null, IsBoolean: false, IsText: false })
            .OrderBy(index => tags[index].Layout.Address)
            .ToArray();
        return [.. OverlapChecks(tags, numbers), .. TableChecks(tags, numbers)];
    }

    /// <param name="numbers">The positions of the tags that are numbers, in the order of their addresses.</param>
    private static IEnumerable<Check> OverlapChecks(IReadOnlyList<TagDefinition> tags, int[] numbers)
    {
        foreach (var (position, first) in numbers.Index())
        {
            // Tags in either table that a shift by one could make overlap.
            var reach = tags[first].Layout.Range!.Value.End + 1;
            foreach (var second in numbers.Skip(position + 1).TakeWhile(next => tags[next].Layout.Address < reach))
            {
                var areAliases = tags[first].Unit is not null && IsAlias(tags[first], tags[second]);
                if (!areAliases)
                {
                    yield return new Check([first, second], all => JudgeOverlap(all[first].Layout, all[second].Layout));
                }
            }
        }
    }

    private static IEnumerable<Check> TableChecks(IReadOnlyList<TagDefinition> tags, int[] numbers)
    {
        foreach (var table in numbers.GroupBy(index => tags[index].Layout.Table))
        {
            int[] members = [.. table.Where(index => tags[index].Write is null)];
            if (members.Length >= FewestForEmptyTable)
            {
                yield return new Check(members, all =>
                    JudgeEmptiness(members.Count(index => all[index].IsZero), members.Length)
                );
            }
            else if (numbers.Length - table.Count() >= FewestForEmptyTable)
            {
                foreach (var index in members)
                {
                    yield return new Check([index], all => JudgeStray(all[index], table.Key));
                }
            }
        }
    }

    // One register may be offered twice, such as in W and in kW.
    private static bool IsAlias(TagDefinition first, TagDefinition second) =>
        first.Layout.Range == second.Layout.Range
        && first.Unit != second.Unit
        && Meaning.Of(first).Quantity == Meaning.Of(second).Quantity;

    private static Doubt JudgeOverlap(TagLayout first, TagLayout second)
    {
        if (!first.Range!.Value.Overlaps(second.Range!.Value))
        {
            return Doubt.None;
        }

        var isView = first.Enum is not null || second.Enum is not null;
        if (isView)
        {
            return Doubt.Unusual;
        }

        return Doubt.Unlikely("they share a register");
    }

    // A tag that is nearly alone in its table may belong in the other one. That is a strong doubt only if it reads 0.
    private static Doubt JudgeStray(Sample sample, ModbusTable? table)
    {
        if (sample.Layout.Table != table)
        {
            return Doubt.None;
        }

        var weight = sample.IsZero ? 5 : 3.9;
        return new Doubt(weight, "it reads 0, and the other tags are in another table");
    }

    private static Doubt JudgeEmptiness(int zeros, int count)
    {
        if (zeros == count)
        {
            return Doubt.Unlikely("every tag of the table reads 0");
        }

        var isMostlyZero = zeros * 4 > count * 3;
        if (isMostlyZero)
        {
            return new Doubt(3.5);
        }

        return Doubt.None;
    }
}
