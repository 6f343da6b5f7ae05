using Gateway.Model;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Irz;

public sealed class IrzQuirkTests
{
    [Theory]
    [InlineData(true, "01 01 01 00 01")]
    [InlineData(false, "01 01 01 01")]
    public void Both_forms_of_the_reply_to_function_1_are_read(bool asWords, string running)
    {
        using var bench = IrzBench.Create();
        bench.Device.SendsCoilsAsWords = asWords;
        bench.Start();
        Assert.Equal("false", bench["running"]);

        Assert.Equal(WriteOutcome.Done, bench.Write("running", true));
        bench.Spoil(Simulator.Fault.LostReply, Function.ReadInput);
        bench.Rig.RunFor(10);

        Assert.Equal("true", bench["running"]);
        Assert.True(bench.Carried(running));
        Assert.Equal(Function.ReadInput, bench.Rig.Bus.Transcript[0].Bytes[1]);
        Assert.DoesNotContain(bench.Rig.Log.Lines, line => line.Contains("offline", StringComparison.Ordinal));
    }

    [Fact]
    public void Downhole_values_without_a_frame_are_not_available()
    {
        using var bench = IrzBench.Create();
        bench.Device.SetInput(IrzAt.TelemetryTime, 0, 0, 0, 0, 0, 0);
        bench.Start();

        Assert.Equal("(not_available)", bench["ambient_pressure"]);
    }

    [Fact]
    public void A_frame_that_is_old_at_first_contact_is_not_topical()
    {
        using var bench = IrzBench.Create();
        bench.Device.SetInput(IrzAt.TelemetryTime, 0x2D, 0x25, 0x0E, 0x11, 0x08, 0x01);
        bench.Start();

        Assert.Equal("(not_topical)", bench["motor_oil_temperature"]);
    }

    [Fact]
    public void Downhole_values_age_while_no_frame_comes_whatever_the_controller_s_clock()
    {
        using var bench = IrzBench.Create(""" "Parameters": { "telemetry_max_age_ms": 60000 } """);
        bench.Device.Clock = new DateTime(2001, 8, 17);
        bench.Start();
        bench.Device.LastTelemetryAt = bench.Device.Clock;

        bench.Rig.RunFor(55);
        Assert.Equal("74", bench["ambient_temperature"]);
        bench.Rig.RunFor(10);
        Assert.Equal("(not_topical)", bench["ambient_temperature"]);

        bench.Device.LastTelemetryAt = null;
        bench.Rig.RunFor(2);
        Assert.Equal("74", bench["ambient_temperature"]);
    }

    [Fact]
    public void The_insulation_is_uncertain_after_a_stop_for_its_meter()
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.Trip(32);
        bench.Rig.RunFor(2);

        Assert.Equal("(sensor_fault)", bench["insulation_resistance"]);
    }

    [Fact]
    public void An_old_stop_in_an_unfinished_run_is_no_event()
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.KeepsOldStops = true;

        for (var run = 0; run < 2; run++)
        {
            bench.Device.Start();
            bench.Rig.RunFor(10);
            bench.Device.Stop();
            bench.Rig.RunFor(10);
        }

        var kinds = bench.Events.Select(one => one.Kind).Where(kind => kind != "history");
        Assert.Equal(["start", "stop", "start", "stop"], kinds);
    }

    [Fact]
    public void Text_is_Windows_1251()
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.SetHolding(IrzAt.WellNumber, 0x3132, 0xC100);

        Assert.Equal("12Б", bench.Fetch("well_number"));
        Assert.Equal(WriteOutcome.Done, bench.Write("pad_number", "Куст"));
        Assert.Equal(["16 @0A00: CAF3 F1F2"], bench.Writes);
    }
}
