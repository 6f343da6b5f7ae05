using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Tests.Hosting;

public sealed class LifecycleTests : IAsyncLifetime, IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Mosquitto _broker = new();
    private readonly PtyAdapter[] _adapters;

    public LifecycleTests() => _adapters = [Serve("a"), Serve("b")];

    public Task InitializeAsync() => _broker.Start();

    public Task DisposeAsync() => Task.CompletedTask;

    public void Dispose()
    {
        Array.ForEach(_adapters, adapter => adapter.Dispose());
        _broker.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task SIGHUP_applies_a_valid_change_and_leaves_other_lines_alone()
    {
        using var cloud = await _broker.Subscribe();
        WriteProfile("second", "V");
        using var gateway = await GatewayProgram.Serve(WriteSite("one", "two"));
        await cloud.WaitFor("two/data", message => message["tags.voltage.unit"] == "V");

        _folder.Write("profiles/second.json", """{ "protocol": "modbus", "tag": {} }""");
        await gateway.Signal("HUP");
        await gateway.WaitForLine("the old one keeps running");
        Assert.Contains("second.json:1: tag: Unknown key. Did you mean \"tags\"?", gateway.Errors);

        WriteProfile("second", "volts");
        await gateway.Signal("HUP");
        await cloud.WaitFor("two/data", message =>
            (message["tags.voltage.unit"], message["tags.voltage.quality"]) == ("volts", "good")
        );

        WriteSite("one");
        await gateway.Signal("HUP");
        foreach (var topic in new[] { "status", "meta", "state" })
        {
            await cloud.WaitFor($"two/{topic}", message => message.Payload == "");
        }

        var data = cloud.On("one/data");
        var statuses = cloud.On("one/status").Select(message => message["state"]);
        Assert.Equal(["online"], statuses.SkipWhile(state => state != "online").Distinct());
        Assert.Equal(
            Enumerable.Range(1, data.Count).Select(seq => $"{seq} good"),
            data.Select(message => $"{message["seq"]} {message["tags.voltage.quality"]}")
        );
    }

    [Fact]
    public async Task SIGTERM_publishes_offline_and_the_next_start_has_the_next_boot()
    {
        using var cloud = await _broker.Subscribe();
        var site = WriteSite("one");
        using (var gateway = await GatewayProgram.Serve(site))
        {
            await cloud.WaitFor("one/state", message => message["tags.voltage.quality"] == "good");
            var second = await GatewayProgram.Run("run", "--config", site);
            Assert.Equal(1, second.ExitCode);
            Assert.Contains(_folder.Combine("data"), second.Errors);

            await gateway.Signal("TERM");
            Assert.Equal(0, (await gateway.WaitForExit()).ExitCode);
        }

        using var late = await _broker.Subscribe();
        Assert.Equal("offline", (await late.WaitFor("plant1/status"))["state"]);
        Assert.Equal("stopped", (await late.WaitFor("one/status"))["reason"]);
        var last = await late.WaitFor("one/state");
        Assert.Equal((null, "bad"), (last["tags.voltage.value"], last["tags.voltage.quality"]));

        using var again = await GatewayProgram.Serve(site);
        var next = await late.WaitFor("one/data", message => message["boot"] != last["boot"]);
        Assert.Equal(
            (last.Json["boot"]!.GetValue<long>() + 1, "1"),
            (next.Json["boot"]!.GetValue<long>(), next["seq"])
        );
    }

    [Fact]
    public async Task SIGTERM_during_the_start_is_an_orderly_stop_too()
    {
        using var gateway = await GatewayProgram.Start(["run", "--config", WriteSite("one")], "is open on");

        await gateway.Signal("TERM");

        Assert.Equal(0, (await gateway.WaitForExit()).ExitCode);
        Assert.Contains("Gateway plant1 is stopping.", gateway.Output);
    }

    [Fact]
    public async Task The_environment_overrides_the_file_and_its_secrets_stay_out_of_the_log()
    {
        using var cloud = await _broker.Subscribe();
        var environment = new Dictionary<string, string>
        {
            ["Gateway__Id"] = "other",
            ["GATEWAY__MQTT__USERNAME"] = "box",
            ["Gateway__Mqtt__Password"] = "hunter2",
        };

        using var gateway = await GatewayProgram.Serve(WriteSite("one"), environment);

        await cloud.WaitFor("gateway/other/one/data");
        Assert.DoesNotContain(
            "hunter2",
            gateway.Output + gateway.Errors + string.Concat(cloud.Messages.Select(message => message.Payload))
        );
    }

    private PtyAdapter Serve(string line)
    {
        var bus = new SimulatedBus(TimeProvider.System, 9600);
        bus.Add(SimulatorCatalog.Create("generic", 1, TimeProvider.System)!);
        return new PtyAdapter(bus, _folder.Combine(line));
    }

    private void WriteProfile(string name, string unit) =>
        _folder.Write(
            $"profiles/{name}.json",
            $$"""
            { "protocol": "modbus", "tags": { "voltage": { "table": "input", "address": 100, "type": "u16",
                  "unit": "{{unit}}" } } }
            """
        );

    private string WriteSite(params string[] devices)
    {
        WriteProfile("first", "V");
        var entries = devices.Select(
            (name, i) =>
                $$"""
                    "{{name}}": { "Line": "{{"ab"[i]}}", "Address": 1,
                      "Profile": "{{(i == 0 ? "first" : "second")}}", "PollMs": 100, "TimeoutMs": 5000 }
                    """
        );
        return _folder.Write(
            "site.json",
            $$"""
            { "Gateway": { "Id": "plant1", "Mqtt": { "Broker": "{{_broker.Url}}" },
              "Lines": { "a": { "Port": "a", "Protocol": "modbus-rtu" },
                "b": { "Port": "b", "Protocol": "modbus-rtu" } },
              "Devices": { {{string.Join(',', entries)}} } } }
            """
        );
    }
}
