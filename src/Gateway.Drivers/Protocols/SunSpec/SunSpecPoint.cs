using System.Globalization;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.SunSpec;

/// <summary>Where one model keeps a tag. Addresses count from the model's id.</summary>
/// <param name="FactorOffset">Of its scale factor, if it has one.</param>
internal sealed record SunSpecPoint(TagDefinition Tag, TagLayout Layout, int? FactorOffset)
{
    private static readonly TagLayout Factor = LayoutOf("i16")!;

    /// <summary>How many of the model's registers it needs.</summary>
    public int End => Math.Max(Layout.Address + Layout.Count, (FactorOffset + 1) ?? 0);

    /// <summary>
    /// Reads the tag's vendor entry for a family of models, such as "u16 10 13". It has the type, the offset, and then
    /// the offset of the scale factor or the length of a string. A type that ends in % is divided by 100.
    /// </summary>
    /// <returns>Null if there is none, or it is malformed.</returns>
    public static SunSpecPoint? Of(TagDefinition tag, int family)
    {
        var entry = tag.Vendor.GetValueOrDefault(family.ToString(CultureInfo.InvariantCulture));
        var parts = entry.ToString().Split(' ');
        if (parts.Length < 2)
        {
            return null;
        }

        var type = parts[0];
        var layout = LayoutOf(type.TrimEnd('%'));
        var offset = ParseNumber(parts[1]);
        if (layout is null || offset is null)
        {
            return null;
        }

        var lengthOrFactor = parts.Length == 3 ? ParseNumber(parts[2]) : null;
        var scale = type.EndsWith('%') ? tag.Layout.Scale / 100 : tag.Layout.Scale;
        layout = layout with { Address = offset.Value, Scale = scale, Enum = tag.Layout.Enum };
        if (layout.IsText)
        {
            return new SunSpecPoint(tag, layout with { Length = lengthOrFactor ?? 1 }, FactorOffset: null);
        }

        return new SunSpecPoint(tag, layout, FactorOffset: lengthOrFactor);
    }

    public Reading Convert(ReadOnlySpan<ushort> model)
    {
        var raw = RegisterCodec.Decode(Layout, model[Layout.Address..]);
        if (raw.Kind == ValueKind.Number && double.IsNaN(raw.AsDouble))
        {
            return Reading.Bad(Reasons.NotAvailable);
        }

        if (FactorOffset is not { } offset)
        {
            return Layout.ToReading(raw);
        }

        var exponent = Factor.ToReading(RegisterCodec.Decode(Factor, model[offset..]));
        return JointReply.Scale(Layout, raw, exponent);
    }

    private static int? ParseNumber(string text) =>
        byte.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number : null;

    // Each type has one value that means "not implemented".
    private static TagLayout? LayoutOf(string type) =>
        type switch
        {
            "u16" => WithSentinel(TagType.U16, ushort.MaxValue),
            "i16" => WithSentinel(TagType.I16, short.MinValue),
            "u32" => WithSentinel(TagType.U32, uint.MaxValue),
            "u64" => WithSentinel(TagType.U64, ulong.MaxValue),
            "acc32" => WithSentinel(TagType.U32, 0),
            "f32" => new TagLayout(TagType.F32),
            "string" => new TagLayout(TagType.String),
            _ => null,
        };

    private static TagLayout WithSentinel(TagType type, decimal missing) =>
        new(type) { Sentinels = [new Sentinel(missing, missing, Reasons.NotAvailable)] };
}
