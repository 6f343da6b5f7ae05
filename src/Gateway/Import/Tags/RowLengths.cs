using Gateway.Model;

namespace Gateway.Import;

/// <summary>Checks each row's type against its length.</summary>
internal sealed class RowLengths
{
    private const int BytesPerRegister = 2;
    private const int BitsPerRegister = 16;
    private readonly Sheet _sheet;
    private readonly ImportOptions _options;
    private readonly ImportFindings _findings;
    private readonly HashSet<int?> _starts;
    private readonly int _unitsPerRegister;
    private readonly string _heading;

    public RowLengths(Sheet sheet, ImportOptions options, ImportFindings findings)
    {
        _sheet = sheet;
        _options = options;
        _findings = findings;
        _heading = sheet.Heading(sheet.Has(Column.Length) ? Column.Length : Column.End);
        _starts = [.. sheet.Rows.Select(Start)];
        _unitsPerRegister = FindUnitsPerRegister();
        if (_unitsPerRegister > 1)
        {
            var unit = _unitsPerRegister == BytesPerRegister ? "bytes" : "bits";
            findings.Note($"\"{sheet.Heading(Column.Length)}\" was read as {unit}.");
        }
    }

    public TagLayout Apply(SheetRow row, TagLayout layout, SpelledType spelled, SheetAddress address)
    {
        var length = Registers(row) ?? address.Count ?? Number(row, Column.End) - Start(row) + 1;
        if (layout.Type == TagType.String)
        {
            var stringLength = length
                ?? spelled.Length
                ?? throw new RowException(RowFault.Length, "A string needs a length, in registers.")
                {
                    Remedy = $"--map \"{_sheet.Cell(row, Column.Type)}=string[REGISTERS]\"",
                };
            return layout with { Length = stringLength };
        }

        if (length is not { } registers || registers == layout.Count || layout.Bits is not null)
        {
            return layout;
        }

        if (spelled.CanWiden && TypeParts.Integer(BitsPerRegister * registers, layout.IsSigned) is { } wider)
        {
            return layout with { Type = wider };
        }

        if (address.Count is null && registers > layout.Count && _starts.Contains(Start(row) + layout.Count))
        {
            _findings.Note("Some lengths reach into the next row's register, so their types were believed instead.");
            return layout;
        }

        var text =
            $"\"{_sheet.Title(row)}\" spans {registers} registers, but {Names.Of(layout.Type)} has {layout.Count}.";
        var isSurelyLength =
            address.Count is not null
            || _sheet.IsChosen(Column.Length)
            || Headings.Exact(_sheet.Heading(Column.Length)) == Column.Length;
        if (isSurelyLength || _options.SkipBadRows)
        {
            throw new RowException(RowFault.Length, text) { Remedy = Remedy(row, layout, address) };
        }

        _findings.Warn(
            row,
            "length",
            text,
            Choice.Of(_heading, Column.Ignore).Gives("the type holds"),
            Choice.SkipBadRows
        );
        return layout;
    }

    private string? Remedy(SheetRow row, TagLayout layout, SheetAddress address)
    {
        if (address.Count is not { } count)
        {
            return Choice.Of(_heading, Column.Ignore).Option;
        }

        var spelling = _sheet.Cell(row, Column.Type);
        var type = TypeParts.Integer(BitsPerRegister * count, layout.IsSigned);
        if (spelling.Length == 0 || type is null)
        {
            return null;
        }

        return Choice.Map(spelling, type.Value).Option;
    }

    private int? Start(SheetRow row) => Number(row, Column.Address);

    private int? Number(SheetRow row, Column role)
    {
        var isHex = _options.Addresses == AddressStyle.Hex || Headings.SaysHex(_sheet.Heading(Column.Address));
        return AddressText.Parse(_sheet.Cell(row, role))?.First.Value(isHex);
    }

    private int? Registers(SheetRow row)
    {
        var cell = _sheet.Cell(row, Column.Length);
        if (cell.Length == 0)
        {
            return null;
        }

        var number = SheetNumbers.Plain(cell);
        if (number is not (>= 0 and <= ushort.MaxValue) || !decimal.IsInteger(number.Value))
        {
            throw new RowException(RowFault.Number, $"The length, \"{cell}\", is not a whole number.");
        }

        return ((int)number.Value + _unitsPerRegister - 1) / _unitsPerRegister;
    }

    // The rows of numbers show whether the column counts registers, bytes or bits.
    private int FindUnitsPerRegister()
    {
        List<decimal> ratios = [];
        foreach (var row in _sheet.Rows)
        {
            var type = TypeWords.Modbus(_sheet.Cell(row, Column.Type));
            var isSized =
                type is { CanWiden: false, Type: not (TagType.String or TagType.Bool or TagType.U8 or TagType.I8) };
            if (isSized && SheetNumbers.Plain(_sheet.Cell(row, Column.Length)) is { } length)
            {
                ratios.Add(length / new TagLayout(type!.Type).Count);
            }
        }

        var saysBytes = _sheet.Heading(Column.Length).Contains("byte", StringComparison.OrdinalIgnoreCase);
        var nineInTenAreBytes = 10 * ratios.Count(ratio => ratio == BytesPerRegister) >= 9 * ratios.Count;
        if (saysBytes || (ratios.Count > 1 && nineInTenAreBytes))
        {
            return BytesPerRegister;
        }

        var allAreBits = ratios.Count > 0 && ratios.TrueForAll(ratio => ratio == BitsPerRegister);
        return allAreBits ? BitsPerRegister : 1;
    }
}
