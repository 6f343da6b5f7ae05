using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>The spellings of Modbus tables.</summary>
internal static partial class TableWords
{
    private static readonly Dictionary<string, ModbusTable> Tables = CellText.Index(
        new Dictionary<ModbusTable, string>
        {
            [ModbusTable.Coil] = "coil coils co 0x fc1 fc01 01 0x01 coilstatus",
            [ModbusTable.Discrete] =
                "discrete discretes discreteinput discreteinputs di 1x fc2 fc02 2 02 0x02 inputstatus",
            [ModbusTable.Holding] = "holding holdingregister holdingregisters holdingreg hr 4x fc3 fc03 03 0x03",
            [ModbusTable.Input] = "input inputs inputregister inputregisters inputreg ir 3x fc4 fc04 04 0x04",
        }
    );

    private static readonly (string Phrase, ModbusTable Table)[] Phrases =
    [
        ("holdingreg", ModbusTable.Holding),
        ("inputreg", ModbusTable.Input),
        ("discreteinput", ModbusTable.Discrete),
        ("coils", ModbusTable.Coil),
        ("регистрхранения", ModbusTable.Holding),
        ("регистрыхранения", ModbusTable.Holding),
        ("保持寄存器", ModbusTable.Holding),
        ("输入寄存器", ModbusTable.Input),
    ];

    /// <summary>
    /// A bare 1, 3 or 4 is a function's number only under a heading that says so; elsewhere it could be a 40001-style
    /// prefix.
    /// </summary>
    public static ModbusTable? Read(string cell, string heading)
    {
        if (Tables.TryGetValue(CellText.Key(cell).Replace("modbus", ""), out var table))
        {
            return table;
        }

        if (InTitle(cell) is { } named)
        {
            return named;
        }

        var namesFunctions = FunctionWord().IsMatch(heading) || FunctionWord().IsMatch(cell);
        if (namesFunctions)
        {
            return OfFunctions(cell);
        }

        return null;
    }

    /// <summary>Only full names count. "Inputs" or "DI" more often names a group of signals than a table.</summary>
    public static ModbusTable? InTitle(string title)
    {
        var letters = CellText.Letters(title);
        if (CellText.Key(title) is "holding" or "discrete" or "coilstatus" or "inputstatus")
        {
            return Tables[CellText.Key(title)];
        }

        var named = Phrases
            .Where(entry => letters.Contains(entry.Phrase))
            .Select(entry => entry.Table)
            .Distinct()
            .ToList();
        return named is [var only] ? only : null;
    }

    // A cell such as "03/06/16" also lists the functions that write. Where both 3 and 4 read a register, either serves.
    private static ModbusTable? OfFunctions(string cell)
    {
        var codes = Code().Matches(cell).Select(code => code.Groups["code"].Value).ToHashSet();
        codes.IntersectWith(["1", "2", "3", "4"]);
        return string.Concat(codes.Order()) switch
        {
            "1" or "12" => ModbusTable.Coil,
            "2" => ModbusTable.Discrete,
            "3" or "34" => ModbusTable.Holding,
            "4" => ModbusTable.Input,
            _ => null,
        };
    }

    [GeneratedRegex(@"fun[ck]|\bfc|функци|功能码", RegexOptions.IgnoreCase)]
    private static partial Regex FunctionWord();

    [GeneratedRegex("(?:0[xX])?0?(?<code>[0-9]+)")]
    private static partial Regex Code();
}
