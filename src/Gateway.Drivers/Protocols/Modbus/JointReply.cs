using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>
/// The reply to a planned read, with the high words and scale factors of its tags. One that lies outside the read is
/// read before and after it, and counts only if it has not changed.
/// </summary>
internal sealed class JointReply
{
    private const int Attempts = 3;
    private const int LargestExponent = 12;
    private readonly AddressRange _range;
    private readonly Profile _profile;
    private readonly Dictionary<AddressRange, RawRead> _outside = [];

    public JointReply(PlannedRead read, Profile profile, Func<AddressRange, RawRead> ask)
    {
        _range = read.Range;
        _profile = profile;
        var outside = read
            .Tags.SelectMany(tag => tag.OtherParts)
            .Where(part => !_range.Contains(part))
            .Select(ReadOf)
            .Distinct()
            .ToList();
        var before = outside.ConvertAll(range => ask(range));
        for (var attempt = 0; attempt < Attempts; attempt++)
        {
            Reply = ask(_range);
            if (Reply.Values is null)
            {
                return;
            }

            var after = outside.ConvertAll(range => ask(range));
            if (KeepUnchanged(read, outside, before, after))
            {
                return;
            }

            before = after;
        }
    }

    public RawRead Reply { get; }

    /// <summary>The reading of a tag that has <see cref="TagDefinition.OtherParts"/>.</summary>
    public Reading Convert(TagDefinition tag)
    {
        var layout = tag.Layout;
        if (tag.OtherParts.Select(Find).Any(part => part is null))
        {
            return Reading.Bad(Reasons.Invalid);
        }

        if (tag.OtherParts.Any(part => Find(part)!.Value.Values is null))
        {
            return Reading.Bad(Reasons.DeviceError);
        }

        var own = Registers(layout.Range!.Value);
        var raw = layout.HighWord switch
        {
            { } high => RegisterCodec.DecodeApart(layout, Registers(high)[0], own[0]),
            null => RegisterCodec.Decode(layout, own),
        };
        if (layout.ScaleBy is null)
        {
            return layout.ToReading(raw);
        }

        var factor = _profile.FindTag(layout.ScaleBy)!.Layout;
        var exponent = factor.ToReading(RegisterCodec.Decode(factor, Registers(factor.Range!.Value)));
        return Scale(layout, raw, exponent);
    }

    /// <summary>The reading of a raw value that is multiplied by ten to this power.</summary>
    public static Reading Scale(TagLayout layout, TagValue raw, Reading exponent)
    {
        if (!exponent.IsGood)
        {
            return Reading.Bad(exponent.Reason!);
        }

        if (Math.Abs(exponent.Value.AsDouble) <= LargestExponent)
        {
            return layout.ToReading(raw, (decimal)Math.Pow(10, exponent.Value.AsDouble));
        }

        return Reading.Bad(Reasons.Invalid);
    }

    private static RawRead Slice(RawRead reply, AddressRange read, AddressRange part) =>
        reply with
        {
            Values = reply.Values?[(part.Address - read.Address)..(part.End - read.Address)],
        };

    private AddressRange ReadOf(AddressRange part) => _profile.Modbus.BlockOf(part) ?? part;

    /// <returns>Whether every part was the same before and after.</returns>
    private bool KeepUnchanged(PlannedRead read, List<AddressRange> outside, List<RawRead> before, List<RawRead> after)
    {
        _outside.Clear();
        var isSteady = true;
        foreach (var part in read.Tags.SelectMany(tag => tag.OtherParts).Where(part => !_range.Contains(part)))
        {
            var index = outside.IndexOf(ReadOf(part));
            var first = Slice(before[index], outside[index], part);
            var second = Slice(after[index], outside[index], part);
            if (first.Values.AsSpan().SequenceEqual(second.Values))
            {
                _outside[part] = second;
            }
            else
            {
                isSteady = false;
            }
        }

        return isSteady;
    }

    /// <returns>Null for a part that kept changing.</returns>
    private RawRead? Find(AddressRange part)
    {
        if (_range.Contains(part))
        {
            return Slice(Reply, _range, part);
        }

        return _outside.TryGetValue(part, out var reply) ? reply : null;
    }

    private ushort[] Registers(AddressRange part) => Find(part)!.Value.Values!;
}
