using Gateway.Simulator.Iec;
using Gateway.Testing;

namespace Gateway.Tests.Iec104Stations;

/// <summary>The built program against a simulated IEC 104 station on a real socket.</summary>
public sealed class Iec104StationTests : IDisposable
{
    private const int FloatSetpoint = 50;
    private readonly TempFolder _folder = new();
    private readonly ListeningStation _station = new(commonAddress: 513);

    public Iec104StationTests()
    {
        _station.Application.Set(70000, PointKind.Float, 49.5);
        _station.Application.Set(2, PointKind.Scaled, 2301);
        _station.Application.Commands.Add(5000, FloatSetpoint, feedback: 70000);
        _folder.Write(
            "profiles/rtu.json",
            """
            { "protocol": "iec101",
              "tags": {
                "frequency": { "ioa": 70000, "type": "float", "write": { "ioa": 5000, "min": 0, "max": 60 } } } }
            """
        );
    }

    public void Dispose()
    {
        _station.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task The_service_reads_and_writes_and_tshark_decodes_its_trace()
    {
        var site = WriteSite(""" "TimeoutMs": 60000, "T1Ms": 60000 """);
        var pcap = _folder.Combine("net.pcap");
        using var gateway = await GatewayProgram.Serve(site);
        await gateway.WaitForLine("rtu is online");
        Assert.Matches("frequency +49.5 +good", await Succeeds("read", "rtu", "--config", site));
        using var trace = await GatewayProgram.Start(["trace", "net", "--pcap", pcap, "--config", site], "TESTFR con");

        await Succeeds("write", "rtu", "frequency", "50.25", "--config", site);
        await trace.WaitForLine("termination");

        Assert.Equal(50.25, Assert.Single(_station.Application.Commands.Executed).Value);
        const string Command =
            "iec60870_asdu.causetx == 6 && iec60870_asdu.addr == 513 && iec60870_asdu.ioa == 5000 "
            + "&& iec60870_asdu.float == 50.25";
        Assert.NotEmpty((await ChildProcess.Run("tshark", "-r", pcap, "-Y", Command)).Output);
        Assert.Empty((await ChildProcess.Run("tshark", "-r", pcap, "-Y", "_ws.malformed || !iec60870_104")).Output);
    }

    [Fact]
    public async Task Check_read_and_verify_need_no_service()
    {
        var site = WriteSite();
        var profile = _folder.Write(
            "wrong.json",
            """
            { "protocol": "iec101",
              "tags": { "frequency": { "ioa": 69999, "type": "float" }, "voltage": { "ioa": 2, "type": "float" } } }
            """
        );
        string[] target = ["--port", _station.Port, "--iec104", "--address", "513", "--profile", profile];

        var check = await Succeeds("check", "--config", site);
        var read = await Succeeds(["read", .. target]);
        var right = await Succeeds("verify", "rtu", "--config", site);
        var wrong = await GatewayProgram.Run(["verify", .. target]);

        Assert.Contains($"Line net: iec104 on {_station.Port}, expected load", check);
        Assert.Matches("ioa_70000 +49.5 +good", read);
        Assert.Contains("No mistake found.", right);
        Assert.Equal(1, wrong.ExitCode);
        Assert.Contains("voltage arrives as scaled", wrong.Output);
        Assert.Contains("add 1 to \"ioa\"", wrong.Output);
    }

    [Fact]
    public async Task Verify_finds_more_wrong_types_than_a_device_shows_notices()
    {
        var addresses = Enumerable.Range(100, 25).ToList();
        addresses.ForEach(ioa => _station.Application.Set(ioa, PointKind.Scaled, 1));
        var tags = addresses.Select(ioa => $$""" "t{{ioa}}": { "ioa": {{ioa}}, "type": "float" } """);
        var profile = _folder.Write(
            "many.json",
            $$"""{ "protocol": "iec101", "tags": { {{string.Join(',', tags)}} } }"""
        );

        var run = await GatewayProgram.Run([
            "verify",
            "--port",
            _station.Port,
            "--iec104",
            "--address",
            "513",
            "--profile",
            profile,
            "--json",
        ]);

        Assert.All(addresses, ioa => Assert.Contains($"t{ioa} arrives as scaled", run.Output));
    }

    [Fact]
    public async Task Scan_says_why_it_cannot_look_for_stations()
    {
        var scan = await GatewayProgram.Run("scan", _station.Port, "--protocol", "iec104");

        Assert.Equal(2, scan.ExitCode);
        Assert.Contains("--iec104 --address N", scan.Errors);
    }

    [Fact]
    public async Task Check_names_each_wrong_setting()
    {
        var site = WriteSite(""" "K": 4, "W": 5, "T2Ms": 15000 """, device: """ "CommonAddress": 1 """);

        var check = await GatewayProgram.Run("check", "--config", site);

        Assert.Equal(2, check.ExitCode);
        Assert.Contains("net:W: w must be from 1 to k, which is 4.", check.Errors);
        Assert.Contains("net:T2Ms: t2 must be", check.Errors);
        Assert.Contains("Address is the common address", check.Errors);
    }

    private static async Task<string> Succeeds(params IEnumerable<string> arguments)
    {
        var run = await GatewayProgram.Run(arguments);
        Assert.True(run.ExitCode == 0, run.Output + run.Errors);
        return run.Output;
    }

    private string WriteSite(string line = "", string device = "") =>
        _folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "site",
                "Lines": { "net": { "Port": "{{_station.Port}}", "Protocol": "iec104", {{line}} } },
                "Devices": {
                  "rtu": { "Line": "net", "Address": 513, "Profile": "rtu", "Writable": ["frequency"],
                           "StaleMs": 8000, {{device}} } } } }
            """
        );
}
