using Gateway.Model;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Irz;

public sealed class IrzReadingTests
{
    [Fact]
    public void The_manual_s_currents_read_as_printed()
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.SetInput(IrzAt.Currents, 0x02AB, 0x0252, 0x0282);
        bench.Rig.Refresh("current_a", "current_b", "current_c");

        Assert.Equal(("68.3", "59.4", "64.2"), (bench["current_a"], bench["current_b"], bench["current_c"]));
        Assert.True(bench.Carried("01 04 01 05 00 03"));
    }

    [Theory]
    [InlineData("baud", 0x0201, 0x2580, "9600")]
    [InlineData("working_current", 0x0400, 0x00CA, "20.2")]
    [InlineData("nominal_current", 0x0401, 0x012D, "30.1")]
    [InlineData("voltage_correction_c", 0x0605, 0xFFFB, "-5")]
    [InlineData("overload_protection", 0x0411, 1, "disabled")]
    [InlineData("installation_month", 0x0A08, 0x1108, "8")]
    public void Settings_read_as_in_the_manual(string tag, int address, int raw, string expected)
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.SetHolding(address, (ushort)raw);

        Assert.Equal(expected, bench.Fetch(tag));
    }

    [Theory]
    [InlineData("power_factor", 0x0108, "0.85", 0x00D5)]
    [InlineData("power_factor_capacitive", 0x0108, "true", 0x00D5)]
    [InlineData("status_cause", 0x0100, "protection_tripped", 0x070C)]
    [InlineData("stop_reason", 0x0100, "overload", 0x070C)]
    [InlineData("flow_pulses", 0x0122, "65538", 2, 1)]
    [InlineData("active_energy", 0x0909, "98310", 98, 310)]
    [InlineData("ambient_pressure", 0x080A, "1013.25", 10)]
    [InlineData("settings_changed", 0x0500, "2001-08-17T14:37:45.000Z", 0x2D, 0x25, 0x0E, 0x11, 0x08, 0x01)]
    [InlineData("settings_changed", 0x0500, "(not_available)", 0, 0, 0, 0, 0, 0)]
    public void Packed_values_are_taken_apart(string tag, int address, string expected, params int[] raw)
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.SetInput(address, [.. raw.Select(word => (ushort)word)]);

        Assert.Equal(expected, bench.Fetch(tag));
    }

    [Fact]
    public void The_manual_s_time_is_read_and_written_as_printed()
    {
        using var bench = IrzBench.Create().Start();
        var time = new DateTime(2001, 8, 17, 14, 37, 45);
        bench.Device.Clock = time;

        Assert.Equal("2001-08-17T14:37:45.000Z", bench.Fetch("clock"));
        Assert.True(bench.Carried("01 03 0C 002D 0025 000E 0011 0008 0001"));
        Assert.Equal([0x2D, 0x25, 0x0E, 0x11, 0x08, 0x01], Drivers.Irz.IrzTime.Encode(time));
    }

    [Theory]
    [InlineData("true", 1)]
    [InlineData("false", 0)]
    public void The_clock_is_set_only_on_request(string optedIn, int writes)
    {
        using var bench = IrzBench.Create($""" "SetClock": {optedIn} """);
        bench.Device.Clock = new DateTime(2001, 8, 17);
        bench.Rig.Start().RunFor(900);

        Assert.Equal(writes, bench.Device.Writes.Count);
        Assert.Equal(writes == 1 ? 2026 : 2001, bench.Device.Clock.Year);
    }

    [Theory]
    [InlineData(7)]
    [InlineData(8)]
    [InlineData(9)]
    public void Each_version_is_asked_only_for_what_it_has(int version)
    {
        using var bench = IrzBench.Create(""" "Parameters": { "history_limit": 0 } """, version).Start();
        var tags = bench.Rig.Device.Tags.Where(tag => tag.IsReadable && tag.Name != "idle_current").ToList();
        bench.Rig.Refresh([.. tags.Select(tag => tag.Name)]);

        Assert.Empty(bench.Refusals);
        Assert.All(tags, tag =>
            Assert.Equal(
                (tag.Name, version == 7 && tag.Vendor.ContainsKey("telemetry") ? Reasons.NotAvailable : null),
                (tag.Name, bench.Rig[tag.Name].Reason)
            )
        );
    }

    [Fact]
    public void A_seven_byte_exception_is_an_answer()
    {
        using var bench = IrzBench.Create().Start();

        Assert.Equal(
            Error.IllegalAddress,
            bench.Rig.Run(bench.Rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, 0x0C01, 1))).Exception
        );
        Assert.Contains(bench.Rig.Bus.Transcript, frame =>
            frame.Bytes is [1, Function.ExceptionFlag | Function.ReadHolding, Error.IllegalAddress, _, _, _, _]
        );
    }
}
