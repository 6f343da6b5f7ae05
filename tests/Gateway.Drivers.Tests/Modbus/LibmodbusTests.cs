using Gateway.Model;
using Gateway.Rig;
using Gateway.Serial;
using Gateway.Simulator;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Xunit.Abstractions;

namespace Gateway.Drivers.Tests.Modbus;

/// <summary>A real libmodbus process answers each request, while the line and its losses run in fake time.</summary>
public sealed class LibmodbusTests(ITestOutputHelper output)
{
    // No two reads can be merged, and all their replies look alike.
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": {
          "t0": { "address": 0 }, "t10": { "address": 10 }, "t20": { "address": 20 }, "t30": { "address": 30 },
          "t40": { "address": 40, "write": {} }, "absent": { "address": 500, "poll": "slow" } } }
        """;

    private static readonly int[] Addresses = [0, 10, 20, 30, 40];

    [Fact]
    public async Task At_two_percent_frame_loss_its_tags_are_good_99_percent_of_the_time()
    {
        const int Samples = 3600;
        using var rig = PlantRig.For(Profile);
        using var terminal = new PseudoTerminal();
        using var device = new ChildProcess(await Compile(rig.Folder), [terminal.Path]);
        await device.WaitForLine("ready");
        rig.Bus.Add(new Relay(terminal));
        rig.Start().RunFor(2);
        Assert.Equal(WriteStatus.Done, rig.Write("t40", TagValue.Of(40)).Status);
        rig.Bus.Faults.SetRate(Fault.LostRequest, 0.02);
        rig.Bus.Faults.SetRate(Fault.LostReply, 0.02);

        var start = rig.Bus.Now;
        var readings = new List<(int Address, Reading Reading)>();
        var period = TimeSpan.FromMilliseconds(250);
        using var sampler = rig.Time.CreateTimer(
            _ => readings.AddRange(Addresses.Select(address => (address, rig[$"t{address}"]))),
            null,
            period,
            period
        );
        rig.RunFor(Samples * period);

        var good = readings.FindAll(sample => sample.Reading.IsGood);
        var share = (double)good.Count / readings.Count;
        output.WriteLine(
            $"Good {share:P2} of {rig.Bus.Now - start}, with {rig.Plant.Lines[0].Counters.Timeouts} timeouts."
        );
        Assert.InRange(rig.Plant.Lines[0].Counters.Timeouts, 100, 400);
        Assert.InRange(share, 0.99, 1);
        Assert.All(good, sample => Assert.Equal(TagValue.Of(sample.Address), sample.Reading.Value));
    }

    private static async Task<string> Compile(TempFolder folder)
    {
        var program = Path.Combine(folder.Path, "libmodbus_device");
        var source = Path.Combine(AppContext.BaseDirectory, "Modbus", "libmodbus_device.c");
        var run = await ChildProcess.Run("cc", "-Wall", "-Werror", source, "-lmodbus", "-o", program);
        Assert.True(run.ExitCode == 0, run.Errors);
        return program;
    }

    /// <summary>Passes each request to the process, and waits in real time for its reply.</summary>
    private sealed class Relay(PseudoTerminal terminal) : IStation
    {
        private static readonly TimeSpan Silence = TimeSpan.FromMilliseconds(50);

        public Framing Framing => Framing.ModbusRtu;

        public byte[]? Answer(ReadOnlySpan<byte> frame)
        {
            terminal.Write(frame);

            // It writes a reply in one piece, and has none for function 7.
            var reply = new byte[256];
            var length = terminal.Read(reply, frame[1] == Function.ReadStatus ? Silence : Wait.Limit);
            return length == 0 ? null : reply[..length];
        }
    }
}
