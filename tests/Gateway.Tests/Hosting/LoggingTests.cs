using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Tests.Hosting;

public sealed class LoggingTests : IDisposable
{
    // Unit 1 reads input register 100, and then comes the CRC.
    private const string ReadSent = "Line bus sent 01 04 00 64 00 01 70 15";
    private readonly TempFolder _folder = new();
    private readonly int _mqttPort = Loopback.FreePort();
    private readonly PtyAdapter _adapter;

    public LoggingTests()
    {
        var bus = new SimulatedBus(TimeProvider.System, 9600);
        bus.Add(SimulatorCatalog.Create("generic", 1, TimeProvider.System)!);
        _adapter = new PtyAdapter(bus, _folder.Combine("port"));
    }

    public void Dispose()
    {
        _adapter.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task A_console_line_is_a_time_a_level_and_a_sentence()
    {
        using var gateway = await GatewayProgram.Serve(WriteSite(""));

        var line = await gateway.WaitForLine("is running");

        Assert.Matches(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z info: Gateway plant1 is running\.", line);
    }

    [Fact]
    public async Task A_journal_line_is_a_priority_and_a_sentence()
    {
        var underSystemd = new Dictionary<string, string>
        {
            ["NOTIFY_SOCKET"] = _folder.Combine("notify"),
            ["JOURNAL_STREAM"] = "8:1",
        };
        using var gateway = await GatewayProgram.Serve(WriteSite(""" "Default": "Debug" """), underSystemd);
        WriteSite(""" "Default": "Loud" """);
        await gateway.Signal("HUP");

        Assert.StartsWith("<6>Gateway plant1 is running.", await gateway.WaitForLine("is running"));
        Assert.StartsWith("<3>The configuration was not reloaded", await gateway.WaitForLine("was not reloaded"));
        Assert.StartsWith("<7>The configuration is read", await gateway.WaitForLine("is read from"));
    }

    [Fact]
    public async Task The_option_for_the_level_overrides_the_file_and_trace_shows_every_frame()
    {
        var site = WriteSite(""" "Default": "Warning" """);

        using var gateway = await GatewayProgram.Start(["run", "--config", site, "--log-level", "trace"], "is running");

        Assert.Contains("read input registers 100", await gateway.WaitForLine(ReadSent));
        await gateway.WaitForLine("Line bus received 01 04 02");
    }

    [Fact]
    public async Task A_reload_turns_the_frames_of_one_line_on_and_off()
    {
        var site = WriteSite("");
        using var gateway = await GatewayProgram.Serve(site);
        await gateway.WaitForLine("is online");
        Assert.DoesNotContain(ReadSent, gateway.Output);

        WriteSite(""" "Frames.bus": "Trace" """);
        await gateway.Signal("HUP");
        await gateway.WaitForLine(ReadSent);

        WriteSite("");
        Assert.Equal(0, (await GatewayProgram.Run("reload", "--config", site)).ExitCode);

        // The line goes on polling while this command starts.
        Assert.Equal(0, (await GatewayProgram.Run("reload", "--config", site)).ExitCode);
        await Wait.Until(() => gateway.Output.Split("is reloaded").Length == 4, "the third reload");
        var betweenLastTwoReloads = gateway.Output.Split("is reloaded")[2];
        Assert.DoesNotContain(ReadSent, betweenLastTwoReloads);
    }

    private string WriteSite(string levels)
    {
        _folder.Write(
            "profiles/meter.json",
            """{ "protocol": "modbus", "tags": { "voltage": { "table": "input", "address": 100, "type": "u16" } } }"""
        );
        return _folder.Write(
            "site.json",
            $$"""
            { "Logging": { "LogLevel": { {{levels}} } },
              "Gateway": { "Id": "plant1", "Mqtt": { "Listen": "127.0.0.1:{{_mqttPort}}" },
                "Lines": { "bus": { "Port": "port", "Protocol": "modbus-rtu" } },
                "Devices": {
                  "meter": { "Line": "bus", "Address": 1, "Profile": "meter", "PollMs": 50, "TimeoutMs": 5000 } } } }
            """
        );
    }
}
