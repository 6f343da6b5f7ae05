using Gateway.Drivers.Modbus;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// Works out which tags a command changes, so that it must pass the rules of each.
/// </summary>
/// <remarks>
/// A command's own tags are "named". Other tags in the same bits are "overlapped", as a start bit is by its control
/// word. Whether an overlapped tag changes depends on the registers that the device holds ("held"), and so does a bit
/// field that a Modbus TCP client sent only because it shares a register. Whatever is not known counts as changed.
/// </remarks>
internal sealed class EffectFinder
{
    private static readonly RegisterImage NothingKnown = new();
    private readonly Plant _plant;
    private readonly Device _device;
    private readonly List<TagWrite> _writes;
    private readonly RegisterImage? _clientRegisters;
    private readonly TagOverlaps _overlaps;
    private readonly OutgoingBits _bits;
    private readonly List<(TagDefinition Tag, TagWrite By)> _overlapped;

    /// <param name="sent">The registers that a client sent, if it wrote at the device's own addresses.</param>
    public EffectFinder(Plant plant, Device device, List<TagWrite> writes, RegisterImage? sent)
    {
        _plant = plant;
        _device = device;
        _writes = writes;
        _clientRegisters = sent;
        _overlaps = TagOverlaps.Of(device.Settings.Profile);
        _bits = new OutgoingBits(writes, _overlaps);
        _overlapped =
        [
            .. writes
                .SelectMany(write => _overlaps.WrittenWith(write.Tag), (write, tag) => (Tag: tag, By: write))
                .ExceptBy(writes.Select(write => write.Tag.Index), pair => pair.Tag.Index),
        ];

        var worstCase = Find(NothingKnown);
        MayNeedSelection = worstCase.NeedsSelection;
        if (IsInDoubt(worstCase))
        {
            RegistersToRead = [.. RangesInDoubt().Where(_overlaps.IsRead).Distinct()];
        }

        if (RegistersToRead.Count == 0)
        {
            Certain = worstCase;
        }
        else
        {
            Certain = new WriteEffects(plant, device, writes.FindAll(IsAlwaysChecked), []);
        }
    }

    /// <summary>The registers that must be read to tell whether the command passes. Mostly there are none.</summary>
    public IReadOnlyList<AddressRange> RegistersToRead { get; } = [];

    /// <summary>What is checked whatever those registers hold.</summary>
    public WriteEffects Certain { get; }

    /// <summary>Whether it needs a selection if every tag that it may change does change.</summary>
    public bool MayNeedSelection { get; }

    /// <summary>Two of the command's values that set the same bits differently.</summary>
    public Refusal? FindContradiction()
    {
        // A vendor's procedure writes objects one by one, so their registers only seem to overlap.
        var lost = _writes.Find(write => !_bits.Keeps(write) && _overlaps.WrittenWith(write.Tag).Any());
        if (lost is null)
        {
            return null;
        }

        return new Refusal(CommandReasons.InvalidValue, $"Another value of the command overwrites {lost.Tag.Name}.");
    }

    /// <summary>Whether a rule that could refuse the command applies only if some bits really change.</summary>
    public bool IsInDoubt(WriteEffects effects) =>
        effects.Refusal is not null
        || effects.Changes.Any(change =>
            !IsAlwaysChecked(change) && (effects.HasRules(change) || IsSentAlongWithStop(change))
        );

    /// <summary>What a stop changes, if its other bits are indeed only repeated.</summary>
    public WriteEffects OfStopsAlone() => new(_plant, _device, _writes.FindAll(TagRules.IsStopValue), []);

    /// <summary>What the command changes if the device holds these registers.</summary>
    public WriteEffects Given(RegisterImage held) => RegistersToRead.Count == 0 ? Certain : Find(held);

    /// <summary>Whether a client may only have repeated the value, because it shares a register with another.</summary>
    public bool MayBeRepeat(TagWrite write) =>
        _clientRegisters is not null && write.IsBitField() && write.Tag.IsReadable;

    private static bool HasLimits(WriteRule rule) =>
        rule is not { Min: null, Max: null, Step: null, Values.Count: 0, Layout.Enum: null };

    private bool IsAlwaysChecked(TagWrite write) => _writes.Contains(write) && !MayBeRepeat(write);

    // The command is a stop only if such a value changes nothing.
    private bool IsSentAlongWithStop(TagWrite write) =>
        _writes.Contains(write) && !write.IsStopValue() && _writes.Exists(TagRules.IsStopValue);

    private IEnumerable<AddressRange> RangesInDoubt()
    {
        var tags = _writes.Where(MayBeRepeat).Select(write => write.Tag).Concat(_overlapped.Select(pair => pair.Tag));
        var ranges = tags.Select(tag => tag.Write!.Layout.Range).OfType<AddressRange>().ToList();
        var partlySent = _clientRegisters?.Addresses.Where(address => !_bits.SetsAllOf(address)) ?? [];
        return ranges.Concat(partlySent.Where(address => !ranges.Exists(range => range.Contains(address))));
    }

    private WriteEffects Find(RegisterImage held)
    {
        var named = _writes.FindAll(write => !MayBeRepeat(write) || _bits.MayChange(write.Rule.Layout, held));
        if (named.Count == 0)
        {
            // A write that changes nothing still reaches the device, so it must not get past a least interval.
            var stops = _writes.FindAll(TagRules.IsStopValue);
            named = stops.Count > 0 ? stops : _writes;
        }

        var changesOnlyStops = named.TrueForAll(TagRules.IsStopValue);
        var refusal = CheckOtherBits(held);
        List<TagWrite> overlapped = [];
        foreach (var (tag, by) in _overlapped)
        {
            var change = FindChange(tag, by, held);
            if (change is not null)
            {
                overlapped.Add(change);
                refusal ??= CheckLimits(change, by, changesOnlyStops);
            }
        }

        return new WriteEffects(_plant, _device, named, overlapped) { Refusal = refusal };
    }

    /// <returns>What a write does to a tag that it overlaps, or null if it leaves that tag alone.</returns>
    private TagWrite? FindChange(TagDefinition tag, TagWrite by, RegisterImage held)
    {
        var layout = tag.Write!.Layout;
        if (RawAfter(layout, by, held) is not { } known)
        {
            var changeToUnknown = new TagWrite(tag, TagValue.Null, TagValue.Null);
            return _bits.MayChange(layout, held) ? changeToUnknown : null;
        }

        if (IsAnotherButton(tag, known) || !IsOperated(tag, known, held))
        {
            return null;
        }

        var reading = layout.ToReading(known);
        var value = reading.IsGood ? reading.Value : TagValue.Null;
        return new TagWrite(tag, value, known);
    }

    /// <returns>An overlapped tag's raw value after the write, or null if some of its bits are not known.</returns>
    private TagValue? RawAfter(TagLayout layout, TagWrite by, RegisterImage held)
    {
        var isIecObject = layout.Range is null;
        if (isIecObject)
        {
            return ConvertIecState(by.Raw, by.Rule.Layout, layout);
        }

        return _bits.RawAfter(layout, held);
    }

    /// <summary>Whether the code is not the tag's, but that of another button in the same place.</summary>
    private bool IsAnotherButton(TagDefinition tag, TagValue raw)
    {
        var buttons = _overlaps.WrittenWith(tag).Where(other => TagOverlaps.AreAlternatives(tag.Write!, other.Write!));
        return !TagOverlaps.Lists(tag.Write!, raw)
            && buttons.Any(other =>
                TagOverlaps.Lists(other.Write!, ConvertIecState(raw, tag.Write!.Layout, other.Write!.Layout))
            );
    }

    /// <summary>Whether sending this raw value acts on an overlapped tag.</summary>
    private bool IsOperated(TagDefinition tag, TagValue raw, RegisterImage held)
    {
        // An IEC command acts each time that it is sent.
        var layout = tag.Write!.Layout;
        if (layout.Range is null)
        {
            return true;
        }

        if (tag.IsReadable)
        {
            return _bits.MayChange(layout, held);
        }

        // A tag that is never read is a command too, which acts unless it is a bit field at its resting value, 0.
        if (layout.Bits is null || raw.AsInteger != 0)
        {
            return true;
        }

        // That 0 acts only if the tag lists it as a value, and the register can be read and does not show it already.
        return _overlaps.IsRead(layout.Range.Value)
            && TagOverlaps.Lists(tag.Write, raw)
            && _bits.MayChange(layout, held);
    }

    // IEC 103 sends a single command's 0 and 1 as a double command's 1 and 2.
    private static TagValue ConvertIecState(TagValue raw, TagLayout from, TagLayout to) =>
        (from.Type, to.Type) switch
        {
            (TagType.Single, TagType.Double) => TagValue.Of(raw.AsInteger + 1),
            (TagType.Double, TagType.Single) => TagValue.Of(raw.AsInteger - 1),
            _ => raw,
        };

    /// <summary>Checks an overlapped tag's new value. A stop skips the profile's limits, but not the site's.</summary>
    private Refusal? CheckLimits(TagWrite change, TagWrite by, bool changesOnlyStops)
    {
        Refusal? refusal = null;
        if (!changesOnlyStops && HasLimits(change.Rule))
        {
            refusal = CheckAgainst(change.Rule, change, by);
        }

        var site = _device.SiteLimits(change.Tag);
        var siteHasLimits = site is not { Min: null, Max: null, Values.Count: 0 };
        if (siteHasLimits)
        {
            refusal ??= CheckAgainst(site, change, by);
        }

        return refusal;
    }

    private static Refusal? CheckAgainst(WriteRule rule, TagWrite change, TagWrite by)
    {
        var subject = $"{by.Tag.Name} also changes {change.Tag.Name}";
        if (change.Value.Kind == ValueKind.Null)
        {
            return new Refusal(CommandReasons.InvalidValue, $"{subject}, to a value that is not known to be allowed.");
        }

        var refusal = rule.ToRaw(change.Value, out _);
        if (refusal is null)
        {
            return null;
        }

        return new Refusal(refusal.Reason, $"{subject}: {refusal.Message}");
    }

    /// <summary>The bits of a client's registers that it may not write must be those that the device holds.</summary>
    private Refusal? CheckOtherBits(RegisterImage held)
    {
        foreach (var address in _clientRegisters?.Addresses ?? [])
        {
            if (!_bits.SetsAllOf(address) && held.Find(address) is null && _overlaps.IsRead(address))
            {
                return new Refusal(Reasons.DeviceError, $"{address} could not be read to compare its other bits.");
            }

            var differing = _clientRegisters!.Find(address)!.Value ^ _bits.After(address, held);
            if (differing != 0)
            {
                return ExplainForbiddenChange(address, differing);
            }
        }

        return null;
    }

    /// <summary>Finds the tag that the differing bits belong to, and gives its reason for refusing them.</summary>
    private Refusal ExplainForbiddenChange(AddressRange address, int differing)
    {
        foreach (var tag in _overlaps.WrittenAt(address))
        {
            var layout = tag.Write!.Layout;
            var ownBits = TagOverlaps.MaskOf(layout)[address.Address - layout.Address];
            if ((ownBits & differing) == 0)
            {
                continue;
            }

            ushort[] sent = [.. layout.Range!.Value.Addresses().Select(own => _clientRegisters!.Find(own) ?? 0)];
            var value = layout.ToReading(RegisterCodec.Decode(layout, sent)).Value;
            var refusal = _device.CheckWritable(tag.Name) ?? _device.CheckValue(tag, value, out _);
            if (refusal is not null)
            {
                return refusal;
            }
        }

        var message = $"The write changes bits of {address} that no writable tag covers.";
        return new Refusal(CommandReasons.UnknownTag, message);
    }
}
