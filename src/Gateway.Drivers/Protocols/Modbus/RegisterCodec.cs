using System.Buffers.Binary;
using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>Between a tag's registers and its raw value. A coil or an input is one register, 0 or 1.</summary>
public static class RegisterCodec
{
    private const int Modulus = 10_000;

    /// <param name="registers">Starting at the tag's address.</param>
    /// <returns>Null for digits that are not BCD, or not modulo 10000. A time is its count of seconds.</returns>
    public static TagValue Decode(TagLayout layout, ReadOnlySpan<ushort> registers)
    {
        registers = registers[..layout.Count];
        if (layout.Type is TagType.String or TagType.Bytes)
        {
            return DecodeText(layout, registers);
        }

        ulong bits = 0;
        for (var i = 0; i < registers.Length; i++)
        {
            bits = (bits << 16) | WordAt(layout.Order, registers, i);
        }

        // The value moves to the top, which drops the bits around it. A signed shift back then extends its sign.
        var unused = 64 - layout.Width;
        var leftAligned = (bits >> layout.Bit) << unused;
        var value = leftAligned >> unused;
        return layout.Type switch
        {
            TagType.F32 => TagValue.OfFloat(BitConverter.UInt32BitsToSingle((uint)value)),
            TagType.F64 => TagValue.Of(BitConverter.UInt64BitsToDouble(leftAligned)),
            TagType.Bcd16 or TagType.Bcd32 => FromBcd(value),
            TagType.F16 => TagValue.Of((double)BitConverter.UInt16BitsToHalf((ushort)value)),
            TagType.Sm16 or TagType.Sm32 => FromSignAndMagnitude(layout, value),
            TagType.Mod10k32 or TagType.Mod10k48 or TagType.Mod10k64 => FromModulo(value),
            _ when layout.IsSigned => TagValue.Of((long)leftAligned >> unused),
            _ => TagValue.OfUnsigned(value),
        };
    }

    /// <summary>
    /// Puts a raw value that fits into <paramref name="registers"/>. A bit field leaves its neighbours as they are.
    /// </summary>
    public static void Encode(TagLayout layout, TagValue raw, Span<ushort> registers)
    {
        if (layout.Type is TagType.String or TagType.Bytes)
        {
            EncodeText(layout, raw.AsText, registers);
            return;
        }

        var bits = layout.Type switch
        {
            TagType.F32 => BitConverter.SingleToUInt32Bits((float)raw.AsDouble),
            TagType.F64 => BitConverter.DoubleToUInt64Bits(raw.AsDouble),
            TagType.Bcd16 or TagType.Bcd32 => ToBcd(raw.AsInteger),
            TagType.F16 => BitConverter.HalfToUInt16Bits((Half)raw.AsDouble),
            TagType.Sm16 or TagType.Sm32 when raw.AsInteger < 0 => (ulong)-raw.AsInteger | SignBit(layout),
            TagType.Mod10k32 or TagType.Mod10k48 or TagType.Mod10k64 => ToModulo(raw.AsInteger),
            _ => (ulong)raw.AsInteger,
        };
        var mask = (ulong.MaxValue >> (64 - layout.Width)) << layout.Bit;
        bits <<= layout.Bit;
        for (var i = layout.Count - 1; i >= 0; i--)
        {
            ref var register = ref registers[Position(layout.Order, i, layout.Count)];
            var own = InByteOrder(layout.Order, (ushort)mask);
            register = (ushort)((register & ~own) | (InByteOrder(layout.Order, (ushort)bits) & own));
            bits >>= 16;
            mask >>= 16;
        }
    }

    /// <summary>Sets the bits of <paramref name="registers"/> that the tag occupies.</summary>
    public static void Mark(TagLayout layout, Span<ushort> registers)
    {
        if (layout.Bits is null)
        {
            registers[..layout.Count].Fill(0xFFFF);
        }
        else
        {
            Encode(layout, TagValue.Of(-1), registers);
        }
    }

    /// <summary>A value whose words lie apart. Of its order, only that of the bytes in a word counts.</summary>
    internal static TagValue DecodeApart(TagLayout layout, ushort high, ushort low) =>
        Decode(
            layout with
            {
                HighAddress = null,
                Order = WordOrder.ABCD,
            },
            [InByteOrder(layout.Order, high), InByteOrder(layout.Order, low)]
        );

    private static ulong SignBit(TagLayout layout) => 1UL << (layout.Width - 1);

    private static TagValue FromSignAndMagnitude(TagLayout layout, ulong bits)
    {
        var sign = SignBit(layout);

        // Minus zero is 0, unless it is a sentinel. It then becomes the one number that no other bits give.
        if (bits == sign && layout.Sentinels.Any(sentinel => sentinel.From <= sign && sign <= sentinel.To))
        {
            return TagValue.Of(-(long)sign);
        }

        var magnitude = (long)(bits & ~sign);
        return TagValue.Of(bits < sign ? magnitude : -magnitude);
    }

    private static TagValue FromModulo(ulong bits)
    {
        long value = 0;
        for (var shift = 48; shift >= 0; shift -= 16)
        {
            var word = (ushort)(bits >> shift);
            if (word >= Modulus)
            {
                return TagValue.Null;
            }

            value = (value * Modulus) + word;
        }

        return TagValue.Of(value);
    }

    private static ulong ToModulo(long value) =>
        value == 0 ? 0 : (ToModulo(value / Modulus) << 16) | (ulong)(value % Modulus);

    /// <param name="significance">0 for the most significant word.</param>
    private static ushort WordAt(WordOrder order, ReadOnlySpan<ushort> registers, int significance) =>
        InByteOrder(order, registers[Position(order, significance, registers.Length)]);

    private static int Position(WordOrder order, int significance, int count) =>
        order is WordOrder.CDAB or WordOrder.DCBA ? count - 1 - significance : significance;

    private static ushort InByteOrder(WordOrder order, ushort word) =>
        order is WordOrder.BADC or WordOrder.DCBA ? BinaryPrimitives.ReverseEndianness(word) : word;

    private static TagValue FromBcd(ulong bits)
    {
        long value = 0;
        for (var shift = 28; shift >= 0; shift -= 4)
        {
            var digit = (long)(bits >> shift) & 0xF;
            if (digit > 9)
            {
                return TagValue.Null;
            }

            value = (value * 10) + digit;
        }

        return TagValue.Of(value);
    }

    private static ulong ToBcd(long value) => value == 0 ? 0 : (ToBcd(value / 10) << 4) | (ulong)(value % 10);

    private static TagValue DecodeText(TagLayout layout, ReadOnlySpan<ushort> registers)
    {
        Span<byte> bytes = stackalloc byte[registers.Length * 2];
        for (var i = 0; i < registers.Length; i++)
        {
            BinaryPrimitives.WriteUInt16BigEndian(bytes[(i * 2)..], WordAt(layout.Order, registers, i));
        }

        return TagValue.Of(
            layout.Type == TagType.Bytes ? Convert.ToHexString(bytes) : TextEncodings.Decode(bytes, layout.Encoding)
        );
    }

    private static void EncodeText(TagLayout layout, string text, Span<ushort> registers)
    {
        var bytes =
            layout.Type == TagType.Bytes ? Convert.FromHexString(text) : TextEncodings.Encode(text, layout.Encoding);
        Array.Resize(ref bytes, layout.Count * 2);
        for (var i = 0; i < layout.Count; i++)
        {
            registers[Position(layout.Order, i, layout.Count)] = InByteOrder(
                layout.Order,
                BinaryPrimitives.ReadUInt16BigEndian(bytes.AsSpan(i * 2))
            );
        }
    }
}
