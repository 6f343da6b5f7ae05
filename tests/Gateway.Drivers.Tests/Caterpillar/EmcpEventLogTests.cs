using Gateway.Simulator;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Caterpillar;

public sealed class EmcpEventLogTests
{
    private const int EngineEcmOnlineRegister = 1091;

    [Fact]
    public void An_alarm_is_reported_at_once_with_the_controller_s_time()
    {
        using var bench = EmcpBench.Create(""" "TimeZone": "Europe/Minsk" """).Start();
        bench.Device.Clock = new DateTime(2005, 7, 8, 13, 5, 19, 250);
        bench.Device.RaiseEvent(spn: 100, fmi: 17);
        bench.Rig.RunFor(5);

        var alarm = Assert.Single(bench.Events);
        Assert.Equal(new DateTimeOffset(2005, 7, 8, 10, 5, 19, 250, TimeSpan.Zero), alarm.SourceTime);
        Assert.StartsWith(
            """{"module":"controller","code":3217,"spn":100,"fmi":17"""
                + ""","parameter":"oil_pressure","failure":"low_warning","status":"present","occurrences":1,""",
            alarm.Fields.ToJsonString(),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Ending_and_recurring_are_each_reported_once_across_restarts()
    {
        using var bench = EmcpBench.Create();
        bench.Device.RaiseEvent(110, 15);
        bench.Start().Device.EndEvent(110, 15);
        bench.Start().Device.RaiseEvent(110, 15);
        bench.Start().Start().Rig.RunFor(130);

        Assert.Equal(["alarm present", "alarm_status inactive", "alarm present"], bench.EventsWith("status"));
    }

    [Fact]
    public void Another_module_s_log_is_told_apart()
    {
        using var bench = EmcpBench.Create();
        bench.Device.Set(EngineEcmOnlineRegister, 1);
        bench.Device.RaiseEvent(100, 1);
        bench.Device.RaiseEvent(100, 1, module: 1);
        bench.Start().Rig.RunFor(130);

        Assert.Equal(["alarm controller", "alarm engine_ecm"], bench.EventsWith("module"));
    }

    [Fact]
    public void A_lost_selection_credits_no_rows_to_the_wrong_module()
    {
        using var bench = EmcpBench.Create();
        bench.Device.Set(EngineEcmOnlineRegister, 1);
        bench.Device.RaiseEvent(100, 1);
        bench.Spoil(Fault.LostRequest, Function.WriteRegister, EmcpAt.SelectModule, 1);
        bench.Start();

        Assert.Equal(1, bench.Rig.Bus.Faults.Count(Fault.LostRequest));
        Assert.Equal(["alarm controller"], bench.EventsWith("module"));
    }

    [Fact]
    public void A_full_disk_only_delays_an_alarm()
    {
        using var bench = EmcpBench.Create().Start();
        bench.Rig.Journal.IsFull = true;
        bench.Device.RaiseEvent(168, 17);
        bench.Rig.RunFor(70);
        Assert.Empty(bench.Events);

        bench.Rig.Journal.IsFull = false;
        bench.Rig.RunFor(130);
        Assert.Equal(["alarm 168"], bench.EventsWith("spn"));
    }

    [Fact]
    public void A_cursor_that_the_disk_fails_to_give_repeats_nothing()
    {
        using var bench = EmcpBench.Create();
        bench.Device.RaiseEvent(110, 15);
        bench.Start().Rig.Journal.IsUnreadable = true;
        bench.Rig.RunFor(60);

        Assert.Equal(["alarm present"], bench.EventsWith("status"));
    }

    [Theory]
    [InlineData(19, false)]
    [InlineData(25, true)]
    public void A_log_that_wrapped_yields_a_gap(int count, bool isGap)
    {
        using var bench = EmcpBench.Create();
        bench.Device.RaiseEvent(100, 17);
        bench.Start();
        for (var i = 0; i < count; i++)
        {
            bench.Rig.Time.Advance(TimeSpan.FromSeconds(1));
            bench.Device.RaiseEvent(1000 + i, 31);
        }

        bench.Start();
        string[] gap = isGap ? ["gap"] : [];
        Assert.Equal(
            ["alarm 100", .. gap, .. Enumerable.Range(1000, count).TakeLast(20).Select(spn => $"alarm {spn}")],
            bench.EventsWith("spn")
        );
    }
}
