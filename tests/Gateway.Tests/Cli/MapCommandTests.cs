using System.Text.Json;
using Gateway.Testing;

namespace Gateway.Tests;

public sealed class MapCommandTests : IDisposable
{
    private const string Units = """
        "1": { "Device": "pump" },
        "10": { "Map": [ { "Address": 4, "Tag": "pump/mode" },
            { "Address": 0, "Tag": "pump/level", "Order": "CDAB" } ] }
        """;

    private static readonly string Program = GatewayProgram.Path;
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Csv_quotes_its_cells_and_defuses_formulas_but_not_numbers()
    {
        var run = await Map(Units, "1", "--csv");

        Assert.Equal(
            """
            unit,table,address,reference,count,type,order,bit,bits,scale,offset,tag,measure,access,label,notes
            1,holding,7,400008,1,bool,,3,1,1,0,pump/running,,read,,
            1,holding,8,400009,1,u16,,,,1,0,pump/mode,,read-write,,0=stop 1=auto
            1,input,100,300101,1,u16,,,,0.1,-40,pump/level,%,read,"'=SUM(1,2) ""a"" b",
            1,input,102,300103,2,u32,ABCD,,,1,0,pump/energy,,read,,
            """,
            run.Output
        );
    }

    [Fact]
    public async Task A_map_unit_is_listed_by_address_as_a_table_and_as_JSON()
    {
        using var json = JsonDocument.Parse((await Map(Units, "10", "--json")).Output);

        Assert.Equal(
            ["0 f32 CDAB pump/level", "4 u16  pump/mode"],
            json.RootElement.EnumerateArray()
                .Select(row =>
                    $"{row.GetProperty("address")} {row.GetProperty("type")} {row.GetProperty("order")} "
                    + $"{row.GetProperty("tag")}"
                )
        );
        Assert.Matches(
            @"10 +holding +4 +400005 +1 +u16 +pump/mode +read-write +0=stop 1=auto; bad: exception 0B",
            (await Map(Units, "10")).Output
        );
    }

    [Fact]
    public async Task A_draft_can_be_pasted_as_a_unit()
    {
        var draft = await Map("", "--draft", "pump");
        using var json = JsonDocument.Parse((await Map($"\"5\": {draft.Output}", "--json")).Output);

        Assert.Equal(
            ["0 bool pump/running", "0 f32 pump/level", "2 f64 pump/energy", "6 u16 pump/mode"],
            json.RootElement.EnumerateArray()
                .Select(row => $"{row.GetProperty("address")} {row.GetProperty("type")} {row.GetProperty("tag")}")
        );
    }

    [Fact]
    public async Task A_drafted_IEC_104_map_is_valid_and_is_listed_with_its_commands()
    {
        var draft = await Map(Units, "--iec104", "--draft", "pump");

        var run = await Run($$""" "Iec104": { "Stations": { "3": {{draft.Output}} } } """, "--csv");

        Assert.Equal(
            """
            station,ioa,type,asdu,timedasdu,group,scale,offset,tag,measure,access,label,notes
            3,1,float,13,36,,1,0,pump/level,%,read,"'=SUM(1,2) ""a"" b",
            3,2,float,13,36,,1,0,pump/energy,,read,,
            3,3,single,1,30,,1,0,pump/running,,read,,0=false 1=true
            3,4,scaled,11,35,,1,0,pump/mode,,read,,0=stop 1=auto
            3,10004,scaled,49,62,,1,0,pump/mode,,command,,0=stop 1=auto
            """,
            run.Output
        );
    }

    [Fact]
    public async Task A_draft_says_where_it_goes_and_which_tags_lose_digits_as_a_float()
    {
        var forStation = await Map(Units, "--iec104", "--draft", "pump");
        var forUnit = await Map(Units, "--draft", "pump");

        Assert.Contains("""  "Iec104": { "Stations": { "1": DRAFT } }""", forStation.Errors);
        Assert.Contains("""  "ModbusTcp": { "Units": { "1": DRAFT } }""", forUnit.Errors);
        Assert.Matches("counter.*\n  pump/energy", forStation.Errors);
        Assert.DoesNotContain("pump/level", forStation.Errors);
    }

    [Theory]
    [InlineData("--iec104", "The configuration has no Iec104 stations.")]
    [InlineData("7", "There is no unit 7. The units are: 1, 10.")]
    [InlineData("--draft pomp", "Did you mean \"pump\"?")]
    [InlineData("--csv --json", "not both")]
    public async Task Bad_usage_names_its_cause(string arguments, string message)
    {
        var run = await Map(Units, arguments.Split(' '));

        Assert.Equal(2, run.ExitCode);
        Assert.Contains(message, run.Errors, StringComparison.Ordinal);
    }

    private Task<ProgramRun> Map(string units, params string[] arguments) =>
        Run($$""" "ModbusTcp": { "Units": { {{units}} } } """, arguments);

    private Task<ProgramRun> Run(string section, params string[] arguments)
    {
        _folder.Write(
            "profiles/pump.json",
            """
            { "protocol": "modbus", "tags": {
              "level": { "table": "input", "address": 100, "type": "u16", "scale": 0.1, "offset": -40,
                "unit": "%", "label": "=SUM(1,2) \"a\" b" },
              "energy": { "table": "input", "address": 102, "type": "u32" },
              "running": { "table": "holding", "address": 7, "type": "bool", "bit": 3 },
              "mode": { "table": "holding", "address": 8, "type": "u16", "enum": { "0": "stop", "1": "auto" },
                "write": {} } } }
            """
        );
        var file = _folder.Write(
            "site.json",
            $$"""
            { "Gateway": { "Id": "site", "Lines": { "bus": { "Port": "bus", "Protocol": "modbus-rtu" } },
              "Devices": { "pump": { "Line": "bus", "Address": 1, "Profile": "pump", "Writable": ["mode"] } },
              {{section}} } }
            """
        );
        return ChildProcess.Run(Program, ["map", "--config", file, .. arguments]);
    }
}
