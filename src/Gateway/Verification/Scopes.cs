using Gateway.Model;

namespace Gateway.Verification;

/// <summary>The sets of tags that one mistake may affect together.</summary>
internal static class Scopes
{
    private const int LargestGapInSection = 16;

    public static List<int[]> Of(IReadOnlyList<TagDefinition> tags, IReadOnlyList<Meaning> meanings)
    {
        var all = Enumerable.Range(0, tags.Count).ToArray();
        IEnumerable<int[]> By<T>(Func<TagLayout, Meaning, T> key) =>
            all.GroupBy(index => key(tags[index].Layout, meanings[index])).Select(group => group.ToArray());

        IEnumerable<int[]> scopes =
        [
            all,
            .. By((layout, _) => layout.Table),
            .. Sections(tags),
            .. By((layout, _) => layout.Type),
            .. By((layout, _) => (layout.Type, layout.Scale)),
            .. By((layout, meaning) => (Family(meaning.Quantity), layout.Scale)),
            .. By((layout, meaning) => (meaning.Quantity, layout.Scale)),
            .. By((_, meaning) => (meaning.Quantity, meaning.Circuit)),
            .. By((_, meaning) => (meaning.Quantity, meaning.Circuit, meaning.Phase.Length)),
            .. all.Select(index => new[] { index }),
        ];
        return [.. scopes.DistinctBy(scope => string.Join(' ', scope.Order()))];
    }

    private static Quantity Family(Quantity quantity) =>
        quantity is Quantity.ReactivePower or Quantity.ApparentPower ? Quantity.ActivePower : quantity;

    private static IEnumerable<int[]> Sections(IReadOnlyList<TagDefinition> tags)
    {
        List<int> section = [];
        foreach (var (index, tag) in tags.Index().OrderBy(tag => (tag.Item.Layout.Table, tag.Item.Layout.Address)))
        {
            var last = section.Count == 0 ? tag.Layout : tags[section[^1]].Layout;
            if (last.Table != tag.Layout.Table || tag.Layout.Address - last.Address > LargestGapInSection)
            {
                yield return [.. section];
                section.Clear();
            }

            section.Add(index);
        }

        yield return [.. section];
    }
}
