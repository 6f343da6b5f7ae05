using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Verification;

/// <summary>
/// Checks an iec101 profile against what the station has reported. A station states the address and the type of each
/// object, so only those can be checked, and nothing more has to be asked.
/// </summary>
internal sealed class StationVerifier(Device device)
{
    private const int MaxExamples = 8;
    private static readonly int[] Shifts = [-1, 1];

    private IEnumerable<TagDefinition> Objects =>
        device.Settings.Profile.Tags.Where(tag => tag is { IsReadable: true, Layout.Ioa: not null });

    /// <summary>The objects that the station has reported, and the profile does not name.</summary>
    private IEnumerable<TagDefinition> Unnamed => device.Tags.Skip(device.Settings.Profile.Tags.Count);

    /// <summary>The interrogation has reported each object, or has ended without it.</summary>
    public bool HasEveryObject() => Objects.All(tag => ReadingOf(tag).Reason != Reasons.Waiting);

    public VerifyReport Report()
    {
        List<Finding> findings = [];
        List<TagDefinition> missing = [];
        List<string> plausible = [];
        List<(string Why, string Name)> unjudged = [];
        foreach (var tag in Objects)
        {
            var reading = ReadingOf(tag);
            var wrongType = device.FindTypeNotice(tag);
            if (wrongType is not null)
            {
                findings.Add(new Finding([wrongType], [Advise(Mistake.Type, "set \"type\" to what arrives", [tag])]));
            }
            else if (reading.Reason == Reasons.NotAvailable)
            {
                missing.Add(tag);
            }
            else if (reading.Quality == Quality.Bad)
            {
                unjudged.Add(($"it has no value: {reading.Reason}", tag.Name));
            }
            else
            {
                plausible.Add(tag.Name);
            }
        }

        if (missing.Count > 0)
        {
            findings.Add(DescribeMissing(missing));
        }

        return new VerifyReport(findings, Confirmed: [], plausible, unjudged.ToLookup(tag => tag.Why, tag => tag.Name));
    }

    private static Advice Advise(Mistake mistake, string edit, List<TagDefinition> tags)
    {
        var change = new Change(mistake, edit, Rarity: 0, layout => layout);
        return new Advice(change, tags.ConvertAll(tag => tag.Name), ["the station's objects fit"]);
    }

    private static string Describe(TagDefinition tag) => $"{tag.Layout.Ioa} ({Names.Of(tag.Layout.Type)})";

    private Reading ReadingOf(TagDefinition tag) => device.Read(tag).Reading;

    private Finding DescribeMissing(List<TagDefinition> missing)
    {
        var examples = missing.Take(MaxExamples);
        List<string> evidence =
        [
            .. examples.Select(tag => $"{tag.Name} at {Describe(tag)}: the station does not report it"),
        ];
        var unnamed = Unnamed.ToList();
        if (unnamed.Count > 0)
        {
            var addresses = string.Join(", ", unnamed.Take(MaxExamples).Select(Describe));
            evidence.Add($"the station has objects that the profile does not name, such as {addresses}");
        }

        var reported = unnamed.Select(tag => (tag.Layout.Ioa, tag.Layout.Type)).ToHashSet();
        List<Advice> advice = [];
        foreach (var shift in Shifts)
        {
            if (missing.TrueForAll(tag => reported.Contains((tag.Layout.Ioa + shift, tag.Layout.Type))))
            {
                var edit = shift < 0 ? "subtract 1 from \"ioa\"" : "add 1 to \"ioa\"";
                advice.Add(Advise(Mistake.Address, edit, missing));
            }
        }

        return new Finding(evidence, advice);
    }
}
