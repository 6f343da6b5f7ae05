using Gateway.Model;

namespace Gateway.Import;

/// <summary>
/// Reads addresses in the style that the whole column shows, and asks where it could be either of two.
/// </summary>
internal sealed class SheetAddresses
{
    private const string Topic = "addresses";
    private const int EarlyAddresses = 100;

    // The place of the digit that names the table in a six-digit address, such as 400001.
    private const int SixDigitTablePlace = 100_000;
    private readonly Sheet _sheet;
    private readonly RowTables _tables;
    private readonly ImportFindings _findings;
    private readonly string _heading;
    private readonly bool _isChosen;
    private readonly bool _isHex;
    private readonly bool _looksHex;
    private readonly bool _zeroPrefixIsCoil;
    private readonly bool _hasModiconDiscretes;
    private readonly bool _modiconIsCertain;
    private readonly bool _mayCountFromOne;
    private readonly HashSet<ModbusTable?> _tablesThatStartEarly;

    // Null where addresses are taken as on the wire, unless one suggests otherwise.
    private readonly AddressStyle? _style;

    public SheetAddresses(Sheet sheet, RowTables tables, AddressStyle? chosen, ImportFindings findings)
    {
        _sheet = sheet;
        _tables = tables;
        _findings = findings;
        _heading = sheet.Heading(sheet.AddressRole);
        _isChosen = chosen is not null;
        var all = FirstNumbers().ToList();
        var plain = all.FindAll(row => row.Number is { IsBare: true, IsDecimal: true });
        var hasPrefixes = all.Exists(row => HasTablePrefix(row.Number));

        _isHex = chosen == AddressStyle.Hex || (chosen != AddressStyle.Modicon && Headings.SaysHex(_heading));
        _looksHex = !_isHex && all.Exists(row => row.Number is { IsBare: true, IsDecimal: false });
        _style = chosen ?? FindStyle(plain, hasPrefixes);
        _zeroPrefixIsCoil = hasPrefixes && !_isHex && _style is null or AddressStyle.Modicon;

        // A spreadsheet cuts a coil's 00001 to 1. Then only the discrete inputs show that the list is 40001-style.
        _hasModiconDiscretes = plain.Exists(row => row.Table == ModbusTable.Discrete && FitsModicon(row));
        _modiconIsCertain = _isChosen || hasPrefixes || sheet.IsKepware;
        _tablesThatStartEarly = FindTablesThatStartEarly(plain);
        _mayCountFromOne = MayCountFromOne(all);
    }

    private int AddressIndex => _sheet.IndexOf(Column.Address);

    public void NoteStyle()
    {
        if (_isChosen || _sheet.IsIec)
        {
            return;
        }

        _findings.Note(
            _style switch
            {
                AddressStyle.Modicon => "Addresses were read as 40001-style; --addresses wire takes them as they are.",
                AddressStyle.OneBased =>
                    $"\"{_heading}\" was read as counting from 1, since another column is lower by 1; "
                        + $"--addresses wire takes it as it is.",
                _ => "Addresses were read as those on the wire, from 0; --addresses one-based changes that.",
            }
        );
    }

    public SheetAddress Read(SheetRow row)
    {
        var cell = _sheet.Cell(row, _sheet.AddressRole);
        if (cell.Length == 0)
        {
            throw new RowException(RowFault.NoAddress, "The row has no address.");
        }

        var text = AddressText.Parse(cell);
        if (text is null || (!_isHex && _style != AddressStyle.Modicon && AddressText.HasTwoNumbers(cell)))
        {
            throw NotAnAddress(cell);
        }

        var first = ReadNumber(row, text.First, cell);
        int? count = null;
        if (text.Last is not null)
        {
            count = ReadNumber(row, text.Last, cell).Address - first.Address + 1;
        }

        if (count < 1)
        {
            throw NotAnAddress(cell);
        }

        return first with
        {
            Suffix = text.Suffix,
            Count = count,
        };
    }

    private static bool HasTablePrefix(AddressNumber number) => number.Prefix is '1' or '3' or '4';

    private static bool FitsModicon(RowNumber row)
    {
        var address = AddressText.Modicon(row.Number.Digits);
        return address is not null && (row.Table is null || row.Table == address.Table);
    }

    private static RowException NotAnAddress(string cell) =>
        new(RowFault.Address, $"\"{cell}\" is not an address such as 266, 0x10A, 10Ah, $010A or 40001.");

    private IEnumerable<RowNumber> FirstNumbers()
    {
        foreach (var row in _sheet.Rows)
        {
            if (AddressText.Parse(_sheet.Cell(row, _sheet.AddressRole)) is { } text)
            {
                yield return new RowNumber(text.First, _tables.Stated(row));
            }
        }
    }

    private IEnumerable<int> OtherColumns() =>
        Enumerable
            .Range(0, _sheet.Header.Cells.Length)
            .Where(index =>
                Headings.Suggested(_sheet.Header[index]) == Column.Address
                && !Headings.IsBareNumber(_sheet.Header[index])
            );

    private AddressStyle? FindStyle(List<RowNumber> plain, bool hasPrefixes)
    {
        if (_sheet.IsIec)
        {
            return null;
        }

        var hasTableDigits = hasPrefixes || plain.Exists(row => row.Number.Digits[0] != '0');
        if (!_isHex && hasTableDigits && plain.TrueForAll(FitsModicon))
        {
            return AddressStyle.Modicon;
        }

        var hasLowerColumn = OtherColumns().Any(other => AddressColumns.IsOneBelow(_sheet.Block, other, AddressIndex));
        return hasLowerColumn ? AddressStyle.OneBased : null;
    }

    // SunSpec's registers start at address 40000 on the wire, so there an early number proves nothing.
    private HashSet<ModbusTable?> FindTablesThatStartEarly(List<RowNumber> plain)
    {
        var cells = _sheet.Rows.SelectMany(row => row.Cells);
        if (cells.Any(cell => cell.Contains("sunspec", StringComparison.OrdinalIgnoreCase)))
        {
            return [];
        }

        var addresses = plain.Select(row => AddressText.Modicon(row.Number.Digits)).OfType<SheetAddress>();
        return [.. addresses.Where(address => address.Address < EarlyAddresses).Select(address => address.Table)];
    }

    private bool MayCountFromOne(List<RowNumber> all)
    {
        if (_sheet.IsIec || Headings.SaysAddress(_heading) || _sheet.IsChosen(Column.Address))
        {
            return false;
        }

        var hasZero = all.Exists(row => row.Number.Value(isHex: true) == 0);
        return !hasZero && !OtherColumns().Any(other => AddressColumns.IsOneBelow(_sheet.Block, AddressIndex, other));
    }

    private SheetAddress ReadNumber(SheetRow row, AddressNumber written, string cell)
    {
        var namesTable = HasTablePrefix(written) || (written is { Prefix: '0', IsDecimal: true } && _zeroPrefixIsCoil);
        if (namesTable)
        {
            return AddressText.Modicon(written.Prefix + written.Digits.PadLeft(5, '0')) ?? throw NotAnAddress(cell);
        }

        if (written.IsMarkedHex || _isHex)
        {
            var value = written.Value(isHex: true) ?? throw NotAnAddress(cell);
            return ToWireAddress(row, value, cell, isHex: true);
        }

        if (!written.IsDecimal)
        {
            return ReadUnmarkedHex(row, written, cell);
        }

        if (_style == AddressStyle.Modicon)
        {
            return ReadModicon(row, written.Digits, cell);
        }

        // The question about hexadecimal is asked at another row. Until it is answered, that reading is the likelier.
        if (_style is null && _looksHex)
        {
            return new SheetAddress(written.Value(isHex: true) ?? 0);
        }

        var number = written.Value(isHex: false) ?? throw NotAnAddress(cell);
        if (_style is null && AskAboutDigits(row, written, number))
        {
            // Until the question is answered, any valid address serves.
            var standIn = number > ushort.MaxValue ? number % SixDigitTablePlace : number;
            return new SheetAddress(standIn);
        }

        return ToWireAddress(row, number, cell, isHex: false);
    }

    private SheetAddress ReadUnmarkedHex(SheetRow row, AddressNumber written, string cell)
    {
        var hex = written.Value(isHex: true) ?? throw NotAnAddress(cell);
        if (_isChosen)
        {
            throw new RowException(
                RowFault.Address,
                $"\"{cell}\" looks hexadecimal. If the whole column is, give --addresses hex."
            );
        }

        _findings.Ask(
            row,
            Topic,
            $"\"{cell}\" looks hexadecimal, and so may the whole column be.",
            Choice.Of(AddressStyle.Hex).Gives($"address {hex}")
        );
        return new SheetAddress(hex);
    }

    private SheetAddress ReadModicon(SheetRow row, string digits, string cell)
    {
        var address = AddressText.Modicon(digits.PadLeft(5, '0'))
            ?? throw new RowException(RowFault.Address, $"\"{cell}\" is not a 40001-style address.");
        var mayBeWireAddress = digits.Length == 5 && digits[0] != '0' && !_modiconIsCertain;
        if (mayBeWireAddress && IsDoubtful(row, address.Table))
        {
            var modicon = Choice.Of(AddressStyle.Modicon).Gives($"{Names.Of(address.Table!.Value)} {address.Address}");
            _findings.Warn(
                row,
                Topic,
                $"\"{cell}\" was read as 40001-style, but many makers mean the number itself.",
                [modicon, .. WireChoices(row, digits)]
            );
        }

        return address;
    }

    private Choice[] WireChoices(SheetRow row, string digits)
    {
        var wire = Choice.Of(AddressStyle.Wire);
        if (_tables.Stated(row) is { } stated)
        {
            return [wire.Gives($"{Names.Of(stated)} {digits}")];
        }

        return
        [
            wire.And(Choice.Of(ModbusTable.Holding)).Gives($"holding {digits}"),
            wire.And(Choice.Of(ModbusTable.Input)).Gives($"input {digits}"),
        ];
    }

    // A 40001-style list starts near 40001. One that starts near 30001 needs a second sign, since whole families of
    // devices have their holding registers there.
    private bool IsDoubtful(SheetRow row, ModbusTable? table)
    {
        var isConfirmed =
            (_tables.Stated(row) ?? _tables.Titled(row)) == table
            || _sheet.IsIoBroker
            || _tablesThatStartEarly.Contains(ModbusTable.Holding);
        return !isConfirmed || !_tablesThatStartEarly.Contains(table);
    }

    /// <returns>Whether the number is ambiguous, so that a question was asked.</returns>
    private bool AskAboutDigits(SheetRow row, AddressNumber written, int number)
    {
        var wire = Choice.Of(AddressStyle.Wire).Gives($"address {number}");
        var oneBased = Choice.Of(AddressStyle.OneBased).Gives($"address {number - 1}");
        var looksModicon =
            number is (>= 30000 and < 50000) or (>= 300000 and < 500000)
            || (_hasModiconDiscretes && number is > 10000 and < 20000);
        if (looksModicon && !_sheet.IsIec)
        {
            var modicon = Choice
                .Of(AddressStyle.Modicon)
                .Gives($"address {AddressText.Modicon($"{number}")?.Address ?? 0}");
            _findings.Ask(
                row,
                Topic,
                $"\"{written.Digits}\" looks 40001-style, but its table or other rows do not.",
                wire,
                oneBased,
                modicon
            );
            return true;
        }

        if (written.Digits[0] == '0' && number > 9)
        {
            var hex = Choice.Of(AddressStyle.Hex).Gives($"address {written.Value(isHex: true)}");
            _findings.Ask(
                row,
                Topic,
                $"\"{written.Digits}\" has a leading zero, so it may be hexadecimal.",
                hex,
                wire,
                Choice.Of(AddressStyle.Modicon).Gives($"coil {number - 1}")
            );
            return true;
        }

        return false;
    }

    private SheetAddress ToWireAddress(SheetRow row, int number, string cell, bool isHex)
    {
        if (_style is not null)
        {
            return new SheetAddress(_style == AddressStyle.OneBased ? number - 1 : number);
        }

        var text = $"\"{_heading}\" may count from 0 or from 1, as in \"{cell}\".";
        Choice[] choices =
        [
            Choice.Of(AddressStyle.Wire).Gives($"address {number}"),
            Choice.Of(AddressStyle.OneBased).Gives($"address {number - 1}"),
        ];
        if (Headings.SaysNumber(_heading))
        {
            _findings.Ask(row, "first address", text, choices);
        }
        else if (_mayCountFromOne && !isHex)
        {
            _findings.Warn(row, "first address", text, choices);
        }

        return new SheetAddress(number);
    }

    /// <summary>The first number of a row's address, and the table that the row states.</summary>
    private sealed record RowNumber(AddressNumber Number, ModbusTable? Table);
}
