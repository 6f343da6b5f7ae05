using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>How a message with values came.</summary>
/// <param name="TrueAt">The timestamp at which its values were true.</param>
/// <param name="AskedAt">The earliest time of the request that it answers, if any.</param>
internal readonly record struct Arrival(long TrueAt, bool InClass2, long? AskedAt);

/// <summary>
/// Puts a station's monitored objects into its tags. An object is an address and a type, since some stations number
/// each type from 1.
/// </summary>
internal sealed class StationValues
{
    private readonly IDeviceContext _context;
    private readonly StationMap _map;
    private readonly ObjectWatch _watch;
    private readonly Housekeeping _due;
    private readonly Iec101Dialect _dialect;
    private readonly ChangePairs _pairs;
    private readonly OvertakingReports _overtaking = new();

    // A vendor's station has one object at each address, whose type depends on its settings.
    private readonly bool _hasOneObjectAtEachAddress;

    // The indexes of the tags that have come in their own type.
    private readonly HashSet<int> _confirmedTags = [];

    /// <param name="dialect">Null for a station that keeps to the standard.</param>
    public StationValues(
        IDeviceContext context,
        StationMap map,
        ObjectWatch watch,
        Housekeeping due,
        Iec101Dialect? dialect
    )
    {
        _context = context;
        _map = map;
        _watch = watch;
        _due = due;
        _dialect = dialect ?? new Iec101Dialect(context);
        _hasOneObjectAtEachAddress = dialect is not null;
        _pairs = new ChangePairs(context.Time, Apply);
    }

    public void Apply(in Asdu asdu, in Arrival arrival)
    {
        for (var i = 0; i < asdu.Count; i++)
        {
            var item = asdu[i];
            _due.Saw(item.Time);
            var report = new ObjectReport(item, TypeOf(asdu.Kind), asdu.Cause, asdu.IsTest, arrival.TrueAt);
            if (asdu.Type == AsduType.PackedSingles && !IsBitstringTag(item.Address))
            {
                Unpack(report, arrival);
            }
            else
            {
                Add(report, arrival);
            }
        }
    }

    public bool ReleaseHeld(bool isDrained) => _pairs.Release(isDrained);

    public void StartAfresh()
    {
        _pairs.Release();
        _pairs.Forget();
        _overtaking.Forget();
    }

    private static TagType TypeOf(ElementKind kind) =>
        kind switch
        {
            ElementKind.Single => TagType.Single,
            ElementKind.Double => TagType.Double,
            ElementKind.Step => TagType.Step,
            ElementKind.Bitstring => TagType.Bitstring,
            ElementKind.Normalized => TagType.Normalized,
            ElementKind.Scaled => TagType.Scaled,
            ElementKind.Float => TagType.Float,
            _ => TagType.Counter,
        };

    private static TagLayout PlainLayout(TagType type) =>
        new(type) { Enum = type == TagType.Double ? Enumeration.DoublePoint : null };

    private static bool HasType(List<TagDefinition> tags, TagType type)
    {
        foreach (var tag in tags)
        {
            if (tag.Layout.Type == type)
            {
                return true;
            }
        }

        return false;
    }

    private bool IsBitstringTag(int address) => _map.At(address) is [{ Layout.Type: TagType.Bitstring }, ..];

    private void Unpack(in ObjectReport pack, in Arrival arrival)
    {
        for (var bit = 0; bit < Asdu.SinglesInAPack; bit++)
        {
            var single = pack.Item with
            {
                Address = (pack.Item.Address + bit) & _map.Sizes.MaxObjectAddress,
                Value = ((int)pack.Item.Value >> bit) & 1,
            };
            Add(pack with { Item = single, Type = TagType.Single }, arrival);
        }
    }

    // Objects get their tags first, so that the number of those remembered has the same bound.
    private void Add(ObjectReport report, in Arrival arrival)
    {
        if (!TryFindTags(report))
        {
            return;
        }

        if (arrival.AskedAt is { } askedAt)
        {
            report = _overtaking.Update(report, arrival.InClass2, askedAt);
        }
        else
        {
            _overtaking.Note(report, arrival.InClass2, _context.Time.GetTimestamp());
        }

        if (_hasOneObjectAtEachAddress)
        {
            Apply(report);
        }
        else
        {
            _pairs.Add(report);
        }
    }

    private bool TryFindTags(in ObjectReport report)
    {
        var address = report.Item.Address;
        var tags = _map.At(address);
        if (tags is null)
        {
            return TryAddUnnamed($"ioa_{address}", address, report.Type);
        }

        // Until a tag has come in its own type, another type is more likely a mistake in the profile.
        if (_hasOneObjectAtEachAddress || HasType(tags, report.Type) || !tags.TrueForAll(IsConfirmed))
        {
            return true;
        }

        if (report.Cause < Cause.Interrogated)
        {
            // The old object may have changed its type instead, and then the interrogation lacks it.
            _due.Interrogation.MakeDue();
        }

        return TryAddUnnamed($"ioa_{address}_{Names.Of(report.Type)}", address, report.Type);
    }

    private bool IsUnnamed(TagDefinition tag) => tag.Index >= _context.Settings.Profile.Tags.Count;

    private bool IsConfirmed(TagDefinition tag) => IsUnnamed(tag) || _confirmedTags.Contains(tag.Index);

    private void Apply(ObjectReport report)
    {
        var tags = _map.At(report.Item.Address)!;
        var hasOwnTag = HasType(tags, report.Type);
        foreach (var tag in tags)
        {
            if (tag.Layout.Type == report.Type)
            {
                if (_confirmedTags.Add(tag.Index))
                {
                    _context.Notice($"type of {tag.Name}", null);
                }

                Set(tag, report);
            }
            else if (_hasOneObjectAtEachAddress || (!hasOwnTag && !IsConfirmed(tag)))
            {
                Set(tag, report);
            }
        }
    }

    private void Set(TagDefinition tag, in ObjectReport report)
    {
        var item = report.Item;
        var raw = report.Type == TagType.Float ? TagValue.OfFloat((float)item.Value) : TagValue.Of(item.Value);

        // An object without a name has no scale to get wrong, so it may come as any type.
        var isRetyped = IsUnnamed(tag) && tag.Layout.Type != report.Type;
        var asSent = isRetyped ? tag with { Layout = PlainLayout(report.Type) } : tag;
        var reading = _dialect.ToReading(asSent, report.Type, raw, item.Quality) with
        {
            SourceTime = item.Time?.ToUtc(_context.Time.GetUtcNow(), _context.Settings.TimeZone),
        };
        if (report.IsTest)
        {
            reading = reading.Doubted(Reasons.Test);
        }

        var target = IsUnnamed(tag) ? tag : _dialect.TagFor(tag, report.Cause);
        if (target is null)
        {
            return;
        }

        _watch.Heard(target, interrogated: report.Cause >= Cause.Interrogated);
        _context.Report(target, reading, report.TrueAt, report.IsSpontaneous);
    }

    private bool TryAddUnnamed(string name, int address, TagType type)
    {
        // The layout holds the address as a profile would, so that a read finds the object.
        var layout = PlainLayout(type) with { Ioa = _map.InProfile(address) };
        var tag = _context.AddUnnamed(name, layout);
        if (tag is null)
        {
            return false;
        }

        _map.Add(address, tag);
        _watch.Add(tag);
        return true;
    }
}
