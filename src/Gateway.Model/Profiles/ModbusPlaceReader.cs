using System.Globalization;
using System.Text;

namespace Gateway.Model;

/// <summary>Reads where one tag, or its write rule, lies in a Modbus device: table, address, bits and length.</summary>
/// <param name="tagLayout">Null when reading a tag. When reading a write rule, the layout of its tag.</param>
/// <param name="hasDriver">A vendor's procedure may fill a tag that has no address.</param>
internal readonly struct ModbusPlaceReader(
    DocumentNode node,
    Repetition repetition,
    TagLayout? tagLayout,
    bool hasDriver
)
{
    private const int BitsPerByte = 8;

    private bool IsTag => tagLayout is null;

    public TagLayout Read(TagLayout layout)
    {
        var addressNode = node.Member("address", isRequired: IsTag && !hasDriver);
        var address = repetition.ReadAddress(addressNode, ProtocolLimits.MaxModbusAddress);
        var inheritsTable = tagLayout?.Table is not null;
        var table = node.Member("table", isRequired: address is not null && !inheritsTable)?.Choice<ModbusTable>();
        if (address is not null || inheritsTable)
        {
            layout = layout with { Table = table ?? layout.Table, Address = address ?? layout.Address };
        }

        // A write rule inherits its tag's bit field only if it writes to the tag's own address.
        var movesAddress = address is not null && address != tagLayout?.Address;
        var movesTable = table is not null && table != tagLayout?.Table;
        layout = ReadBitField(layout, inheritsField: tagLayout?.Bits is not null && !movesAddress && !movesTable);

        var needsLength = IsTag && address is not null && layout.Type is (TagType.String or TagType.Bytes);
        layout = layout with
        {
            Order = node["order"]?.Choice<WordOrder>() ?? layout.Order,
            Length = node.Member("length", needsLength)?.Integer(1, ProtocolLimits.MaxRegistersPerRead)
                ?? layout.Length,
            Epoch = ReadEpoch() ?? layout.Epoch,
        };
        if (IsTag)
        {
            layout = ReadOtherParts(layout) with { Encoding = ReadEncoding(layout.Type) };
        }

        if (layout.Bits is not null && !CanHoldBitField(layout))
        {
            node.Report("A bit field must lie inside a register value of a whole-number or boolean type.");
            layout = layout with { Bit = 0, Bits = null };
        }

        if (layout.Range is { IsBits: true } && layout.Type != TagType.Bool)
        {
            node.Report("A coil or discrete input has the type bool.");
        }

        if (layout.Range?.End > ProtocolLimits.ModbusAddressCount)
        {
            node.Report("The value runs past address 65535.");
        }

        return layout;
    }

    private static bool CanHoldBitField(TagLayout layout)
    {
        var isPlainInteger = layout.Type is <= TagType.I64 or TagType.U48 or TagType.I48;
        var liesInside = layout.Bit + layout.Bits <= layout.Words * ProtocolLimits.BitsPerRegister;
        var isCoilOrInput = layout.Range is { IsBits: true };
        return isPlainInteger && liesInside && !isCoilOrInput;
    }

    private TagLayout ReadBitField(TagLayout layout, bool inheritsField)
    {
        var lowestBit = node["bit"]?.Integer(0, ProtocolLimits.BitsPerLargestValue - 1) + repetition.BitShift;
        var width = node["bits"]?.Integer(1, ProtocolLimits.BitsPerLargestValue);
        if (layout.Type is TagType.U8 or TagType.I8)
        {
            width ??= BitsPerByte;
        }

        if (inheritsField)
        {
            lowestBit ??= tagLayout!.Bit;
            width ??= tagLayout!.Bits;
        }

        if (lowestBit is not null)
        {
            width ??= 1;
        }

        return layout with
        {
            Bit = lowestBit ?? 0,
            Bits = width,
        };
    }

    private TagLayout ReadOtherParts(TagLayout layout)
    {
        var highAddress = repetition.ReadAddress(node["highAddress"], ProtocolLimits.MaxModbusAddress);
        if (highAddress is not null && (layout.Words != 2 || layout.IsText))
        {
            node.Report("Only a number of 32 bits can have a \"highAddress\".");
        }
        else if (highAddress == layout.Address)
        {
            node.Report("\"highAddress\" must differ from \"address\", which is the low word.");
        }

        var scaleBy = node["scaleBy"]?.Text();
        if (scaleBy is not null && layout.ValueType is not ("integer" or "number"))
        {
            node.Report("Only a number can have \"scaleBy\".");
        }

        return layout with
        {
            HighAddress = highAddress,
            ScaleBy = scaleBy is null ? null : repetition.Fill(scaleBy),
        };
    }

    // Other types than string ignore the key, so that it can stand in "defaults".
    private Encoding? ReadEncoding(TagType type)
    {
        var member = node["encoding"];
        var name = member?.Text();
        if (name is null)
        {
            return null;
        }

        var encoding = TextEncodings.Find(name);
        member!.Expect(encoding is not null, "an encoding such as utf-8, utf-16be, windows-1251 or iso-8859-1");
        return type == TagType.String ? encoding : null;
    }

    private DateTime? ReadEpoch()
    {
        var member = node["epoch"];
        if (member is null)
        {
            return null;
        }

        var isDate = DateTime.TryParseExact(
            member.Scalar,
            "yyyy-MM-dd",
            CultureInfo.InvariantCulture,
            default,
            out var day
        );
        var isPlausible = isDate && day.Year is >= 1900 and <= 2100;
        return member.Expect(isPlausible, "a date such as 1994-01-01") ? day : null;
    }
}
