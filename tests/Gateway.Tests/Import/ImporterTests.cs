using System.Text;
using Gateway.Import;
using Gateway.Model;
using Gateway.Testing;

namespace Gateway.Tests.Import;

public class ImporterTests
{
    private const string Clean = """
        name,table,address,type,order,scale,offset,unit,label
        voltage,input,266,u16,,0.1,,V,Напряжение фазы
        energy,holding,512,u32,CDAB,0.001,,kWh,"Энергия; всего, ""нетто"" за год"
        oil,holding,0,i16,,0.5,-40,°C,
        alarm,coil,7,bool,,,,,
        """;

    private const string Expected =
        "{\n"
        + "  \"protocol\": \"modbus\",\n"
        + "  \"tags\": {\n"
        + "    \"voltage\": { \"table\": \"input\", \"address\": 266, \"type\": \"u16\", \"scale\": 0.1, "
        + "\"unit\": \"V\", \"label\": \"Напряжение фазы\" },\n"
        + "    \"energy\": { \"table\": \"holding\", \"address\": 512, \"type\": \"u32\", \"order\": \"CDAB\", "
        + "\"scale\": 0.001, \"unit\": \"kWh\", \"label\": \"Энергия; всего, \\\"нетто\\\" за год\" },\n"
        + "    \"oil\": { \"table\": \"holding\", \"address\": 0, \"type\": \"i16\", \"scale\": 0.5, "
        + "\"offset\": -40, \"unit\": \"°C\" },\n"
        + "    \"alarm\": { \"table\": \"coil\", \"address\": 7, \"type\": \"bool\" }\n"
        + "  }\n"
        + "}\n";

    private const string AsExcelSavesIt = """
        Счётчик, таблица регистров;;;;;;;;;
        ;;;;;;;;;
        Tag Name;Register Type;Address;Data Type;Word order;Multiplier;Offset;Units;Description;Access
        voltage;Input Register;$010А;WORD;;0,1;;V;Напряжение фазы;R
        Counters;;;;;;;;;

        energy; HOLDING ;200h;UINT32;low word first;1/1000;0;kWh;"Энергия; всего, ""нетто"" за год";R
        Reserved;holding;0x202;WORD;;;;;;R
        oil;4x;0х0;INT16;;0,5;-40,0;°C;;R/W
        alarm;Coil;7;;-;;;;;R/W
        """;

    private readonly Problems _problems = new();

    [Theory]
    [InlineData(Clean, "utf-8", false, "\n")]
    [InlineData(Clean, "utf-8", true, "\r\n")]
    [InlineData(Clean, "utf-16", true, "\r")]
    [InlineData(AsExcelSavesIt, "windows-1251", false, "\r\n")]
    [InlineData(AsExcelSavesIt, "utf-16BE", true, "\n")]
    public void A_list_gives_the_same_profile_however_it_was_saved(
        string text,
        string encodingName,
        bool mark,
        string newline
    )
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(encodingName)
            ?? Encoding.GetEncoding(encodingName);

        var profile = Importer.Import(
            [.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(text.Replace("\n", newline))],
            "list.csv",
            new(),
            _problems
        );

        Assert.Equal("", _problems.ToString());
        Assert.Equal(Expected, profile!.Json);
    }

    [Fact]
    public void Western_text_and_tabs_are_recognised_and_names_are_made_from_any_text()
    {
        var profile = Importer.Import(
            Encoding.Latin1.GetBytes("Name\tRegister\tType\nÖltemperatur (Kühler)\t30001\tFLOAT\n"),
            "list.csv",
            new(),
            _problems
        )!;

        Assert.Contains(
            """
            "oltemperatur_kuhler": { "table": "input", "address": 0, "type": "f32", "label": "Öltemperatur (Kühler)" }
            """,
            profile.Json
        );
        Assert.Collection(
            profile.Notes,
            note => Assert.Contains("1252", note),
            note => Assert.Contains("40001-style", note),
            note => Assert.Contains("ABCD", note)
        );
    }

    [Theory]
    [InlineData(
        "name,address,type\na,400001,u16\nb,300010,u16\nc,100002,bool\nd,000003,bool",
        "holding 0, input 9, discrete 1, coil 2"
    )]
    [InlineData("name,address,type\na,40008.3,bit\nb,4x0011-4x0012,real", "holding 7 bit 3, holding 10-11")]
    [InlineData("name,address (hex),type,function\na,0100,u16,3\nb,10A,u16,4", "holding 256, input 266")]
    [InlineData("name,ioa,type\na,28,M_ME_NC_1\nb,0x100,double", "ioa 28, ioa 256")]
    [InlineData("name,address,type\na,0x0010,bool\nb,4x0010,u16", "coil 9, holding 9")]
    [InlineData("name,address,type\na,40 001,u16\nb,4 0002,u16", "holding 0, holding 1")]
    [InlineData(
        "name,table,address,type\na,input,1 024,u16\nb,input,0x01 00,u16\nc,input,10 - 11,f32",
        "input 1024, input 256, input 10-11"
    )]
    [InlineData(
        "name,address,type,offset\na,40001,u16,0\nb,40002,u16,-40\nc,40003,u16,-40",
        "holding 0, holding 1, holding 2"
    )]
    public void Addresses_come_in_many_styles(string text, string expected) =>
        Assert.Equal(expected, Places(Import(text, new())));

    [Theory]
    [InlineData("name,table,address,type\na,holding,5,u16\nb,holding,40002,u16", "list.csv:3", "--addresses modicon")]
    [InlineData("name,table,address,type\na,holding,30001,u16", "list.csv:2", "--addresses wire")]
    [InlineData("name,table,address,type\na,holding,0100,u16", "list.csv:2", "--addresses hex")]
    [InlineData("name,table,address,type\na,holding,10A,u16", "list.csv:2", "--addresses hex")]
    [InlineData("name,table,register number,type\na,holding,1,u16", "list.csv:2", "--addresses one-based")]
    [InlineData("name,address,type\na,1,u16", "list.csv:2", "--table")]
    [InlineData("name,table,address,type\na,3,1,u16", "list.csv:2", "does not name one table")]
    [InlineData("name,address\na,40001", "list.csv:2", "--type")]
    [InlineData("name,address,type,order\na,40001,f32,little endian", "list.csv:2", "--order")]
    [InlineData("name,address,type\na,40001,float (swapped)", "list.csv:2", "not a known type")]
    [InlineData("name;address;type;scale\na;40001;u16;1.000", "list.csv:2", "--decimal")]
    [InlineData("name,address,type,gain\na,40001,u16,10", "list.csv:1", "--column \"gain=divisor\"")]
    [InlineData("name,address,register,type\na,40007,40001,u16", "list.csv:1", "--column \"register=ignore\"")]
    [InlineData("name,address,type,scale\na,40001,u16,0,1", "list.csv:2", "more cells than the header")]
    [InlineData(
        "name,address,type,label\na,40001,u16,3/4\" valve\nb,40002,u16,1\" valve",
        "list.csv:2",
        "quote is not closed"
    )]
    [InlineData("name,address,type\na,40001,f32\nb,40002,u16", "list.csv:3", "overlaps holding 0-1 of row 2")]
    [InlineData("name,table,address,type\na,holding,70000,u16", "list.csv:2", "from 0 to 65535")]
    [InlineData("name,table,address,type\na,coil,1,u16", "list.csv:2", "type bool")]
    [InlineData("name,table,address,type\na,holding,,u16", "list.csv:2", "no address")]
    [InlineData(
        "name,address,offset,type\na,40001,0,u16\nb,40002,1,u16\nc,40011,10,u16",
        "list.csv:1",
        "--column \"offset=ignore\""
    )]
    [InlineData("name,address,offset,type\na,40011,0,f32\nb,40013,4,f32", "list.csv:1", "--column \"offset=ignore\"")]
    [InlineData("name,table,address,type\na,coil,1,bool\nb,discrete,10001,bool", "list.csv:3", "--addresses modicon")]
    [InlineData("name,table,address,type\na,input,\"10\n11\",f32", "list.csv:2", "not an address")]
    [InlineData("name,table,register number,type\na,holding,0x100,u16", "list.csv:2", "--addresses one-based")]
    [InlineData(
        "name,address,type,scale (divide by)\na,40001,u16,10",
        "list.csv:1",
        "--column \"scale (divide by)=divisor\""
    )]
    [InlineData("name,address,type,word order\na,40001,f32,BA", "list.csv:2", "--order")]
    [InlineData("name,address,type,byte order\na,40001,u16,Lo-Hi", "list.csv:2", "--order")]
    [InlineData("name,address,type\nhour,40001,byte\nminute,40001,byte", "list.csv:3", "8 for the high byte")]
    [InlineData("name,address,type,scale,divisor\na,40001,u16,1e14/1e-14,1e-14", "list.csv:2", "not a number")]
    [InlineData("a,40001,u16", "list.csv:1", "--column \"2=address\"")]
    [InlineData("PK\u0003\u0004", "list.csv", "Save the sheet as CSV")]
    [InlineData("name;table;address;type\na;input;1,512;u16", "list.csv:2", "not an address")]
    [InlineData("name,address,type", "list.csv:1", "no row of a tag")]
    [InlineData("", "list.csv", "empty")]
    public void What_is_ambiguous_or_wrong_names_the_row_and_what_settles_it(string text, string place, string advice)
    {
        Assert.Null(Import(text, new()));

        var problem = Assert.Single(_problems.All).ToString();
        Assert.StartsWith($"{place}: ", problem);
        Assert.Contains(advice, problem);
    }

    [Fact]
    public void Options_settle_what_is_ambiguous()
    {
        var options = new ImportOptions
        {
            Addresses = AddressStyle.OneBased,
            Decimal = DecimalMark.Comma,
            Table = ModbusTable.Input,
            Type = "dword",
            Order = WordOrder.CDAB,
            Columns = new Dictionary<string, Column> { ["Nr"] = Column.Address, ["Gain"] = Column.Divisor },
        };

        Assert.Contains(
            """
            "a": { "table": "input", "address": 40000, "type": "u32", "order": "CDAB", "scale": 0.001 }
            """,
            Import("Name;Nr;Gain\na;40001;1.000", options)!.Json
        );
    }

    [Fact]
    public void A_column_that_its_heading_calls_hexadecimal_stays_so_whatever_it_counts_from()
    {
        const string List = "name,table,address (hex),type\na,input,0100,u16";

        Assert.Equal("input 255", Places(Import(List, new() { Addresses = AddressStyle.OneBased })));
        Assert.Equal("input 256", Places(Import(List, new() { Addresses = AddressStyle.Wire })));
    }

    [Fact]
    public void An_offset_that_follows_the_addresses_is_taken_when_an_option_says_so() =>
        Assert.Contains(
            "\"offset\": 1",
            Import(
                "name,address,offset,type\na,40001,0,u16\nb,40002,1,u16",
                new() { Columns = new Dictionary<string, Column> { ["offset"] = Column.Offset } }
            )!.Json
        );

    [Fact]
    public void An_option_that_does_not_fit_the_list_is_refused()
    {
        Assert.Null(
            Import(
                "name,address,type,scale\na,40001,u16,10",
                new() { Columns = new Dictionary<string, Column> { ["scaling"] = Column.Divisor } }
            )
        );
        Assert.Null(
            Import(
                "name,address,type\nInputs\na,0,u16\nInput registers (FC04)\nb,1,u16",
                new() { Table = ModbusTable.Holding }
            )
        );
        Assert.Null(Import("name,address\na,40001", new() { Type = "u17" }));

        Assert.Collection(
            _problems.All.Select(problem => problem.ToString()),
            problem => Assert.StartsWith("list.csv:1: --column names \"scaling\"", problem),
            problem => Assert.StartsWith("list.csv:5: Row 4 heads the input table", problem),
            problem => Assert.StartsWith("list.csv:2: \"u17\" is not a known type", problem)
        );
    }

    [Theory]
    [InlineData("name,address,type\na,40001,u16", "No column holds addresses")]
    [InlineData("name,address,type,place\na,40001,u16,7", "--column \"place=address\"")]
    public void A_column_that_an_option_ignores_is_not_guessed_to_be_the_address(string text, string advice)
    {
        var options = new ImportOptions { Columns = new Dictionary<string, Column> { ["address"] = Column.Ignore } };

        Assert.Null(Import(text, options));
        Assert.Contains(advice, _problems.ToString());
    }

    [Fact]
    public void A_code_page_that_could_be_either_is_asked_for()
    {
        byte[] bytes = [.. "name,address,type,unit\na,40001,u16,"u8, 0xC2];

        Assert.Null(Importer.Import(bytes, "list.csv", new(), _problems));
        Assert.StartsWith("list.csv:2: The text is not UTF-8", _problems.ToString());
        Assert.Contains(
            "\"В\"",
            Importer.Import(bytes, "list.csv", new() { Encoding = "windows-1251" }, new Problems())!.Json
        );
    }

    [Fact]
    public void Mutations_give_an_error_or_a_valid_profile_with_nothing_writable() =>
        Mutations.Run(
            [
                Encoding.UTF8.GetBytes(Clean),
                Encoding.UTF8.GetBytes(AsExcelSavesIt),
                "name,address,type,divisor\na,40001.2,bit,\nb,4x2-4x3,real,1e3"u8.ToArray(),
            ],
            bytes =>
            {
                var problems = new Problems();
                var profile = Importer.Import(bytes, "list.csv", new(), problems);
                Assert.Equal(profile is null, problems.Count > 0);
                Assert.True(profile is null || Load(profile).Tags.All(tag => tag.Write is null));
            }
        );

    private static Profile Load(ImportedProfile profile) =>
        ProfileReader.Read("imported", Encoding.UTF8.GetBytes(profile.Json), "imported.json", new Problems())!;

    private string Places(ImportedProfile? profile) =>
        profile is null
            ? _problems.ToString()
            : string.Join(
                ", ",
                Load(profile)
                    .Tags.Select(tag => tag.Layout)
                    .Select(layout =>
                        $"{layout.Range}{(layout.Bits is null ? "" : $" bit {layout.Bit}")}"
                        + $"{(layout.Ioa is null ? "" : $"ioa {layout.Ioa}")}"
                    )
            );

    private ImportedProfile? Import(string text, ImportOptions options) =>
        Importer.Import(Encoding.UTF8.GetBytes(text), "list.csv", options, _problems);
}
