using Gateway.Model;
using Gateway.Simulator;
using Gateway.Testing;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Vimu;

public sealed class VimuSettingsTests
{
    private const string Change = "6 @0030: 0009";
    private const string Save = "6 @03EA: 10E1";
    private const string RollBack = "6 @03EB: 0000";

    [Theory]
    [InlineData("reversing_pause", 9, Change, 48, 9)]
    [InlineData("open_position_code", 950, "16 @0001: 0000 03B6", 1, 950)]
    public void A_setting_is_written_and_saved_with_the_password(
        string tag,
        int value,
        string frame,
        int setting,
        int saved
    )
    {
        using var bench = Start();

        Assert.Equal(WriteOutcome.Done, bench.Write(tag, value));
        Assert.Equal([frame, Save], bench.Writes);
        Assert.Equal(saved, bench.Device.GetSavedSetting(setting));
    }

    [Fact]
    public void A_wrong_password_rolls_the_change_back()
    {
        using var bench = Start();
        bench.Device.SetSetting(VimuAt.Password, 1);

        var outcome = bench.Write("reversing_pause", 9);
        Assert.Equal(WriteStatus.Failed, outcome.Status);
        Assert.Equal([Change, Save, RollBack], bench.Writes);
        Assert.Equal((4, "4"), (bench.Device.GetSetting(VimuAt.ReversingPause), bench["reversing_pause"]));
        Assert.DoesNotContain("4321", outcome.Message + bench.Rig.Log, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(Fault.LostReply, VimuAt.ReversingPause, WriteStatus.Done, 9, new[] { Change, Save })]
    [InlineData(Fault.LostReply, VimuAt.SaveSettings, WriteStatus.Done, 9, new[] { Change, Save })]
    [InlineData(Fault.LostRequest, VimuAt.ReversingPause, WriteStatus.Unknown, 4, new string[0])]
    [InlineData(Fault.LostRequest, VimuAt.SaveSettings, WriteStatus.Failed, 4, new[] { Change, RollBack })]
    public void A_lost_frame_leaves_no_session_open_and_is_not_repeated(
        Fault fault,
        int address,
        WriteStatus expected,
        int held,
        string[] heard
    )
    {
        using var bench = Start();
        bench.Spoil(fault, Function.WriteRegister, address);

        Assert.Equal(expected, bench.Write("reversing_pause", 9).Status);
        Assert.Equal(heard, bench.Writes);
        Assert.Equal(
            (held, false),
            (bench.Device.GetSavedSetting(VimuAt.ReversingPause), bench.Device.HasUnsavedSettings)
        );
    }

    [Fact]
    public void A_failed_roll_back_is_unknown()
    {
        using var bench = Start();
        bench.Device.SetSetting(VimuAt.Password, 1);
        bench.Spoil(Fault.LostRequest, Function.WriteRegister, VimuAt.RollBackSettings);

        Assert.Equal(WriteStatus.Unknown, bench.Write("reversing_pause", 9).Status);
    }

    [Fact]
    public void Another_master_s_unsaved_changes_are_never_saved()
    {
        using var bench = Start();
        bench.Device.Process(Hex.Parse(WriteRegister(VimuAt.LossDelay, 99)));

        Assert.Equal("busy", bench.Write("reversing_pause", 9).Reason);
        Assert.Equal(WriteOutcome.Done, bench.Write("discard_settings", "discard"));
        Assert.Equal(WriteOutcome.Done, bench.Write("reversing_pause", 9));
        Assert.Equal(3, bench.Device.GetSavedSetting(VimuAt.LossDelay));
    }

    [Theory]
    [InlineData("reversing_pause", 9)]
    [InlineData("restart", "restart")]
    [InlineData("command", "open")]
    public void A_lapsed_permit_writes_nothing(string tag, object value)
    {
        using var bench = Start();

        Assert.Equal(WriteStatus.NotSent, bench.Write(tag, value, () => false).Status);
        Assert.Empty(bench.Writes);
    }

    [Fact]
    public void A_password_that_is_no_number_writes_nothing()
    {
        using var bench = Start("65536");

        Assert.Equal(WriteStatus.NotSent, bench.Write("reversing_pause", 9).Status);
        Assert.Empty(bench.Writes);
    }

    [Fact]
    public void A_trace_hides_the_password_in_the_save_and_in_the_settings_block()
    {
        using var bench = Start();
        var trace = bench.Trace();

        Assert.Equal(WriteOutcome.Done, bench.Write("reversing_pause", 9));
        Assert.NotEmpty(trace);
        Assert.DoesNotContain(trace, frame => frame.Contains("10 E1", StringComparison.Ordinal));
    }

    [Fact]
    public void A_restart_carries_the_password()
    {
        using var bench = Start();

        Assert.Equal(WriteOutcome.Done, bench.Write("restart", "restart"));
        Assert.Equal("2", bench.Fetch("power_on_count"));
    }

    private static DeviceBench<VimuDevice> Start(string password = "4321")
    {
        var bench = VimuBench.Create($$""" "Parameters": { "password": "{{password}}" } """);
        bench.Device.SetSetting(VimuAt.Password, 4321);
        return bench.Start();
    }
}
