using System.Globalization;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using Gateway.Rig;
using Gateway.Testing;
using static Gateway.Tests.ModbusFrames;

namespace Gateway.Tests.Safety;

/// <summary>Commands that wait before the gateway has read them, that are given up, or that come in a burst.</summary>
public sealed partial class WaysInTests : IDisposable
{
    private const int Burst = 3000;
    private const int LongQueueMs = 60_000;
    private const int Unit = 1;
    private const int Stopped = 0;
    private const int Running = 2;
    private static readonly string SetTrim = OverTcp(transaction: 1, Unit, WriteRegister(PumpModel.Trim, 5));
    private static readonly string Run = OverTcp(transaction: 2, Unit, WriteRegister(PumpModel.Mode, Running));
    private static readonly string Stop = OverTcp(transaction: 3, Unit, WriteRegister(PumpModel.Mode, Stopped));
    private static readonly string ReadMode = OverTcp(transaction: 4, Unit, ReadHolding(PumpModel.Mode, 1));
    private readonly WaysInSite _site = new();

    [GeneratedRegex(@"^(\d+) attempts have no record.* first was at 2\S+Z, and the last at 2\S+Z")]
    private static partial Regex Summary { get; }

    public void Dispose() => _site.Dispose();

    [Theory]
    [InlineData("embedded")]
    [InlineData("5")]
    [InlineData("3.1.1")]
    public async Task A_command_ages_while_the_gateway_is_paused_and_a_fresh_one_does_not(string broker)
    {
        const int QueueMs = 3000;
        await _site.Start(broker, QueueMs);
        var mqtt = _site.ConnectMqtt();
        var modbus = _site.ConnectModbus();
        var idleModbus = _site.ConnectModbus();
        mqtt.Receive(new byte[MqttPackets.ConnAckLength]);
        modbus.Ask(Unit, ReadHolding(PumpModel.Mode, 1));

        await _site.Pause();
        mqtt.Send([.. WaysInSite.Command("open", "trim", "1"), .. WaysInSite.DeviceCommand()]);
        _site.ConnectMqtt().Send(WaysInSite.Command("new", "trim", "1"));
        modbus.Send(SetTrim + SetTrim);
        _site.ConnectModbus().Send(SetTrim);
        _site.SendControl("control", "trim", "1");

        // The length of the pause is the input. No clock but the real one runs in a stopped process.
        await Task.Delay(QueueMs + 500);
        await _site.Resume();

        Assert.Equal(
            [
                "command-line trim expired",
                .. Enumerable.Repeat("modbus-tcp trim expired", 3),
                .. Enumerable.Repeat("mqtt trim expired", 2),
                "sparkplug trim expired",
            ],
            await _site.Results(7)
        );
        Assert.Empty(_site.Pump.Writes);

        idleModbus.Send(SetTrim);
        mqtt.Send([.. WaysInSite.Command("fresh", "trim", "1"), .. WaysInSite.DeviceCommand()]);
        _site.SendControl("fresh-control", "trim", "1");
        Assert.Equal(4, (await _site.Results(11)).Count(result => result.EndsWith("done", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData(false, Stopped)]
    [InlineData(true, Running)]
    public async Task A_start_and_a_stop_that_waited_on_one_connection_keep_their_order(bool isStopFirst, int mode)
    {
        await _site.Start("embedded", LongQueueMs);
        await _site.Pause();
        _site.ConnectModbus().Send(isStopFirst ? Stop + Run : Run + Stop);
        await _site.Resume();

        await _site.Results(2);
        Assert.Equal(mode, _site.Pump.Holding[PumpModel.Mode]);
    }

    [Fact]
    public async Task What_its_sender_gave_up_is_not_written_unless_it_is_a_stop()
    {
        await _site.Start("embedded", LongQueueMs);
        await _site.Pause();
        using (var modbus = _site.ConnectModbus())
        {
            modbus.Send(SetTrim);
        }

        _site.SendControl("killed", "trim", "1").Dispose();
        _site.SendControl("half-closed", "note", "x").Shutdown(SocketShutdown.Send);
        await _site.Resume();
        Assert.Equal(
            ["command-line note done", "command-line trim cancelled", "modbus-tcp trim cancelled"],
            await _site.Results(3)
        );

        // The replies to the reads fail, since the client has gone.
        _site.Pump.Holding[PumpModel.Mode] = Running;
        await _site.Pause();
        using (var modbus = _site.ConnectModbus())
        {
            modbus.Send(string.Concat(Enumerable.Repeat(ReadMode, 400)) + Stop);
        }

        _site.SendControl("killed-stop", "starter", "false").Dispose();
        await _site.Resume();
        var results = await _site.Results(5);
        Assert.Contains("modbus-tcp mode done", results);
        Assert.Contains("command-line starter done", results);
        Assert.Equal(Stopped, _site.Pump.Holding[PumpModel.Mode]);
        Assert.Equal(0, _site.Pump.Holding[PumpModel.Trim]);
    }

    [Theory]
    [InlineData("embedded")]
    [InlineData("3.1.1")]
    [InlineData("embedded", "modbus-tcp")]
    [InlineData("embedded", "command-line")]
    public async Task Each_command_of_a_burst_is_recorded_or_counted_and_the_stop_behind_it_goes_out(
        string broker,
        string source = "mqtt"
    )
    {
        await _site.Start(broker, queueMs: 1000);
        _site.Pump.Holding[PumpModel.Mode] = Running;
        SendBurstAndStop(source);

        var counted = 0;
        await Wait.Until(
            async () =>
            {
                var summaries = (await _site.Records())
                    .Select(record => Summary.Match($"{record["message"]}"))
                    .ToList();
                counted = summaries
                    .Where(match => match.Success)
                    .Sum(match => int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture));
                return counted + summaries.Count(match => !match.Success) == Burst + 1;
            },
            "an account of every command"
        );
        Assert.Contains($"\ngateway_commands_unrecorded_total {counted}\n", await _site.Metrics());
        Assert.Equal(Stopped, _site.Pump.Holding[PumpModel.Mode]);
    }

    [Fact]
    public async Task Endless_input_on_each_way_in_is_cut_off_and_commands_still_pass()
    {
        await _site.Start("embedded", LongQueueMs);
        await AssertCutOff(_site.ConnectMqtt(), MqttPackets.StartOfLongestPublish());
        await AssertCutOff(_site.ConnectHttp(), "GET /"u8.ToArray());
        await AssertCutOff(_site.ConnectHttp(), "GET / HTTP/1.1\r\nHost: localhost\r\nX: "u8.ToArray());
        await AssertCutOff(_site.ConnectControl(), "{"u8.ToArray());
        var modbus = _site.ConnectModbus();
        modbus.Send(OverTcp(transaction: 1, Unit, $"{WriteMultipleRegisters:X2}", length: ushort.MaxValue));
        Assert.Empty(modbus.Receive());

        var write = WriteRegister(PumpModel.Trim, 5);
        Assert.Equal(Hex.Parse(write), Hex.Parse(_site.ConnectModbus().Ask(Unit, write)));
    }

    private static async Task AssertCutOff(Socket socket, byte[] start)
    {
        var megabyte = Enumerable.Repeat((byte)'a', 1 << 20).ToArray();
        await socket.SendAsync(start);
        await Assert.ThrowsAsync<SocketException>(async () =>
        {
            for (var sent = 0; sent < 200; sent++)
            {
                await socket.SendAsync(megabyte).WaitAsync(Wait.Limit);
            }
        });
    }

    private void SendBurstAndStop(string source)
    {
        var ids = Enumerable.Range(0, Burst).Select(n => $"c{n}").ToList();
        switch (source)
        {
            case "mqtt":
                var burst = ids.SelectMany(id => WaysInSite.Command(id, "trim", "1"));
                _site.ConnectMqtt().Send([.. burst, .. WaysInSite.Command("stop", "mode", "\"stop\"")]);
                break;
            case "modbus-tcp":
                _site.ConnectModbus().Send(string.Concat(Enumerable.Repeat(SetTrim, Burst)) + Stop);
                break;
            default:
                ids.ForEach(id => _site.SendControl(id, "trim", "1"));
                _site.SendControl("stop", "mode", "stop");
                break;
        }
    }
}
