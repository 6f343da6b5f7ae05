using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Verification;

/// <param name="Results">What the tags would read after the change.</param>
internal sealed record Advice(Change Change, IReadOnlyList<string> Tags, IReadOnlyList<string> Results);

/// <param name="Advice">The best first. Empty if no one change explains the evidence.</param>
internal sealed record Finding(IReadOnlyList<string> Evidence, IReadOnlyList<Advice> Advice);

/// <param name="Confirmed">Tags whose place and scale fit.</param>
/// <param name="Plausible">Tags whose value is possible, though another scale might be too.</param>
/// <param name="Unjudged">Tags, by the reason why nothing can be said of them.</param>
internal sealed record VerifyReport(
    IReadOnlyList<Finding> Findings,
    IReadOnlyList<string> Confirmed,
    IReadOnlyList<string> Plausible,
    ILookup<string, string> Unjudged
);

/// <summary>Checks a Modbus profile against a live device. It only reads.</summary>
internal sealed class Verifier
{
    public const int MaxChanges = 50;
    private const int MaxExamples = 4;
    private readonly Profile _profile;
    private readonly TagDefinition[] _tags;
    private readonly RegisterSurvey _survey;

    /// <param name="read">Asks the device, at the profile's addresses.</param>
    public Verifier(Profile profile, Func<AddressRange, Task<RawRead>> read)
    {
        _profile = profile;
        _tags = [.. profile.Tags.Where(tag => tag.IsReadable && WhyNotRead(tag) is null)];
        _survey = new RegisterSurvey(profile.Modbus, read);
    }

    public async Task<VerifyReport> RunAsync(CancellationToken cancel)
    {
        await SurveyAsync(layout => layout);
        var diagnosis = new Diagnosis(_tags, _survey);

        // Registers that the profile does not name are read only when something looks wrong.
        if (diagnosis.HasStrongDoubt && _profile.Driver is null)
        {
            foreach (var change in Change.Shifts.Append(Change.OtherTable))
            {
                await SurveyAsync(change.Apply);
            }

            diagnosis = new Diagnosis(_tags, _survey);
        }

        List<Finding> findings = [];
        while (findings.Count < MaxChanges)
        {
            var remedies = diagnosis.FindRemedies(cancel);
            if (remedies.Count == 0)
            {
                break;
            }

            var best = remedies[0];
            var evidence = diagnosis.DoubtsAbout(best.Samples.Keys).Take(MaxExamples);
            findings.Add(
                new Finding(
                    [.. evidence.Select(entry => Describe(entry.Check, entry.Doubt, diagnosis.Samples))],
                    remedies.ConvertAll(remedy => Advise(remedy, diagnosis))
                )
            );
            diagnosis.Adopt(best);
        }

        findings.AddRange(Unexplained(diagnosis));
        return Report(findings, diagnosis);
    }

    private static string? WhyUnjudged(Diagnosis diagnosis, int tag)
    {
        var sample = diagnosis.Samples[tag];
        return sample switch
        {
            { State: SampleState.Unread } => "not read",
            { State: SampleState.Refused } => "the device refuses the address",
            { State: SampleState.Missing } => "the device gives a code for no value",
            { IsZero: false } when diagnosis.DoubtsAbout([tag]).Any() => "doubtful, but no change fits better",
            _ when !diagnosis.HasCriteria(tag) => "no range, and no measurement with a known unit",
            { IsZero: true } => "reads 0; try again under load",
            _ => null,
        };
    }

    private string? WhyNotRead(TagDefinition tag) =>
        tag switch
        {
            { Layout.Table: null } => "has no address of its own",
            { Vendor.Count: > 0 } when _profile.Driver is not null => "the driver converts it",
            _ => null,
        };

    private Task SurveyAsync(Func<TagLayout, TagLayout> place) =>
        _survey.ReadAsync(
            _tags
                .Select(tag => place(tag.Layout))
                .SelectMany(layout => new[] { layout.Range, layout.HighWord })
                .OfType<AddressRange>()
        );

    private string Show(int position, Sample sample)
    {
        var tag = _tags[position];
        if (sample.State != SampleState.Present)
        {
            return $"{tag.Name} at {sample.Layout.Range}";
        }

        return $"{tag.Name} = {sample.Reading.Value} {tag.Unit}".TrimEnd();
    }

    private string Describe(Check check, Doubt doubt, Sample[] samples)
    {
        var shown = check.Tags.Take(2 * MaxExamples).Select(tag => Show(tag, samples[tag]));
        return $"{string.Join(", ", shown)}: {doubt.Why}";
    }

    private Advice Advise(Remedy remedy, Diagnosis diagnosis)
    {
        var examples = remedy
            .Samples.Where(entry => entry.Value.State == SampleState.Present)
            .OrderByDescending(entry => diagnosis.DoubtsAbout([entry.Key]).Any(doubt => doubt.Check.Tags.Length == 1))
            .Take(MaxExamples);
        return new Advice(
            remedy.Change,
            [.. remedy.Samples.Keys.Order().Select(tag => _tags[tag].Name)],
            [.. examples.Select(entry => Show(entry.Key, entry.Value))]
        );
    }

    // A variant of a device may lack some registers, but not most of them.
    private IEnumerable<Finding> Unexplained(Diagnosis diagnosis)
    {
        var samples = diagnosis.Samples;
        var isMostlyRefused = samples.Count(sample => sample.State == SampleState.Refused) * 2 > samples.Length;
        var evidence = diagnosis
            .DoubtsAbout(Enumerable.Range(0, _tags.Length))
            .Where(entry =>
                entry.Doubt.IsImpossible
                || (isMostlyRefused && samples[entry.Check.Tags[0]].State == SampleState.Refused)
            )
            .Select(entry => Describe(entry.Check, entry.Doubt, samples))
            .Take(MaxChanges)
            .ToList();
        if (evidence.Count == 0)
        {
            return [];
        }

        return [new Finding(evidence, [])];
    }

    private VerifyReport Report(List<Finding> findings, Diagnosis diagnosis)
    {
        var named = findings
            .SelectMany(finding => finding.Advice.Take(1))
            .SelectMany(advice => advice.Tags)
            .ToHashSet();
        var unjudged = _profile
            .Tags.Where(tag => tag.IsReadable && WhyNotRead(tag) is not null)
            .Select(tag => (Why: WhyNotRead(tag)!, tag.Name))
            .ToList();
        List<string> confirmed = [];
        List<string> plausible = [];
        foreach (var (index, tag) in _tags.Index().Where(tag => !named.Contains(tag.Item.Name)))
        {
            var why = WhyUnjudged(diagnosis, index);
            if (why is not null)
            {
                unjudged.Add((why, tag.Name));
            }
            else if (diagnosis.IsScaleConfirmed(index))
            {
                confirmed.Add(tag.Name);
            }
            else
            {
                plausible.Add(tag.Name);
            }
        }

        return new VerifyReport(findings, confirmed, plausible, unjudged.ToLookup(tag => tag.Why, tag => tag.Name));
    }
}
