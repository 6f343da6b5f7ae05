using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Drivers.Tests.Iec101;

public sealed class Iec101CommandTests
{
    private const string Start = "2D 01 06 01 C9 00 01";
    private const string Started = "2D 01 07 01 C9 00 01";
    private static readonly TagValue True = TagValue.Of(true);
    private static readonly TagValue On = TagValue.Of("on");

    [Fact]
    public void Each_type_of_command_arrives_once_with_its_value()
    {
        using var rig = StationRig.Start(out var station);
        (string Tag, TagValue Value)[] writes =
        [
            ("running", TagValue.Of(false)),
            ("breaker", On),
            ("tap", TagValue.Of("higher")),
            ("power", TagValue.Of(-500)),
            ("voltage", TagValue.Of(-12.3)),
            ("frequency", TagValue.Of(50.5)),
            ("flags", TagValue.Of(0xF0000080)),
        ];
        Assert.All(writes, write => Assert.Equal(WriteOutcome.Done, rig.Write(write.Tag, write.Value)));
        Assert.Equal(
            [
                new(45, 201, 0, false),
                new(46, 202, 2, true),
                new(47, 203, 2, false),
                new(48, 204, -0.5, false),
                new(49, 205, -123, false),
                new(50, 206, 50.5, false),
                new(51, 207, 0xF0000080, false),
            ],
            station.Commands.Executed
        );
        Assert.Equal("false, on, -2, -500, -12.3, 50.5, 4026531968, 123456", rig.RunFor(2).Values());
    }

    [Theory]
    [Trait("FieldFault", "negative normalized value or set-point that does not fit")]
    [InlineData("power", 1000)]
    [InlineData("voltage", 3276.8)]
    public void A_set_point_that_does_not_fit_is_refused(string tag, double value)
    {
        using var rig = StationRig.Make(out _).Start();
        Assert.Equal("out_of_range", rig.Device.FindTag(tag)!.Write!.ToRaw(TagValue.Of(value), out _)?.Reason);
    }

    [Fact]
    [Trait("FieldFault", "device demands select before execute")]
    public void Execute_follows_only_a_confirmed_select_even_through_class_2()
    {
        using var rig = Scripted(out var station);
        Assert.Equal(WriteStatus.NotSent, rig.Write("breaker", On).Status);
        Assert.Equal(["2E 01 06 01 CA 00 82", "2E 01 08 01 CA 00 82"], station.Heard);

        rig.RunFor(70);
        station.Heard.Clear();
        station.Answers["2E 01 06 01 CA 00 82"] = ["0D 01 03 01 06 00 00 00 48 42 00", "2E 01 07 01 CA 00 82"];
        station.Answers["2E 01 06 01 CA 00 02"] = ["2E 01 07 01 CA 00 02"];
        Assert.Equal(WriteOutcome.Done, rig.Write("breaker", On));
        Assert.Equal(["2E 01 06 01 CA 00 82", "2E 01 06 01 CA 00 02"], station.Heard);
        Assert.Equal("50", rig.RunFor(1)["frequency"].Show());
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 2)]
    public void A_permit_that_lapses_stops_the_command_and_cancels_its_selection(int checksPassed, int frames)
    {
        using var rig = StationRig.Start(out var station);
        Assert.Equal(WriteOutcome.Withdrawn, rig.Write("breaker", On, () => checksPassed-- > 0));
        Assert.Equal(frames, rig.Sent(Asdus.DoubleCommand).Length);
        Assert.All(rig.Sent(Asdus.DoubleCommand), frame => Assert.Equal(0x82, frame[12]));
        Assert.Empty(station.Commands.Executed);
    }

    [Fact]
    public void A_negative_confirmation_fails_the_command()
    {
        using var rig = StationRig.Start(out var station);
        station.Commands.Refuses = true;
        Assert.Equal(
            WriteOutcome.Refused("The station refused the command: negative confirmation."),
            rig.Write("running", True)
        );
        Assert.Equal(
            WriteOutcome.Refused("The station refused the selection: negative confirmation."),
            rig.Write("breaker", On)
        );
        Assert.Single(rig.Sent(Asdus.DoubleCommand));
    }

    [Theory]
    [Trait("FieldFault", "IEC reply is lost")]
    [InlineData(Fault.LostReply)]
    [InlineData(Fault.LostRequest)]
    [InlineData(Fault.LateReply)]
    public void A_command_is_repeated_as_the_same_frame_and_runs_once(Fault fault)
    {
        using var rig = StationRig.Start(out var station);
        rig.Bus.Faults.Once(fault, frame => StationRig.Carries(frame, Asdus.SingleCommand));
        Assert.Equal(WriteOutcome.Done, rig.Write("running", True));
        Assert.Equal(
            [rig.Sent(Asdus.SingleCommand)[0], rig.Sent(Asdus.SingleCommand)[0]],
            rig.Sent(Asdus.SingleCommand)
        );
        Assert.Single(station.Commands.Executed);
    }

    [Fact]
    public void After_a_link_reset_it_is_never_sent_again()
    {
        using var rig = StationRig.Start(out var station);
        rig.Bus.Faults.Once(Fault.DeadDevice, frame => StationRig.Carries(frame, Asdus.SingleCommand));
        Assert.Equal(WriteStatus.Unknown, rig.Write("running", True).Status);
        rig.RunFor(30);
        Assert.Equal(
            (2, 3, 1),
            (station.Resets, rig.Sent(Asdus.SingleCommand).Length, station.Commands.Executed.Count)
        );
        Assert.Equal(WriteOutcome.Done, rig.Write("running", True));
    }

    [Theory]
    [InlineData(new[] { Started }, WriteStatus.Unknown)]
    [InlineData(new[] { Started, "2D 01 47 01 C9 00 01" }, WriteStatus.Failed)]
    [InlineData(new[] { "2D 01 47 01 C9 00 01", Started }, WriteStatus.Done)]
    public void A_late_confirmation_belongs_to_the_earlier_command(string[] answers, WriteStatus expected)
    {
        using var rig = Scripted(out var station);
        Assert.Equal(WriteStatus.Unknown, rig.Write("running", True).Status);
        rig.RunFor(10);
        station.Answers[Start] = answers;
        Assert.Equal(expected, rig.Write("running", True).Status);
        Assert.Equal(2, rig.Sent(Asdus.SingleCommand).Length);
    }

    [Theory]
    [InlineData("2D 01 07 01 C9 00 00")]
    [InlineData("2D 01 07 01 C9 00 81")]
    [InlineData("2D 01 07 01 CA 00 01")]
    [InlineData("2D 01 07 02 C9 00 01")]
    [InlineData("2D 01 0A 01 C9 00 01")]
    [InlineData("2D 01 87 01 C9 00 01")]
    [InlineData("2E 01 07 01 C9 00 01")]
    public void Nothing_but_its_own_mirror_confirms_a_command(string answer)
    {
        using var rig = Scripted(out var station);
        station.Answers[Start] = [answer];
        Assert.Equal(WriteStatus.Unknown, rig.Write("running", True).Status);
    }

    [Fact]
    public void A_confirmation_queued_before_the_gateway_started_confirms_nothing()
    {
        using var rig = PlantRig.For(StationRig.Profile, "iec101");
        rig.Bus.Add(new ScriptedStation()).Waiting.Enqueue(Started);
        rig.Start().RunUntil(() => rig.Device.Status.IsOnline);
        Assert.Equal(WriteStatus.Unknown, rig.Write("running", True).Status);
    }

    [Fact]
    public void A_negative_termination_is_an_event()
    {
        using var rig = Scripted(out var station);
        station.Answers[Start] = [Started, "2D 01 4A 01 C9 00 01"];
        Assert.Equal(WriteOutcome.Done, rig.Write("running", True));
        Assert.Equal("command_aborted", Assert.Single(rig.RunFor(2).Journal.Events).Kind);
    }

    [Fact]
    public void Nothing_is_sent_to_a_station_that_signals_DFC()
    {
        using var rig = StationRig.Start(out var station);
        station.IsFull = true;
        Assert.Equal(WriteStatus.Failed, rig.Write("running", True).Status);
        Assert.Equal("device_busy", rig.RunFor(70).Write("running", True).Reason);
        Assert.Equal((1, 1), (rig.Sent(Asdus.SingleCommand).Length, rig.Sent(Asdus.Interrogation).Length));
        station.IsFull = false;
        Assert.Equal(WriteOutcome.Done, rig.Write("running", True));
        Assert.Single(station.Commands.Executed);
    }

    [Fact]
    public void A_stop_does_not_wait_out_another_commands_confirmation()
    {
        using var rig = StationRig.Start(out var station);
        station.Commands.WithholdsConfirmation = true;
        Task<WriteOutcome>? stop = null;
        rig.Bus.Traffic += frame =>
            stop ??= station.Commands.Executed.Count > 0 ? rig.BeginWrite("running", TagValue.Of(false)) : null;
        Assert.Equal(WriteStatus.Unknown, rig.Write("running", True).Status);
        rig.Run(stop!);
        var sent = rig
            .Bus.Transcript.Where(frame => frame.IsRequest && StationRig.Carries(frame.Bytes, Asdus.SingleCommand))
            .ToList();
        Assert.InRange((sent[1].At - sent[0].At).TotalSeconds, 0, 0.2);
    }

    [Fact]
    public void A_confirmation_that_is_minutes_late_does_not_confirm_a_later_command()
    {
        using var rig = Scripted(out var station);
        rig.Write("running", True);
        rig.RunFor(600);
        station.Answers[Start] = [Started, "2D 01 47 01 C9 00 01"];

        Assert.Equal(WriteStatus.Failed, rig.Write("running", True).Status);
    }

    [Fact]
    public void A_lost_confirmation_casts_doubt_for_an_hour_however_many_commands_follow()
    {
        using var rig = Scripted(out var station);
        rig.Write("running", True);
        station.Answers[Start] = [Started];

        Assert.Equal(
            [WriteStatus.Unknown, WriteStatus.Unknown, WriteStatus.Done],
            Enumerable.Range(0, 3).Select(_ => rig.RunFor(1300).Write("running", True).Status)
        );
    }

    [Fact]
    public void A_station_that_has_restarted_owes_no_confirmation()
    {
        using var rig = Scripted(out var station);
        rig.Write("running", True);
        station.Waiting.Enqueue("46 01 04 01 00 00 00");
        station.Answers[Start] = [Started];

        Assert.Equal(WriteOutcome.Done, rig.RunFor(5).Write("running", True));
    }

    [Fact]
    public void One_unconfirmed_selection_does_not_bar_the_next()
    {
        using var rig = Scripted(out var station);
        Assert.Equal(WriteStatus.NotSent, rig.Write("breaker", On).Status);
        station.Answers["2E 01 06 01 CA 00 82"] = ["2E 01 07 01 CA 00 82"];
        station.Answers["2E 01 06 01 CA 00 02"] = ["2E 01 07 01 CA 00 02"];

        Assert.Equal(WriteOutcome.Done, rig.Write("breaker", On));
    }

    [Fact]
    public void Mutations_of_ASDUs_never_take_the_station_offline()
    {
        using var rig = StationRig.Start(out var station, """ "PollMs": 0 """);
        rig.Bus.KeepsTranscript = false;
        string[] samples =
        [
            Started,
            "46 01 04 01 00 00 00",
            "64 01 0A 01 00 00 14",
            "66 01 6F 01 01 00",
            "14 01 03 01 07 00 05 80 01 00 00",
            "24 01 05 01 06 00 00 00 48 42 30 8E C8 20 06 1B 07 0C",
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], asdu =>
        {
            station.Send(asdu is [] ? [0] : asdu);
            rig.RunUntil(() => station.Waiting < 8);
            Assert.True(rig.Device.Status.IsOnline, rig.Device.Status.Detail);
        });
    }

    private static PlantRig Scripted(out ScriptedStation station)
    {
        var rig = PlantRig.For(StationRig.Profile, "iec101", """ "SlowPollMs": 3600000 """);
        station = rig.Bus.Add(new ScriptedStation());
        rig.Start().RunFor(30);
        station.Heard.Clear();
        return rig;
    }
}
