using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Irz;

public sealed class IrzCommandTests
{
    [Theory]
    [InlineData("running", true, "01 05 02 01 FF 00")]
    [InlineData("running", false, "01 05 02 01 00 00")]
    [InlineData("manual_mode", true, "01 05 02 02 FF 00")]
    [InlineData("clear_lockout", "clear", "01 05 02 03 00 00")]
    [InlineData("reset_door_latch", "reset", "01 05 02 04 00 00")]
    [InlineData("current_correction_a", -5, "01 06 06 00 FF FB")]
    [InlineData("well_number", "17b", "01 10 0A 02 00 02 04 31 37 62 00")]
    public void A_command_is_one_frame(string tag, object value, string frame)
    {
        using var bench = IrzBench.Create().Start();

        Assert.Equal(WriteOutcome.Done, bench.Write(tag, value));
        Assert.Single(bench.Writes);
        Assert.True(bench.Carried(frame));
    }

    [Fact]
    public void A_lost_start_is_unknown_and_never_repeated()
    {
        using var bench = IrzBench.Create().Start();
        bench.Spoil(Fault.LostReply, Function.WriteCoil, IrzAt.MotorCoil);

        Assert.Equal(WriteStatus.Unknown, bench.Write("running", true).Status);
        bench.Rig.RunFor(5);
        Assert.Single(bench.Writes);
        Assert.Equal("true", bench["running"]);
    }

    // Each limit is a neighbour's factory value.
    [Theory]
    [InlineData("working_current", 30.1, 30.2, "nominal_current")]
    [InlineData("working_current", 13, 12.9, "idle_current")]
    [InlineData("overload_threshold", 20.2, 20.1, "working_current")]
    [InlineData("overload_threshold", 36.1, 36.2, "overload_threshold_1")]
    [InlineData("overload_threshold_5", 54.2, 54.1, "overload_threshold_4")]
    [InlineData("overload_delay_1", 15, 16, "overload_delay")]
    [InlineData("underload_threshold_1", 17.2, 17.3, "underload_threshold")]
    [InlineData("underload_delay", 42, 41, "underload_delay_1")]
    [InlineData("undervoltage_threshold", 418, 419, "overvoltage_threshold")]
    [InlineData("undervoltage_threshold_3", 87, 88, "undervoltage_threshold_2")]
    [InlineData("undervoltage_delay_5", 1, 2, "undervoltage_delay_4")]
    public void A_setpoint_may_reach_its_neighbour_but_not_pass_it(
        string tag,
        double limit,
        double beyond,
        string neighbour
    )
    {
        using var bench = IrzBench.Create().Start();

        var refusal = bench.Write(tag, beyond);
        Assert.Equal((WriteStatus.NotSent, "interlock"), (refusal.Status, refusal.Reason));
        Assert.Contains($"{neighbour} (", refusal.Message, StringComparison.Ordinal);
        Assert.Empty(bench.Writes);
        Assert.Equal(WriteOutcome.Done, bench.Write(tag, limit));
    }

    [Fact]
    public void The_order_is_judged_on_fresh_values()
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.SetHolding(IrzAt.NominalCurrent, 220);

        Assert.Equal(
            "working_current (25) must not exceed nominal_current (22).",
            bench.Write("working_current", 25).Message
        );
    }

    [Theory]
    [InlineData(8, "overvoltage_threshold", 480, null)]
    [InlineData(8, "overvoltage_threshold", 481, "out_of_range")]
    [InlineData(9, "overvoltage_threshold", 2700, null)]
    [InlineData(9, "undervoltage_threshold", 599, "out_of_range")]
    [InlineData(8, "vibration_1_max", 2, null)]
    [InlineData(7, "vibration_1_max", 2, "not_available")]
    [InlineData(8, "cable", "12345678", "out_of_range")]
    public void What_may_be_written_depends_on_the_version(int version, string tag, object value, string? refusal)
    {
        using var bench = IrzBench.Create(version: version).Start();

        Assert.Equal(refusal, bench.Write(tag, value).Reason);
        Assert.Equal(refusal is null, bench.Writes.Any());
    }

    [Fact]
    public void The_idle_current_s_scale_is_not_trusted()
    {
        using var bench = IrzBench.Create().Start();

        Assert.Null(bench.Rig.Device.FindTag("idle_current")!.Write);
        Assert.Equal(
            (Quality.Uncertain, "unknown_scale"),
            (bench.Rig["idle_current"].Quality, bench.Rig["idle_current"].Reason)
        );
    }

    [Theory]
    [InlineData("running", 0, "manual_mode", 1)] // It has no function 15.
    [InlineData("overload_delay", 5, "overload_delay_1", 5)] // The first frame alone would break their order.
    public void TagsThatNeedSeveralFramesAreRefusedUnsent(string first, int firstRaw, string second, int secondRaw)
    {
        using var bench = IrzBench.Create().Start();

        var outcome = bench.Rig.WriteTogether((first, firstRaw), (second, secondRaw));

        Assert.Equal((WriteStatus.NotSent, "invalid_value"), (outcome.Status, outcome.Reason));
        Assert.Empty(bench.Writes);
    }

    [Fact]
    public void The_clock_is_set_to_the_time_at_which_its_frame_leaves()
    {
        using var rig = PlantRig.For(
            "irz-esp",
            device: """ "PollMs": 0, "SetClock": true """,
            line: """ "Baud": 1200 """
        );
        var pump = rig.Bus.Add(new IrzDevice(1, rig.Time) { Clock = new DateTime(2001, 1, 1) });
        Task<bool> ReadAll() =>
            rig.Device.RefreshAsync([.. rig.Device.Tags.Where(tag => tag.Layout.Table is not null)]);
        Task<bool>[]? reads = null;
        rig.Bus.Traffic += frame =>
        {
            if (frame.IsRequest && IsRequestFor(frame.Bytes, Function.ReadHolding, IrzAt.Clock))
            {
                reads ??= [ReadAll(), ReadAll()];
            }
        };

        rig.Start().RunUntil(() => pump.Writes.Count > 0);

        Assert.InRange((rig.Time.GetUtcNow().DateTime - pump.Clock).TotalSeconds, -1.5, 1.5);
    }

    [Fact]
    public void The_manual_s_bad_value_never_leaves_the_gateway()
    {
        using var bench = IrzBench.Create().Start();
        var rule = bench
            .Rig.Device.Tags.Single(tag => tag.Layout is { Table: ModbusTable.Holding, Address: 0x0409 })
            .Write!;

        Assert.Equal("out_of_range", rule.ToRaw(TagValue.Of(0x0145), out _)?.Reason);
    }
}
