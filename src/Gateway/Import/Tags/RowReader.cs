using System.Diagnostics.CodeAnalysis;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Makes a tag of each row of one table.</summary>
internal sealed class RowReader(Sheet sheet, RowTables tables, ImportOptions options, ImportFindings findings)
{
    private readonly SheetAddresses _addresses = new(sheet, tables, options.Addresses, findings);
    private readonly RowTypes _types = new(sheet, options, findings);
    private readonly RowLengths _lengths = new(sheet, options, findings);
    private readonly RowScales _scales = new(sheet, options, findings);

    public List<ListedTag> ReadAll()
    {
        _addresses.NoteStyle();
        List<ListedTag> tags = [];
        foreach (var row in sheet.Rows)
        {
            if (RowFilter.SkipReason(sheet, row) is { } reason)
            {
                findings.LeaveOut(row, reason);
                continue;
            }

            try
            {
                if (Read(row) is { } tag)
                {
                    tags.Add(tag);
                }
            }
            catch (RowException error)
            {
                findings.Reject(row, sheet.Title(row), error);
            }
        }

        return tags;
    }

    private static bool IsBitNumber([NotNullWhen(true)] decimal? number) =>
        number is >= 0 and < 64 && decimal.IsInteger(number.Value);

    private static bool IsWritable(string access) =>
        CellText.Key(access) is "rw" or "wr" or "rwc" or "readwrite" or "true" or "yes";

    private ListedTag? Read(SheetRow row)
    {
        RowFilter.CheckCells(sheet, row);
        var address = _addresses.Read(row);
        var layout = sheet.IsIec ? IecLayout(row, address) : ModbusLayout(row, address);
        var title = sheet.Title(row);
        var name = TagNames.FromTextOrPlace(title, layout);
        var label = sheet.Cell(row, Column.Label);
        if (label.Length == 0 && title != name)
        {
            label = title;
        }

        var tag = _scales.Apply(
            new ListedTag(row, name, layout)
            {
                Label = label.Length > 0 ? label : null,
                Group = sheet.Cell(row, Column.Group),
                IsMarkedWritable = IsWritable(sheet.Cell(row, Column.Access)),
                Titles = [.. sheet.Cells(row, Column.Name), .. sheet.Cells(row, Column.Label)],
            }
        );
        var isNeverNegative = tag.Layout is { Type: TagType.U8 or TagType.U16 or TagType.U32, Offset: 0, Scale: > 0 };
        if (isNeverNegative && _types.IsBelowZero(row))
        {
            findings.Warn(
                row,
                "sign",
                $"\"{title}\" is unsigned, but its range goes below 0. Check its type and offset."
            );
        }

        return RowFormulas.Apply(tag, sheet, findings);
    }

    private TagLayout IecLayout(SheetRow row, SheetAddress address)
    {
        if (address is not { Suffix: null or 0, Count: null })
        {
            throw new RowException(RowFault.Address, "An object's address is one whole number.");
        }

        return new TagLayout(_types.Iec(row)) { Ioa = address.Address };
    }

    private TagLayout ModbusLayout(SheetRow row, SheetAddress address)
    {
        var table = tables.Read(row, address);
        var isRegister = table is ModbusTable.Holding or ModbusTable.Input;
        var field = isRegister ? BitField(row) : null;
        var type = _types.Modbus(row, table, hasBit: field is not null || address.Suffix is not null);
        var isBool = type.Type == TagType.Bool;
        var bit = field?.Bit ?? type.Bit;
        if (isBool && isRegister)
        {
            bit ??= address.Suffix;
        }

        if ((address.Suffix ?? 0) != 0 && address.Suffix != bit)
        {
            throw new RowException(RowFault.Bit, "The address names a bit, so the type must be bool.");
        }

        // Several bits make a number, even where the list calls them a bool.
        var bits = field?.Bits ?? 1;
        var layout = new TagLayout(isBool && bits > 1 ? TagType.U16 : type.Type)
        {
            Table = table,
            Address = address.Address,
            Bit = bit ?? 0,
            Bits = bit is null ? null : bits,
        };
        layout = _lengths.Apply(row, layout, type, address);
        return layout with { Order = Order(row, layout, type) };
    }

    private (int Bit, int Bits)? BitField(SheetRow row)
    {
        var cell = sheet.Cell(row, Column.Bit);
        if (cell.Length == 0)
        {
            return null;
        }

        var text = cell.ToLowerInvariant().Replace("bit", "").TrimStart('b', 's', ' ');
        var range = ValueRange.Read(text);
        var first = range?.Low ?? SheetNumbers.Plain(text);
        var last = range?.High ?? first;
        if (!IsBitNumber(first) || !IsBitNumber(last))
        {
            throw new RowException(
                RowFault.Bit,
                $"The bit, \"{cell}\", is not a number such as 3, or a range such as 4-7."
            );
        }

        var lowest = (int)Math.Min(first.Value, last.Value);
        var highest = (int)Math.Max(first.Value, last.Value);
        return (lowest, highest - lowest + 1);
    }

    private WordOrder Order(SheetRow row, TagLayout layout, SpelledType type)
    {
        var isWide = layout is { Count: > 1, IsText: false };
        var cell = sheet.Cell(row, Column.Order);
        if (cell.Length == 0)
        {
            cell = type.Order;
        }

        if (cell.Length == 0 && !isWide)
        {
            return WordOrder.ABCD;
        }

        if (cell.Length == 0)
        {
            return options.Order ?? AssumeOrder(row);
        }

        if (cell == TypeWords.LittleEndian && sheet.IsIoBroker)
        {
            return isWide ? WordOrder.DCBA : WordOrder.BADC;
        }

        var order = OrderWords.Read(cell, isWide) ?? options.Order;
        if (order is not null)
        {
            return order.Value;
        }

        findings.Ask(
            row,
            "order",
            $"\"{cell}\" does not say which order is meant.",
            Choice.Of(WordOrder.CDAB).Gives("low word first"),
            Choice.Of(WordOrder.BADC).Gives("bytes swapped"),
            Choice.Of(WordOrder.DCBA).Gives("both"),
            Choice.Of(WordOrder.ABCD).Gives("neither")
        );
        return WordOrder.ABCD;
    }

    private WordOrder AssumeOrder(SheetRow row)
    {
        if (sheet.IsKepware)
        {
            findings.Warn(
                row,
                "order",
                "Kepware's export does not hold the word order; look at the device's \"First Word Low\" setting.",
                Choice.Of(WordOrder.ABCD).Gives("it is off"),
                Choice.Of(WordOrder.CDAB).Gives("it is on")
            );
        }
        else
        {
            findings.Note(
                "Values of several registers were given the order ABCD, high word first, "
                    + "since the list names none; --order CDAB puts the low word first."
            );
        }

        return WordOrder.ABCD;
    }
}
