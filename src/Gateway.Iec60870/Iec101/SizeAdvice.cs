namespace Gateway.Iec60870.Iec101;

/// <summary>Works out which setting is wrong when a station's ASDU does not parse, or seems to be another's.</summary>
public static class SizeAdvice
{
    private const int FitsNamed = 2;

    /// <returns>
    /// The likeliest settings under which the ASDU is valid and the station's own, as in "CauseSize 2"; null if there
    /// are none.
    /// </returns>
    public static string? Suggest(ReadOnlyMemory<byte> bytes, FieldSizes sizes, int commonAddress) =>
        Describe(FindFits(bytes, sizes, commonAddress), between: " ");

    /// <returns>The same settings as a sentence, as in "Set CauseSize to 2."; null if there are none.</returns>
    internal static string? Instruct(ReadOnlyMemory<byte> bytes, FieldSizes sizes, int commonAddress)
    {
        var settings = Describe(FindFits(bytes, sizes, commonAddress), between: " to ");
        return settings is null ? null : $"Set {settings}.";
    }

    private static List<Fit> FindFits(ReadOnlyMemory<byte> bytes, FieldSizes sizes, int commonAddress)
    {
        List<Fit> fits = [];
        foreach (var other in AllSizes(sizes.LinkAddress))
        {
            var isValid = Asdu.Parse(bytes, other, out var asdu) == AsduParse.Valid;
            if (other != sizes && isValid && asdu.Count > 0 && asdu.CommonAddress == commonAddress)
            {
                fits.Add(new Fit([.. Changes(sizes, other)], asdu[0].Address));
            }
        }

        return fits;
    }

    /// <param name="between">What stands between a key and its size.</param>
    private static string? Describe(List<Fit> fits, string between)
    {
        if (fits.Count == 0)
        {
            return null;
        }

        // A field read at the wrong place gives a large object address, and real ones tend to be small.
        var likeliest = fits.OrderBy(fit => fit.Changes.Count).ThenBy(fit => fit.FirstAddress).Take(FitsNamed);
        string Spell(Fit fit) =>
            string.Join(" and ", fit.Changes.Select(change => $"{change.Key}{between}{change.Size}"));
        return string.Join(", or else ", likeliest.Select(Spell));
    }

    private static IEnumerable<FieldSizes> AllSizes(int linkAddress) =>
        from common in Enumerable.Range(1, 2)
        from cause in Enumerable.Range(1, 2)
        from address in Enumerable.Range(1, 3)
        select new FieldSizes(linkAddress, common, cause, address);

    private static IEnumerable<Setting> Changes(FieldSizes from, FieldSizes to)
    {
        if (to.CommonAddress != from.CommonAddress)
        {
            yield return new Setting("CommonAddressSize", to.CommonAddress);
        }

        if (to.Cause != from.Cause)
        {
            yield return new Setting("CauseSize", to.Cause);
        }

        if (to.ObjectAddress != from.ObjectAddress)
        {
            yield return new Setting("ObjectAddressSize", to.ObjectAddress);
        }
    }

    private readonly record struct Setting(string Key, int Size);

    private sealed record Fit(List<Setting> Changes, int FirstAddress);
}
