namespace Gateway.Iec60870.Iec101;

/// <summary>Works out which setting is wrong when a station's ASDU does not parse, or seems to be another's.</summary>
public static class SizeAdvice
{
    private const int FitsNamed = 2;

    /// <returns>
    /// The likeliest settings under which the ASDU is valid and the station's own, as in "CauseSize 2"; null if there
    /// are none.
    /// </returns>
    public static string? Suggest(ReadOnlyMemory<byte> bytes, FieldSizes sizes, int commonAddress)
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

        if (fits.Count == 0)
        {
            return null;
        }

        // A field read at the wrong place gives a large object address, and real ones tend to be small.
        var likeliest = fits.OrderBy(fit => fit.Changes.Count).ThenBy(fit => fit.FirstAddress).Take(FitsNamed);
        return string.Join(", or else ", likeliest.Select(fit => string.Join(" and ", fit.Changes)));
    }

    private static IEnumerable<FieldSizes> AllSizes(int linkAddress) =>
        from common in Enumerable.Range(1, 2)
        from cause in Enumerable.Range(1, 2)
        from address in Enumerable.Range(1, 3)
        select new FieldSizes(linkAddress, common, cause, address);

    private static IEnumerable<string> Changes(FieldSizes from, FieldSizes to)
    {
        if (to.CommonAddress != from.CommonAddress)
        {
            yield return $"CommonAddressSize {to.CommonAddress}";
        }

        if (to.Cause != from.Cause)
        {
            yield return $"CauseSize {to.Cause}";
        }

        if (to.ObjectAddress != from.ObjectAddress)
        {
            yield return $"ObjectAddressSize {to.ObjectAddress}";
        }
    }

    private sealed record Fit(List<string> Changes, int FirstAddress);
}
