using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>The tags and values that a raw write amounts to, or why it amounts to none.</summary>
/// <param name="IsBadValue">The addresses are a tag's, but the value is not one that the tag has.</param>
public sealed record DecodedWrite(
    IReadOnlyList<(TagDefinition Tag, TagValue Value)> Writes,
    string? Refusal = null,
    bool IsBadValue = false
)
{
    /// <summary>What the client sent. The guard lets the write out only as exactly these values.</summary>
    public RegisterImage? Registers { get; init; }
}

/// <summary>
/// Turns a write to a device's own addresses into tag values, so that it can pass the same checks as any command.
/// </summary>
public static class RawWrites
{
    /// <summary>
    /// Lists every value that the client may write. A client must send a whole register to change one bit, so the other
    /// bits are no error here: the guard compares them with what the device holds.
    /// </summary>
    /// <param name="onWire">The addresses as the client sent them.</param>
    public static DecodedWrite Decode(DeviceSettings device, AddressRange onWire, ushort[] values)
    {
        var range = device.FromWire(onWire);
        var touched = device.Profile.Tags.Where(tag => tag.Write is not null && Touches(tag, range)).ToList();
        var uncovered = FindUncovered(range, touched);
        if (uncovered is not null)
        {
            return new DecodedWrite([], uncovered);
        }

        List<(TagDefinition Tag, TagValue Value)> writes = [];
        List<(TagDefinition Tag, TagValue Value)> forbiddenFields = [];
        DecodedWrite? badField = null;
        var places = touched
            .Where(tag => range.Contains(RangeOf(tag)))
            .GroupBy(tag => (RangeOf(tag), LayoutOf(tag).Bit, LayoutOf(tag).Width));
        foreach (var place in places)
        {
            var layout = LayoutOf(place.First());
            var sent = values.AsSpan(layout.Address - range.Address, layout.Count).ToArray();
            var isField = layout.Bits is not null;
            var meaning = FindMeaning(device, place, sent);
            if (isField && IsCommandBitAtRest(device, place, sent, meaning))
            {
                continue;
            }

            if (meaning is not { } write)
            {
                var message = $"The value at {layout.Range} is not one that {place.First().Name} has.";
                badField = new DecodedWrite([], message, IsBadValue: true);
                if (!isField)
                {
                    return badField;
                }
            }
            else if (isField && !device.Writable.Contains(write.Tag.Name))
            {
                forbiddenFields.Add(write);
            }
            else
            {
                writes.Add(write);
            }
        }

        if (writes.Count > 0)
        {
            return new DecodedWrite(writes) { Registers = new RegisterImage(range, values) };
        }

        // The guard refuses a forbidden tag, and says why.
        if (forbiddenFields.Count > 0)
        {
            return new DecodedWrite(forbiddenFields);
        }

        return badField ?? new DecodedWrite([], $"The write to {range} sets no permitted tag.");
    }

    /// <summary>The same as the shorter overload. Earlier readings have no part in what is written.</summary>
    public static DecodedWrite Decode(
        DeviceSettings device,
        AddressRange onWire,
        ushort[] values,
        Func<TagDefinition, Reading> current,
        ushort[]? held
    ) => Decode(device, onWire, values);

    private static TagLayout LayoutOf(TagDefinition tag) => tag.Write!.Layout;

    private static AddressRange RangeOf(TagDefinition tag) => LayoutOf(tag).Range!.Value;

    private static bool Touches(TagDefinition tag, AddressRange range) => LayoutOf(tag).Range?.Overlaps(range) == true;

    private static string? FindUncovered(AddressRange range, List<TagDefinition> touched)
    {
        foreach (var address in range.Addresses())
        {
            var tags = touched.FindAll(tag => Touches(tag, address));
            if (tags.Count == 0)
            {
                return $"No writable tag covers {address}.";
            }

            if (!tags.Exists(tag => range.Contains(RangeOf(tag))))
            {
                return $"The write covers only a part of {tags[0].Name}.";
            }
        }

        return null;
    }

    // Several buttons can share a register, each with its own code.
    private static (TagDefinition Tag, TagValue Value)? FindMeaning(
        DeviceSettings device,
        IEnumerable<TagDefinition> place,
        ushort[] sent
    )
    {
        foreach (var tag in place.OrderByDescending(tag => device.Writable.Contains(tag.Name)))
        {
            var reading = LayoutOf(tag).ToReading(RegisterCodec.Decode(LayoutOf(tag), sent));
            if (reading.IsGood)
            {
                return EncodesBackTheSame(tag, reading.Value, sent) ? (tag, reading.Value) : null;
            }
        }

        return null;
    }

    // A bit that is never read commands nothing while it is 0, unless 0 is its stop.
    private static bool IsCommandBitAtRest(
        DeviceSettings device,
        IEnumerable<TagDefinition> place,
        ushort[] sent,
        (TagDefinition Tag, TagValue Value)? meaning
    )
    {
        if (place.Any(tag => tag.IsReadable) || RegisterCodec.Decode(LayoutOf(place.First()), sent).AsInteger != 0)
        {
            return false;
        }

        if (meaning is not { } write)
        {
            return true;
        }

        return !device.Writable.Contains(write.Tag.Name) || !write.Tag.Write!.Stop.Contains(write.Value);
    }

    // Decoding can lose something, as 2 does in a boolean, and then the device would not get what the client sent.
    private static bool EncodesBackTheSame(TagDefinition tag, TagValue value, ReadOnlySpan<ushort> sent)
    {
        if (tag.Write!.ToRaw(value, out var raw) is not null)
        {
            return true; // The guard refuses it, and says why.
        }

        var again = sent.ToArray();
        RegisterCodec.Encode(LayoutOf(tag), raw, again);
        return sent.SequenceEqual(again);
    }
}
