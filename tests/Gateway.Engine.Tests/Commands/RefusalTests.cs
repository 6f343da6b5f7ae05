using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;

namespace Gateway.Engine.Tests.Commands;

public sealed class RefusalTests : GuardTestBase
{
    public static TheoryData<SourceKind> Sources => [.. Enum.GetValues<SourceKind>()];

    [Theory]
    [MemberData(nameof(Sources))]
    public void Nothing_that_is_refused_reaches_the_line_whatever_its_source(SourceKind kind)
    {
        Pump.Holding[PumpModel.Oil] = 100;
        Configure(
            pump: """
            "Tags": { "valve": { "Min": 10, "Max": 50 }, "baud": { "Values": ["9600"] }, "note": { "Select": true } }
            """
        );
        (string Tag, string Value, string Reason, string Message)[] cases =
        [
            ("nobody/trim", "1", "unknown_tag", "no device \"nobody\""),
            ("sped", "10", "unknown_tag", "Did you mean \"speed\"?"),
            ("oil", "1", "not_permitted", "cannot write oil"),
            ("locked", "1", "not_permitted", "Writable"),
            ("trim", "\"5\"", "invalid_value", "must be a number"),
            ("trim", "true", "invalid_value", "must be a number"),
            ("trim", "null", "invalid_value", "must be a number"),
            ("trim", "0.25", "invalid_value", "cannot be held exactly"),
            ("trim", "6553.6", "out_of_range", "does not fit"),
            ("trim", "-0.1", "out_of_range", "does not fit"),
            ("starter", "1", "invalid_value", "true or false"),
            ("mode", "2", "invalid_value", "stop, auto, run"),
            ("mode", "\"Run\"", "invalid_value", "stop, auto, run"),
            ("speed", "1510", "out_of_range", "maximum, 1500"),
            ("speed", "-10", "out_of_range", "minimum, 0"),
            ("speed", "15", "invalid_value", "steps of 10"),
            ("valve", "51", "out_of_range", "maximum, 50"),
            ("valve", "9", "out_of_range", "minimum, 10"),
            ("baud", "\"19200\"", "invalid_value", "one of: 9600"),
            ("speed", "100", "interlock", "\"mode == 'auto'\" of speed does not hold: mode is stop"),
            ("mode", "\"run\"", "interlock", "oil is 100"),
            ("breaker", "\"on\"", "select_required", "selected first"),
            ("note", "\"a\"", "select_required", "selected first"),
        ];
        foreach (var (tag, value, reason, message) in cases)
        {
            AssertRefused(Rig.Send(From(Rig.Make(tag, value))), reason, message);
        }

        AssertRefused(
            Rig.Send(From(Rig.Make("trim", "1")) with { Source = new(kind, "", () => false) }),
            "not_permitted",
            "source"
        );
        AssertRefused(Rig.Send(From(Rig.Make("trim", "1")) with { Expires = Plant.Time.GetUtcNow() }), "expired");
        AssertRefused(
            Rig.Send(From(Rig.Make("trim", "1")) with { Refusal = new("retained", "Found by the way in.") }),
            "retained",
            "way in"
        );
        AssertDone(Rig.Send(From(Rig.Make("starter", "true"))));
        AssertRefused(
            Rig.Send(From(Rig.Make("starter", "true"))),
            "rate_limited",
            "60 s between writes",
            writesBefore: 1
        );

        Command From(Command command) =>
            command with
            {
                Source = GuardRig.Source(kind),
                Id = kind is SourceKind.Mqtt or SourceKind.CommandLine ? command.Id : null,
            };
    }

    [Fact]
    public void ReadOnly_refuses_even_a_stop_until_it_is_lifted()
    {
        Configure(""" "ReadOnly": true """);
        AssertRefused(Rig.Send("mode", "\"stop\""), "not_permitted", "ReadOnly");

        Configure();
        AssertDone(Rig.Send("mode", "\"stop\""));
    }

    [Fact]
    public void A_dry_run_gives_the_verdict_and_spends_nothing()
    {
        Assert.Equal(CommandStatus.Checked, Rig.Send(Rig.Make("starter", "true") with { DryRun = true }).Status);
        AssertRefused(Rig.Send(Rig.Make("speed", "10") with { DryRun = true }), "interlock");

        AssertDone(Rig.Send("starter", "true"));
    }

    [Fact]
    public void No_command_waits_for_an_offline_device()
    {
        Plant.Bus.Remove(Pump);
        Rig.RunUntil(() => !Plant.Device.Status.IsOnline);

        var result = Begin("trim", "1");
        Rig.Settle();

        Assert.True(result.IsCompleted);
        Plant.Bus.Add(Pump);
        AssertRefused(Rig.Run(result), "device_offline", "no_response");
    }

    [Theory]
    [InlineData(5, null)]
    [InlineData(1, 1)]
    [InlineData(5, 3600)]
    public void A_command_expires_in_the_queue(int waited, int? expiresIn)
    {
        var result = Queue(
            Rig.Make("trim", "1") with
            {
                Expires = expiresIn is null ? null : Plant.Time.GetUtcNow().AddSeconds(expiresIn.Value),
            }
        );

        Plant.Time.Advance(TimeSpan.FromSeconds(waited));

        AssertRefused(Rig.Run(result), "expired");
    }

    [Theory]
    [InlineData(-3600, 2)]
    [InlineData(3600, 0)]
    public void A_clock_step_never_extends_a_commands_life(int step, int waited)
    {
        var result = Queue(Rig.Make("trim", "1") with { Expires = Plant.Time.GetUtcNow().AddSeconds(2) });

        Plant.Time.Step(TimeSpan.FromSeconds(step));
        Plant.Time.Advance(TimeSpan.FromSeconds(waited));

        AssertRefused(Rig.Run(result), "expired");
    }

    [Fact]
    public void ReadOnly_is_checked_again_before_the_bytes_go_out()
    {
        var result = Queue(Rig.Make("trim", "1"));

        Plant.Reload(Site(""" "ReadOnly": true """));

        AssertRefused(Rig.Run(result), "not_permitted", "ReadOnly");
    }

    [Fact]
    public void A_source_that_loses_its_permission_meanwhile_writes_nothing()
    {
        var mayWrite = true;
        var result = Queue(Rig.Make("trim", "1") with { Source = new(SourceKind.Mqtt, "", () => mayWrite) });

        mayWrite = false;

        AssertRefused(Rig.Run(result), "not_permitted", "source");
    }

    [Fact]
    public void Commands_that_were_checked_against_old_rules_do_not_outlive_a_reload()
    {
        var queued = Queue(Rig.Make("trim", "8"));
        var behind = Begin("trim", "9");

        Plant.Reload(Site(pump: """ "Tags": { "trim": { "Max": 5 } } """));

        AssertRefused(Rig.Run(queued), "device_offline");
        AssertRefused(Rig.Run(behind), "interrupted", "reload");
    }

    [Fact]
    public void Several_writes_pass_or_fail_as_a_whole()
    {
        AssertRefused(Rig.Send(FromScada(("trim", TagValue.Of(1)), ("locked", TagValue.Of(1)))), "not_permitted");
        AssertRefused(
            Rig.Send(FromScada(("trim", TagValue.Of(1)), ("valve", TagValue.Of(101)))),
            "out_of_range",
            "valve"
        );
        AssertRefused(Rig.Send(FromScada(("mode", TagValue.Of("stop")), ("speed", TagValue.Of(10)))), "interlock");
        AssertRefused(Rig.Send(FromScada(("trim", TagValue.Of(1)), ("trim", TagValue.Of(2)))), "malformed", "twice");
        AssertRefused(Rig.Send(FromScada()), "malformed");

        AssertDone(Rig.Send(FromScada(("forward", TagValue.Of(true)), ("reverse", TagValue.Of(false)))));
        Assert.Equal([$"{(int)ModbusFunction.WriteRegisters} @{PumpModel.Forward:X4}: 0001 0000"], Writes);
    }

    [Fact]
    public void Commands_keep_their_order_and_those_past_the_bound_are_busy()
    {
        Configure(""" "Commands": { "QueueMs": 60000 } """);

        var results = Enumerable.Range(1, 70).Select(n => Begin("trim", $"{n}")).ToList().ConvertAll(Rig.Run);

        Assert.Equal(Enumerable.Range(1, 64).Select(n => n * 10), Pump.Writes.Select(write => (int)write.Values[0]));
        Assert.All(results[64..], result => Assert.Equal("busy", result.Reason));
    }

    [Fact]
    public void The_least_interval_holds_between_queued_commands_and_across_a_restart_and_a_clock_step()
    {
        var first = Begin("starter", "true");
        var second = Begin("starter", "true");
        AssertDone(Rig.Run(first));
        AssertRefused(Rig.Run(second), "rate_limited", writesBefore: 1);

        Rig.Restart().RunFor(2);
        Plant.Time.Step(TimeSpan.FromDays(1));
        AssertRefused(Rig.Send("starter", "true"), "rate_limited", writesBefore: 1);

        AssertDone(Rig.RunFor(45).Send("starter", "true"));
    }

    [Fact]
    public void A_site_can_lengthen_the_least_interval_and_a_refusal_does_not_start_it()
    {
        Configure(pump: """ "Tags": { "speed": { "MinIntervalMs": 1000 } } """);
        Assert.Equal("interlock", Rig.Send("speed", "10").Reason);
        AssertDone(Rig.Send("mode", "\"auto\""));

        AssertDone(Rig.Send("speed", "10"));
        AssertRefused(Rig.Send("speed", "20"), "rate_limited", writesBefore: 2);
    }
}
