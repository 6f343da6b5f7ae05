using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Finds the type of each row.</summary>
internal sealed partial class RowTypes(Sheet sheet, ImportOptions options, ImportFindings findings)
{
    private static readonly string[] CommonSpellings =
    [
        "uint16",
        "int16",
        "uint32",
        "int32",
        "uint64",
        "int64",
        "float32",
    ];

    // Where most rows have a type, one that has none is a bad row. Otherwise the list leaves the type open.
    private readonly bool _mostHaveTypes =
        2 * sheet.Rows.Count(row => sheet.Cell(row, Column.Type).Length > 0) > sheet.Rows.Count;

    public TagType Iec(SheetRow row)
    {
        var cell = Spelling(row, TagType.Float, TagType.Single);
        if (!TypeWords.IsMeasured(cell))
        {
            return TypeWords.Iec(cell) ?? throw Unknown(cell, "single, double, normalized, scaled, float or counter");
        }

        findings.Ask(
            row,
            $"type {cell}",
            $"\"{cell}\" does not say which type of measured value the station sends.",
            Choice.Map(cell, TagType.Float).Gives("M_ME_NC"),
            Choice.Map(cell, TagType.Scaled).Gives("M_ME_NB"),
            Choice.Map(cell, TagType.Normalized).Gives("M_ME_NA")
        );
        return TagType.Float;
    }

    public SpelledType Modbus(SheetRow row, ModbusTable table, bool hasBit)
    {
        var isRegister = table is ModbusTable.Holding or ModbusTable.Input;
        var isUntyped = sheet.Cell(row, Column.Type).Length == 0;
        if (isUntyped && (!isRegister || (hasBit && options.Type is null)))
        {
            return new SpelledType(TagType.Bool);
        }

        var cell = Spelling(row, TagType.U16, TagType.I16, TagType.F32);
        var type = TypeWords.Modbus(cell) ?? throw Unknown(cell, "bool, u16, i16, u32, i32, f32, f64 or string");
        if (isRegister && !hasBit && CellText.Letters(cell) == "bit")
        {
            return WholeRegisterOfBits(row, cell);
        }

        if (isUntyped && type.Type == TagType.U16 && IsBelowZero(row))
        {
            findings.Note("Rows without a type whose range goes below 0 were made i16.");
            return new SpelledType(TagType.I16);
        }

        // Until --type is given, the row's length is the best guess at its width.
        if (isUntyped && options.Type is null)
        {
            return type with { CanWiden = true };
        }

        return type;
    }

    public bool IsBelowZero(SheetRow row) =>
        ValueRange.Read(sheet.Cell(row, Column.Range))?.Low < 0 || SheetNumbers.Plain(sheet.Cell(row, Column.Min)) < 0;

    private static RowException Unknown(string cell, string known)
    {
        var near = Array.Find(CommonSpellings, spelling => MayBeTypoOf(cell, spelling));
        return new RowException(RowFault.Type, $"\"{cell}\" is not a known type, such as {known}.")
        {
            Remedy = $"--map \"{cell}={near ?? "TYPE"}\"",
        };
    }

    // A typing error keeps the width, and the first letter, which tells the sign.
    private static bool MayBeTypoOf(string cell, string spelling)
    {
        var width = string.Concat(cell.Where(char.IsAsciiDigit));
        if (width.Length == 0 || cell.Length <= 3)
        {
            return false;
        }

        return spelling.EndsWith(width, StringComparison.Ordinal)
            && spelling[0] == char.ToLowerInvariant(cell[0])
            && CellText.Letters(cell).All(spelling.Contains);
    }

    private string Spelling(SheetRow row, params TagType[] likely)
    {
        var cell = sheet.Cell(row, Column.Type);
        if (cell.Length > 0)
        {
            return cell;
        }

        if (options.Type is not null)
        {
            return options.Type;
        }

        if (_mostHaveTypes)
        {
            throw new RowException(RowFault.NoType, "The row has no type.") { Remedy = Choice.Of(likely[0]).Option };
        }

        findings.Ask(row, "type", "The row has no type.", [.. likely.Select(Choice.Of)]);
        return Names.Of(likely[0]);
    }

    private SpelledType WholeRegisterOfBits(SheetRow row, string cell)
    {
        if (row.Cells.Any(text => BitList().IsMatch(text)))
        {
            findings.Note($"\"{cell}\" was read as u16 in rows that list several bits.");
            return new SpelledType(TagType.U16);
        }

        findings.Warn(
            row,
            "whole register of bits",
            $"\"{sheet.Title(row)}\" has the type \"{cell}\" but no bit number.",
            Choice.Map(cell, TagType.Bool).Gives("true unless the register is 0"),
            Choice.Map(cell, TagType.U16).Gives("all 16 bits")
        );
        return new SpelledType(TagType.Bool);
    }

    [GeneratedRegex(@"bit ?(field|map|mask)|\b(b|bit ?)1\b", RegexOptions.IgnoreCase)]
    private static partial Regex BitList();
}
