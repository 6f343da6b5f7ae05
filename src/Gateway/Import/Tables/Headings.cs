using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>The usual names of a register list's columns.</summary>
internal static partial class Headings
{
    private static readonly Dictionary<string, Column> Known = CellText.Index(
        new Dictionary<Column, string>
        {
            [Column.Name] =
                "name tag tagname signal signalname variable variablename parameter parametername point pointname "
                + "registername volttronpointname symbol имя название наименование параметр сигнал тег",
            [Column.Table] =
                "table area registertype regtype modbustable memoryarea function functioncode fc readfunction "
                + "objecttype таблица область типрегистра функция",
            [Column.Address] =
                "address addr adr register reg registeraddress regaddr modbusaddress startaddress pduaddress "
                + "registernumber registerno adresse адрес регистр адресрегистра",
            [Column.Ioa] = "ioa objectaddress informationobjectaddress адресобъекта",
            [Column.Type] = "type datatype format dataformat valuetype datentyp тип типданных формат",
            [Column.Order] = "order wordorder byteorder endian endianness порядок порядокбайт порядокслов",
            [Column.Bit] = "bit bitno bitnumber bitindex бит",
            [Column.Length] = "length registers words registercount длина",
            [Column.Scale] =
                "scale scaling scalefactor factor multiplier resolution coefficient faktor gain ratio "
                + "масштаб множитель коэффициент",
            [Column.Divisor] = "divisor divider делитель",
            [Column.Offset] = "offset bias смещение",
            [Column.Unit] =
                "unit units uom engineeringunit engineeringunits engunit einheit ед едизм единица единицы "
                + "единицаизмерения единицыизмерения",
            [Column.Label] = "label description desc title beschreibung описание",
            [Column.Access] = "access rw readwrite writable доступ",
            [Column.RawLow] = "rawlow rawmin",
            [Column.RawHigh] = "rawhigh rawmax",
            [Column.ScaledLow] = "scaledlow scaledmin",
            [Column.ScaledHigh] = "scaledhigh scaledmax",
        }
    );

    // The first line that has one of a heading's words gives its role. A star stands for any ending.
    private static readonly (Column Role, string[] Words)[] ByWord =
    [
        Line(Column.Ignore, "slave device last default details interval poll scan"),
        Line(Column.End, "end"),
        Line(Column.Divisor, "divis* divid* teiler"),
        Line(Column.Scale, "scale scaling factor faktor multipl* skalierung resolution coeff* gain sf 系数 倍率"),
        Line(Column.Formula, "transform* formula formel conversion формула"),
        Line(Column.Name, "name topic metric bezeichnung nom nombre nome naam наименование название 名称 *名称"),
        Line(Column.Label, "descr* meaning content definition назначение 描述 说明"),
        Line(Column.Length, "len length size count quantity qty nb words regs anzahl länge кол количество размер 长度"),
        Line(Column.Table, "function fc table funktion* функци* 功能码"),
        Line(Column.Type, "type typ format datatype tipo тип *类型"),
        Line(Column.Order, "endian* order"),
        Line(Column.Unit, "unit units unité unidad 单位"),
        Line(Column.Range, "range values wertebereich диапазон значения *范围"),
        Line(Column.Min, "min minimum"),
        Line(Column.Group, "group category section gruppe группа"),
        Line(Column.Ioa, "ioa"),
        Line(
            Column.Address,
            "addr* adres* adr register registre registro reg coil dirección indirizzo адрес* регистр* *地址"
        ),
    ];

    /// <summary>The role of a heading that is known as a whole.</summary>
    public static Column Exact(string heading) => Known.GetValueOrDefault(Radix().Replace(CellText.Key(heading), ""));

    /// <summary>The role that a heading's words suggest. The column's cells must confirm it.</summary>
    public static Column Suggested(string heading)
    {
        const int LongestHeading = 80;
        if (heading.Length is 0 or > LongestHeading)
        {
            return Column.Ignore;
        }

        var exact = Exact(heading);
        if (exact != Column.Ignore)
        {
            return exact;
        }

        if (IsBareNumber(heading))
        {
            return Column.Address;
        }

        if (CellText.Key(heading) is "numberofregisters" or "noofregisters")
        {
            return Column.Length;
        }

        var words = CellText.Split(CellText.WithoutRemarks(heading));
        foreach (var (role, patterns) in ByWord)
        {
            if (patterns.Any(pattern => words.Exists(word => Matches(word, pattern))))
            {
                return role;
            }
        }

        return Column.Ignore;
    }

    /// <summary>A heading that means the address only where no other column does.</summary>
    public static bool IsBareNumber(string heading) => CellText.Key(heading) is "id" or "pointnumber" or "hex" or "dec";

    /// <summary>
    /// Makers multiply or divide by a gain, as they please. Some say only in brackets that a scale divides.
    /// </summary>
    public static bool MayDivide(string heading) =>
        CellText.Key(heading) is "gain" or "ratio" || Division().IsMatch(heading);

    public static bool MayBearOnValues(string heading) =>
        BearsOnValues().IsMatch(heading) || Suggested(heading) is Column.Type or Column.Length or Column.Scale;

    public static bool SaysHex(string heading) =>
        heading.Contains("hex", StringComparison.OrdinalIgnoreCase) && !Decimal().IsMatch(heading);

    /// <summary>Lists that number their registers mostly count from 1, but not all do.</summary>
    public static bool SaysNumber(string heading) =>
        CellText.Key(heading) is "registernumber" or "registerno" || OneBased().IsMatch(heading);

    public static bool SaysAddress(string heading) => AddressWord().IsMatch(heading);

    private static (Column, string[]) Line(Column role, string words) => (role, words.Split(' '));

    private static bool Matches(string word, string pattern) =>
        pattern switch
        {
            [.. var start, '*'] => word.StartsWith(start, StringComparison.Ordinal),
            ['*', .. var end] => word.EndsWith(end, StringComparison.Ordinal),
            _ => word == pattern,
        };

    [GeneratedRegex("^(hex|dec)(?=.)|(hex|dec|decimal)$")]
    private static partial Regex Radix();

    [GeneratedRegex("(?<!hexa)dec", RegexOptions.IgnoreCase)]
    private static partial Regex Decimal();

    [GeneratedRegex("div|дел|÷|1 ?/", RegexOptions.IgnoreCase)]
    private static partial Regex Division();

    [GeneratedRegex(@"(1|one)[- ]?based|base[- ]?1", RegexOptions.IgnoreCase)]
    private static partial Regex OneBased();

    [GeneratedRegex("add?r|адрес|地址", RegexOptions.IgnoreCase)]
    private static partial Regex AddressWord();

    [GeneratedRegex(
        @"scal|skal|fa[ck]tor|efficient|coef|gain|mult|divi|\bratio|decimals|decimal p|precis|resol|expon|times|transf"
            + @"|formul|conver|offset|endian|swap|order|\bsign(ed)?\b|mask|\bbit|negat|invert|коэф|множ|точност|精度",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex BearsOnValues();
}
