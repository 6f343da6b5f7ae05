using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Tests.Cli;

/// <summary>A broker takes a device's status, so that it looks online, and refuses its values.</summary>
public sealed class RefusedTopicTests : IDisposable
{
    private const string AllButValues =
        "topic read #\ntopic gateway/t/status\ntopic gateway/t/+/status\ntopic gateway/t/+/meta\n";
    private const string Warning = "Warning (delivery): The broker refuses messages of pump.";
    private readonly TempFolder _folder = new();
    private readonly Mosquitto _broker = new();
    private readonly PtyAdapter _adapter;

    public RefusedTopicTests()
    {
        var bus = new SimulatedBus(TimeProvider.System, 115200);
        bus.Add(PumpModel.Create(TimeProvider.System));
        _adapter = new PtyAdapter(bus, _folder.Combine("port"));
        _folder.Write("profiles/pump.json", PumpModel.Profile);
    }

    private string Config => _folder.Combine("appsettings.json");

    public void Dispose()
    {
        _broker.Dispose();
        _adapter.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task The_log_names_each_topic_once_and_read_shows_the_refusal()
    {
        using var gateway = await Serve(AllButValues);
        await gateway.WaitForLine("refuses a message on gateway/t/pump/state");
        await gateway.WaitForLine("refuses a message on gateway/t/pump/data");

        // Mosquitto also closes the connection, and read then warns of that.
        await Wait.Until(async () => (await Read()).Errors.Contains(Warning, StringComparison.Ordinal), "the warning");

        Assert.Equal(0, (await Read()).ExitCode);
        Assert.Single(gateway.Errors.Split('\n'), line =>
            line.Contains("refuses a message on gateway/t/pump/state", StringComparison.Ordinal)
        );
    }

    [Fact]
    public async Task Read_shows_a_refused_state_until_the_broker_takes_it()
    {
        using var gateway = await Serve($"{AllButValues}topic gateway/t/+/data\ntopic gateway/t/+/event\n");
        await gateway.WaitForLine("refuses a message on gateway/t/pump/state");
        await Wait.Until(async () => (await Read()).Errors.Contains(Warning, StringComparison.Ordinal), "the warning");

        _folder.Write("acl", "topic #\n");
        await _broker.Signal("HUP");

        await Wait.Until(async () => (await Read()).Errors.Length == 0, "the end of the warning");
    }

    private Task<ProgramRun> Read() => GatewayProgram.Run("read", "pump", "--config", Config);

    private async Task<ChildProcess> Serve(string rules)
    {
        _broker.Options = $"acl_file {_folder.Write("acl", rules)}";
        await _broker.Start();
        _folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "t", "Mqtt": { "Broker": "{{_broker.Url}}" },
              "Lines": { "bus": { "Port": "port", "Protocol": "modbus-rtu", "Baud": 115200, "TimeoutMs": 30000 } },
              "Devices": { "pump": { "Line": "bus", "Address": 1, "Profile": "pump" } } } }
            """
        );
        return await GatewayProgram.Serve(Config);
    }
}
