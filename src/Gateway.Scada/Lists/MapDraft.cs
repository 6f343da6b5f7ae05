using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>A first map for a device, to be edited.</summary>
public static class MapDraft
{
    // A float holds every whole number up to 2^24, and about seven digits.
    private const int BitsInFloat = 24;
    private const int TextRegisters = 16;

    /// <summary>Every tag that is polled or that the site lets be written, in the profile's order.</summary>
    public static IEnumerable<MapEntry> For(DeviceSettings device)
    {
        var nextBit = 0;
        var nextRegister = 0;
        foreach (var tag in device.Profile.Tags)
        {
            var isPolled = tag.Poll is not (PollClass.Demand or PollClass.Never);
            if (!isPolled && !device.Writable.Contains(tag.Name))
            {
                continue;
            }

            var layout = FormFor(tag.Layout);
            if (layout.IsBoolean)
            {
                layout = layout with { Table = ModbusTable.Coil, Address = nextBit };
                nextBit++;
            }
            else
            {
                layout = layout with { Table = ModbusTable.Holding, Address = nextRegister };
                nextRegister += layout.Count;
            }

            yield return new MapEntry(device.Name, tag.Name, layout) { BadValue = BadValueFor(layout.Type) };
        }
    }

    /// <summary>The type that holds every value of the tag.</summary>
    internal static TagLayout FormFor(TagLayout tag) =>
        tag switch
        {
            { Enum: { } names } => new(TypeOfCodes(names)),
            { IsBoolean: true } => new(TagType.Bool),
            { Type: TagType.Time } => new(TagType.F64),
            { IsText: true } => new(TagType.String) { Length = RegistersOfText(tag), Encoding = tag.Encoding },
            { Type: TagType.U64 or TagType.I64, Scale: 1, Offset: 0, ScaleBy: null } => new(tag.Type),
            { Type: TagType.Mod10k64, Scale: 1, Offset: 0, ScaleBy: null } => new(TagType.U64),
            { Type: TagType.F32 or TagType.Float } or { Width: <= BitsInFloat } => new(TagType.F32),
            _ => new(TagType.F64),
        };

    // Without a BadValue, one bad tag fails every read that includes it. A float has NaN, and a bool no spare value.
    private static TagValue? BadValueFor(TagType type) =>
        type switch
        {
            TagType.U16 => TagValue.Of(ushort.MaxValue),
            TagType.U64 => TagValue.OfUnsigned(ulong.MaxValue),
            TagType.I64 => TagValue.Of(long.MinValue),
            TagType.String => TagValue.Of(""),
            _ => null,
        };

    // 65535 is left free for the BadValue.
    private static TagType TypeOfCodes(Enumeration names) =>
        names.Names.Keys.All(code => code is >= 0 and < ushort.MaxValue) ? TagType.U16 : TagType.I64;

    private static int RegistersOfText(TagLayout tag)
    {
        if (tag.Table is null)
        {
            return TextRegisters;
        }

        // Bytes are shown as two hexadecimal digits each.
        var registers = tag.Type == TagType.Bytes ? 2 * tag.Length : tag.Length;
        return Math.Min(registers, Pdu.MaxReadRegisters);
    }
}
