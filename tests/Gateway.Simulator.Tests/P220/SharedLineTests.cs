using Gateway.Simulator.Et;
using Gateway.Simulator.P220;
using Gateway.Testing;

namespace Gateway.Simulator.Tests.P220;

public sealed class SharedLineTests
{
    [Fact]
    public async Task Mbpoll_reads_an_ET_and_trips_a_P220_on_one_line()
    {
        var time = TimeProvider.System;
        var meter = new EtTransducer(1, time);
        var relay = new P220Relay(2, time);
        meter.Set(EtParameter.CurrentA, 100);
        relay.Memory.SetLong(P220Memory.CurrentA, 123456);
        var bus = new SimulatedBus(time, 115200);
        bus.Add(new EtModbusDevice(meter));
        bus.Add(new P220ModbusDevice(relay));
        using var folder = new TempFolder();
        using var port = new PtyAdapter(bus, folder.Combine("port"));
        async Task<string> Mbpoll(string options, params string[] values) =>
            (
                await ChildProcess.Run(
                    "mbpoll",
                    [.. $"-m rtu -b 115200 -P none -0 -1 -o 10 {options}".Split(' '), port.Path, .. values]
                )
            ).Output;

        Assert.Contains("[4]: \t2500", await Mbpoll("-a 1 -t 3 -r 4"), StringComparison.Ordinal);
        Assert.Contains("[48]: \t123456", await Mbpoll("-a 2 -t 4:int -r 48"), StringComparison.Ordinal);
        await Mbpoll("-a 2 -t 4 -r 1024", "4100");
        Assert.Equal([P220Command.Trip], relay.Operated);
    }
}
