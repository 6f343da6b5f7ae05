using Gateway.Model;

namespace Gateway.Verification;

/// <summary>A change to some tags, and what they would then read.</summary>
/// <param name="Gain">How much doubt it takes away, less its rarity.</param>
internal sealed record Remedy(Change Change, Dictionary<int, Sample> Samples, double Gain);

/// <summary>Compares tags with a device's registers, and searches for the changes that make them fit.</summary>
internal sealed class Diagnosis
{
    // A remedy must take away this much doubt in all, and this much of the strong doubts.
    private const double LeastGain = 4.2;
    private const double LeastStrongGain = 4;

    // A remedy whose gain is this near to the best is offered too.
    private const double TieMargin = 0.75;

    // Where all else is equal, a map is wrong as a whole, and a scale in as few tags as possible.
    private const double WideGainPerTag = 0.001;
    private const double NarrowGainPerTag = -0.05;
    private const int MaxAlternatives = 2;
    private readonly IReadOnlyList<TagDefinition> _tags;
    private readonly RegisterSurvey _survey;
    private readonly Meaning[] _meanings;
    private readonly Plausibility[] _plausibilities;
    private readonly UsualValues _usual;

    // For each tag, the position of the tag that its "scaleBy" names.
    private readonly int?[] _factors;
    private readonly Check[] _checks;
    private readonly ILookup<int, int> _checksOfTag;
    private readonly Doubt[] _doubts;
    private List<int[]>? _scopes;

    public Diagnosis(IReadOnlyList<TagDefinition> tags, RegisterSurvey survey)
    {
        _tags = tags;
        _survey = survey;
        _meanings = [.. tags.Select(Meaning.Of)];
        _usual = new UsualValues(
            isMains: _meanings.Any(meaning => meaning.Quantity is Quantity.Frequency or Quantity.PowerFactor),
            hasEngine: _meanings.Any(meaning => meaning.Has("engine"))
        );
        _plausibilities = [.. tags.Select((tag, index) => new Plausibility(tag, _meanings[index], _usual))];
        var positions = tags.Index().ToDictionary(tag => tag.Item.Name, tag => (int?)tag.Index);
        _factors = [.. tags.Select(tag => positions.GetValueOrDefault(tag.Layout.ScaleBy ?? ""))];
        Samples = new Sample[tags.Count];
        foreach (var index in FactorsFirst(Enumerable.Range(0, tags.Count)))
        {
            Samples[index] = Take(index, tags[index].Layout);
        }

        _checks =
        [
            .. _plausibilities.Select((own, index) => new Check([index], all => own.Judge(all[index]))),
            .. new Relations(_meanings, [.. tags.Select(tag => tag.Unit)], _usual).Checks,
            .. Placement.Checks(tags),
        ];
        _checksOfTag = _checks
            .SelectMany((check, index) => check.Tags.Select(tag => (Tag: tag, Check: index)))
            .ToLookup(pair => pair.Tag, pair => pair.Check);
        _doubts = Array.ConvertAll(_checks, check => check.Judge(Samples));
    }

    /// <summary>What each tag reads, with the remedies that have been adopted.</summary>
    public Sample[] Samples { get; }

    public bool HasStrongDoubt => Array.Exists(_doubts, doubt => doubt.IsStrong);

    /// <summary>The strong doubts that concern these tags, the heaviest first.</summary>
    public IEnumerable<(Check Check, Doubt Doubt)> DoubtsAbout(IEnumerable<int> tags) =>
        ChecksOf(tags)
            .Select(index => (Check: _checks[index], Doubt: _doubts[index]))
            .Where(entry => entry.Doubt.IsStrong)
            .OrderByDescending(entry => entry.Doubt.Weight);

    public bool HasCriteria(int tag) => _plausibilities[tag].HasCriteria;

    /// <summary>Whether a scale that is out by ten would have shown.</summary>
    public bool IsScaleConfirmed(int tag) =>
        _usual.IsNarrow(_meanings[tag])
        || _tags[tag].Layout.Enum is not null
        || _checksOfTag[tag].Any(index => _checks[index].Compares && _doubts[index].Weight < Doubt.Possible.Weight);

    /// <returns>The best remedy, then any of another kind that fit as well. Empty if none is convincing.</returns>
    public List<Remedy> FindRemedies(CancellationToken cancel)
    {
        var suspects = _checks.Where((_, index) => _doubts[index].IsStrong).SelectMany(check => check.Tags).ToHashSet();
        _scopes ??= Scopes.Of(_tags, _meanings);
        List<Remedy> remedies = [];
        foreach (var scope in _scopes.Where(suspects.Overlaps))
        {
            cancel.ThrowIfCancellationRequested();
            remedies.AddRange(Change.All.Select(change => Try(change, scope)).OfType<Remedy>());
        }

        var best = remedies.MaxBy(remedy => remedy.Gain);
        if (best is null)
        {
            return [];
        }

        var doubted = DoubtsAbout(best.Samples.Keys).SelectMany(entry => entry.Check.Tags).ToHashSet();
        return
        [
            .. remedies
                .Where(remedy => remedy.Gain >= best.Gain - TieMargin && doubted.Overlaps(remedy.Samples.Keys))
                .Where(remedy => remedy == best || IsRival(remedy, best))
                .OrderByDescending(remedy => remedy.Gain)
                .DistinctBy(remedy => (remedy.Change, PlaceOf(remedy, best)))
                .Take(1 + MaxAlternatives),
        ];
    }

    public void Adopt(Remedy remedy)
    {
        Put(remedy.Samples);
        foreach (var index in ChecksOf(remedy.Samples.Keys))
        {
            _doubts[index] = _checks[index].Judge(Samples);
        }
    }

    // One change is offered once for the best remedy's tags, and once for each other place.
    private static int? PlaceOf(Remedy remedy, Remedy best)
    {
        var sharesTags = remedy.Samples.Keys.Any(best.Samples.ContainsKey);
        if (sharesTags)
        {
            return null;
        }

        return remedy.Samples.Keys.Min();
    }

    private static bool IsNonZero(Sample sample) => sample is { State: SampleState.Present, IsZero: false };

    private static double StrongWeight(Doubt doubt) => doubt.IsStrong ? doubt.Weight : 0;

    // A rival makes the best remedy needless. A remedy for a second mistake does not.
    private bool IsRival(Remedy remedy, Remedy best) =>
        ChecksOf(remedy.Samples.Keys).Intersect(ChecksOf(best.Samples.Keys)).Any(index => _doubts[index].IsStrong);

    private IEnumerable<int> ChecksOf(IEnumerable<int> tags) => tags.SelectMany(tag => _checksOfTag[tag]).Distinct();

    private IEnumerable<int> FactorsFirst(IEnumerable<int> tags) => tags.OrderBy(index => _factors[index] is not null);

    private Sample Take(int tag, TagLayout layout)
    {
        var exponent = _factors[tag] is { } factor ? Samples[factor] : null;
        return Sample.Take(layout, _meanings[tag], _survey, exponent);
    }

    private void Put(Dictionary<int, Sample> samples)
    {
        foreach (var (index, sample) in samples)
        {
            Samples[index] = sample;
        }
    }

    /// <summary>
    /// Applies the change to <see cref="Samples"/>, weighs the result, and puts the old samples back.
    /// </summary>
    private Remedy? Try(Change change, int[] scope)
    {
        Dictionary<int, Sample> before = [];
        foreach (var index in FactorsFirst(scope))
        {
            var layout = change.Apply(Samples[index].Layout);
            if (layout != Samples[index].Layout)
            {
                before[index] = Samples[index];
                Samples[index] = Take(index, layout);
            }
        }

        var gainPerTag = change.IsUsuallyWide ? WideGainPerTag : NarrowGainPerTag;
        var gain = -change.Rarity + (before.Count * gainPerTag);
        var strongGain = 0.0;
        foreach (var index in ChecksOf(before.Keys))
        {
            var doubt = _checks[index].Judge(Samples);
            gain += _doubts[index].Weight - doubt.Weight;
            strongGain += StrongWeight(_doubts[index]) - StrongWeight(doubt);
        }

        var after = before.Keys.ToDictionary(index => index, index => Samples[index]);
        var isConvincing = gain >= LeastGain && strongGain >= LeastStrongGain && HasEvidence(change, before);
        Put(before);
        if (isConvincing)
        {
            return new Remedy(change, after, gain);
        }

        return null;
    }

    // Almost any absurd value can be scaled into a wide range, and unused registers read as a harmless 0.
    private bool HasEvidence(Change change, Dictionary<int, Sample> before)
    {
        if (before.Keys.Any(index => Samples[index].State == SampleState.Unread) && before.Count == 1)
        {
            return false;
        }

        if (change.IsUsuallyWide)
        {
            var showsValue = before.Keys.Any(index => IsNonZero(Samples[index]));
            var showedValue = before.Values.Any(IsNonZero);

            // If a value of several registers was refused, its address probably reached past the device's own value.
            var wasMisaligned =
                change.Mistake == Mistake.Address
                && before.Values.Any(sample => sample is { State: SampleState.Refused, Layout.Count: > 1 });
            return showsValue || showedValue || wasMisaligned;
        }

        return before.Keys.All(index => !_plausibilities[index].Judge(Samples[index]).IsImpossible);
    }
}
