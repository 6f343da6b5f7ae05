using Gateway.Iec60870.Iec101;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Drivers.Tests.Iec101;

/// <summary>A station's value is as old as what the station has proved.</summary>
public sealed class Iec101FreshnessTests
{
    private const int Running = 1;
    private const int Voltage = 5;
    private const int Frequency = 6;
    private const int SingleCommand = 45;
    private const int Interrogation = 100;
    private const int ReadCommand = 102;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_quiet_station_stays_good_on_no_more_of_the_line_than_plain_polling_takes(bool usesSingleCharacter)
    {
        // With an hour's StaleMs, the station is only polled and interrogated.
        var plain = TenQuietMinutes(""" "StaleMs": 3600000 """, usesSingleCharacter);

        var load = TenQuietMinutes("", usesSingleCharacter);

        Assert.InRange(load, 0.9 * plain, plain);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(40)]
    public void A_link_that_answers_for_a_dead_application_keeps_no_value_good(int secondsAlive)
    {
        using var rig = Hangable(out var station).RunFor(secondsAlive);

        station.IsHung = true;
        rig.RunFor(22);

        Assert.True(rig.Device.Status.IsOnline);
        Assert.DoesNotContain(rig.Device.Snapshot(), tag => tag.Reading.IsGood);
        Assert.False(rig.RunFor(300)["running"].IsGood);
        Assert.Contains("its application does not", rig.Log.ToString());
        station.IsHung = false;
        rig.RunUntil(() => rig["running"].IsGood, TimeSpan.FromSeconds(30));
    }

    [Fact]
    public void A_requested_read_of_a_dead_application_makes_nothing_younger()
    {
        using var rig = Hangable(out var station).RunFor(3);
        station.IsHung = true;
        var hungAt = rig.Time.GetTimestamp();

        rig.Refresh("running");

        Assert.True(AgeOf(rig, "running") >= rig.Time.GetElapsedTime(hungAt));
    }

    [Fact]
    public void A_station_that_ignores_reads_stays_good_and_a_requested_read_still_makes_it_fresh()
    {
        using var rig = Hangable(out var station).RunFor(3);
        station.IgnoresReads = true;
        rig.RunFor(200);

        rig.Refresh("running");

        Assert.InRange(AgeOf(rig, "running").TotalSeconds, 0, 1);
        Assert.All(rig.Published.History("running").SkipWhile(first => !first.IsGood), reading =>
            Assert.True(reading.IsGood)
        );
    }

    [Fact]
    public void Behind_a_backlog_values_age_changes_are_not_good_and_all_recover_once_it_is_drained()
    {
        using var rig = StationRig.Start(out var station, """ "SlowPollMs": 3600000 """);
        var queuedAt = rig.Time.GetTimestamp();
        for (var value = 1; value <= 1000; value++)
        {
            station.Report(Voltage, PointKind.Scaled, value);
        }

        rig.RunFor(8);
        Assert.True(AgeOf(rig, "voltage") >= rig.Time.GetElapsedTime(queuedAt));
        rig.RunFor(15);
        Assert.Equal((Reasons.Stale, Reasons.NotTopical), (rig["running"].Reason, rig["voltage"].Reason));

        rig.RunUntil(() => station.Waiting == 0).RunFor(1);
        Assert.Equal(("true", "100"), (rig["running"].Show(), rig["voltage"].Show()));
        Assert.True(rig.Published.History("running")[^1].IsGood);
    }

    [Fact]
    public void Answers_that_were_queued_for_an_earlier_connection_are_not_taken_as_new()
    {
        using var rig = StationRig.Make(out var station);
        station.Send(Asdus.InterrogationConfirmed);
        station.Send(Asdus.Singles(Asdus.Interrogated, ioa: 1, false));

        rig.Start().RunFor(3);

        Assert.Equal(["false uncertain not_topical", "true"], rig.Published.History("running").Select(StationRig.Show));
    }

    [Fact]
    public void An_answer_that_a_stopped_application_held_back_is_not_taken_for_a_later_interrogation()
    {
        using var rig = StationRig.Start(out var station);
        station.IsApplicationDead = true;
        station.Send(Asdus.InterrogationConfirmed);
        station.Send(Asdus.Singles(Asdus.Interrogated, ioa: 1, false));
        station.Report(Running, PointKind.Single, 1);
        rig.RunFor(60).Bus.ClearTranscript();
        rig.RunUntil(() => rig.Sent(Interrogation).Length > 0, TimeSpan.FromMinutes(5));

        station.IsApplicationDead = false;
        rig.RunFor(3);

        var held = Assert.Single(rig.Published.History("running"), reading => $"{reading.Value}" == "false");
        Assert.False(held.IsGood);
    }

    [Fact]
    public void An_answer_that_a_stopped_application_held_back_is_not_taken_for_the_first_interrogation()
    {
        using var rig = StationRig.Make(out var station);
        station.IsApplicationDead = true;
        station.Send(Asdus.InterrogationConfirmed);
        station.Send(Asdus.Singles(Asdus.Interrogated, ioa: 1, false));
        station.Report(Running, PointKind.Single, 1);
        rig.Start().RunFor(2);

        station.IsApplicationDead = false;
        rig.RunFor(3);

        var held = Assert.Single(rig.Published.History("running"), reading => $"{reading.Value}" == "false");
        Assert.False(held.IsGood);
        Assert.Equal("true", rig["running"].Show());
    }

    [Fact]
    public void An_answer_from_before_an_outage_is_not_taken_for_the_interrogation_after_it()
    {
        using var rig = StationRig.Make(out var station);
        station.IsApplicationDead = true;
        station.Send(Asdus.InterrogationConfirmed);
        station.Send(Asdus.Singles(Asdus.Interrogated, ioa: 1, false));
        station.Report(Running, PointKind.Single, 1);
        rig.Start().RunUntil(() => rig.Sent(Interrogation).Length == 1);
        rig.Bus.Remove(station);
        rig.RunUntil(() => !rig.Device.Status.IsOnline).Bus.ClearTranscript();
        rig.Bus.Add(station);
        rig.RunUntil(() => rig.Sent(Interrogation).Length == 1);

        station.IsApplicationDead = false;
        rig.RunFor(3);

        var held = Assert.Single(rig.Published.History("running"), reading => $"{reading.Value}" == "false");
        Assert.False(held.IsGood);
    }

    [Fact]
    public void An_answer_that_a_stopped_application_held_back_is_not_taken_for_a_later_read()
    {
        using var rig = StationRig.Start(out var station);
        rig.Refresh("running");
        station.IsApplicationDead = true;
        station.Send(Asdus.Singles(Asdus.Requested, ioa: 1, false));
        station.Report(Running, PointKind.Single, 1);
        rig.RunFor(60).Bus.ClearTranscript();
        rig.RunUntil(() => rig.Sent(ReadCommand).Length > 0, TimeSpan.FromMinutes(5));

        station.IsApplicationDead = false;
        rig.RunFor(3);

        var held = Assert.Single(rig.Published.History("running"), reading => $"{reading.Value}" == "false");
        Assert.False(held.IsGood);
    }

    [Fact]
    public void An_answer_that_waited_in_class_1_does_not_undo_a_newer_value_from_class_2()
    {
        using var rig = StationRig.Start(out var station, """ "SlowPollMs": 30000 """).RunFor(25);
        for (var value = 1; value <= 200; value++)
        {
            station.Report(Voltage, PointKind.Scaled, value);
        }

        var before = station.Interrogations;
        rig.RunUntil(() => station.Interrogations > before);
        station.Report(Frequency, PointKind.Float, 51, dataClass: 2);

        rig.RunUntil(() => station.Waiting == 0).RunFor(1);
        Assert.Equal("51", rig["frequency"].Show());
    }

    [Fact]
    public void An_answer_that_waited_in_class_2_does_not_undo_a_newer_change_from_class_1()
    {
        using var rig = StationRig.Start(out var station);
        station.Report(Running, PointKind.Single, 0);
        rig.RunUntil(() => rig["running"].Show() == "false");

        station.Send(Asdus.Singles(Asdus.Requested, ioa: 1, true), dataClass: 2);
        rig.RunUntil(() => station.Waiting == 0).RunFor(0.2);

        Assert.Equal("false", rig["running"].Show());
    }

    [Fact]
    public void A_value_from_class_2_before_an_outage_does_not_outrank_an_answer_after_it()
    {
        using var rig = StationRig.Start(out var station, """ "SlowPollMs": 30000 """).RunFor(25);
        void FillClass1(int count)
        {
            for (var value = 1; value <= count; value++)
            {
                station.Report(Voltage, PointKind.Scaled, value);
            }
        }

        FillClass1(300);
        var before = station.Interrogations;
        rig.RunUntil(() => station.Interrogations > before);
        station.Report(Frequency, PointKind.Float, 51, dataClass: 2);
        rig.RunUntil(() => $"{rig["frequency"].Value}" == "51");

        rig.Bus.Remove(station);
        rig.RunUntil(() => !rig.Device.Status.IsOnline);
        station.Restart();
        station.Set(Frequency, PointKind.Float, 52);
        FillClass1(60);
        rig.Bus.Add(station);
        rig.RunUntil(() => rig["frequency"].IsGood);

        Assert.Equal("52", rig["frequency"].Show());
    }

    [Fact]
    public void The_allowance_of_a_station_that_ignores_reads_does_not_span_an_outage()
    {
        using var rig = StationRig.Make(out var station, """ "SlowPollMs": 120000 """);
        station.IgnoredType = ReadCommand;
        rig.Start().RunFor(365).Bus.Faults.SetRate(Fault.LostRequest, 1);
        station.Report(Voltage, PointKind.Scaled, 70);
        rig.RunFor(40).Bus.Faults.Clear();

        // The wait for a confirmation that never comes drains the station.
        station.IgnoredType = SingleCommand;
        rig.Write("running", TagValue.Of(false));

        Assert.Equal("7 uncertain not_topical", rig["voltage"].Show());
    }

    [Fact]
    public void Queued_cyclic_data_is_drained()
    {
        using var rig = StationRig.Start(out var station);
        for (var tick = 1; tick <= 200; tick++)
        {
            station.Report(Voltage, PointKind.Scaled, tick, dataClass: 2);
            station.Report(Frequency, PointKind.Float, tick, dataClass: 2);
            rig.RunFor(0.25);
        }

        Assert.InRange(station.Waiting, 0, 10);
        Assert.InRange(rig["frequency"].Value.AsDouble, 195, 200);
    }

    [Fact]
    public void A_station_that_measures_when_it_is_polled_stays_good_on_two_polls_a_turn()
    {
        using var rig = Hangable(out var station);
        station.MeasuresWhenPolled = true;
        rig.RunFor(65).Bus.ClearTranscript();
        rig.Published.Data.Clear();

        rig.RunFor(40);

        Assert.InRange(rig.Bus.Transcript.Count(frame => frame.IsRequest), 74, 82);
        Assert.True(rig["running"].IsGood);
        Assert.All(rig.Published.History("voltage"), reading => Assert.True(reading.IsGood));
    }

    [Fact]
    public void A_change_whose_reply_is_lost_on_every_try_is_announced_as_a_gap()
    {
        using var rig = StationRig.Start(out var station).RunFor(10);
        var trippedAt = rig.Time.GetUtcNow();
        station.Report(Running, PointKind.Single, 0);
        rig.Bus.Faults.SetRate(Fault.LostReply, 1);
        rig.RunUntil(() => !rig.Device.Status.IsOnline);
        var lostAt = rig.Time.GetUtcNow();

        rig.Bus.Faults.Clear();
        rig.RunFor(5);

        var gap = Assert.Single(rig.Journal.Events);
        Assert.Equal("gap", gap.Kind);
        Assert.InRange(DateTimeOffset.Parse((string)gap.Fields["from"]!, null), trippedAt.AddSeconds(-21), trippedAt);
        Assert.InRange(DateTimeOffset.Parse((string)gap.Fields["to"]!, null), lostAt, lostAt.AddSeconds(5));
    }

    [Fact]
    public void A_late_short_reply_does_not_answer_for_another_station()
    {
        using var rig = new PlantRig(
            """
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "iec101", "Retries": 0 } },
              "Devices": { "slow": { "Line": "bus", "Address": 1, "Profile": "own" },
                "dead": { "Line": "bus", "Address": 2, "Profile": "own" } } }
            """,
            ("own", StationRig.Profile)
        );
        rig.Bus.Add(StationRig.Fill(new Iec101Station(1, rig.Time))).UsesSingleCharacter = true;
        var dead = rig.Bus.Add(StationRig.Fill(new Iec101Station(2, rig.Time)));
        rig.Start().RunFor(5);
        rig.Bus.Faults.Lateness = TimeSpan.FromMilliseconds(900);
        rig.Bus.Faults.Once(Fault.LateReply, frame => frame is [0x10, _, 1, ..]);
        rig.RunUntil(() => !rig.Device.Status.IsOnline);
        rig.Bus.Remove(dead);
        rig.Bus.ClearTranscript();

        rig.RunUntil(() => !rig.Plant.Devices[1].Status.IsOnline);

        // Had the E5 been believed, the next poll would have had another frame count bit.
        var polls = rig.Bus.Transcript.Where(frame => frame is { IsRequest: true, Bytes: [0x10, _, 2, ..] }).ToList();
        Assert.Equal(2, polls.Count);
        Assert.Equal(polls[0].Bytes, polls[1].Bytes);
    }

    [Fact]
    public void A_command_whose_frame_is_lost_is_not_repeated_once_it_has_expired()
    {
        using var rig = StationRig.Start(out var station);
        rig.Bus.Faults.Once(Fault.LostRequest, frame => StationRig.Carries(frame, (int)AsduType.SingleCommand));
        var sentAt = rig.Time.GetTimestamp();

        var outcome = rig.Write("running", TagValue.Of(true), () => rig.Time.GetElapsedTime(sentAt).TotalSeconds < 0.3);

        rig.RunFor(10);
        Assert.Equal(WriteStatus.Unknown, outcome.Status);
        Assert.Empty(station.Commands.Executed);
    }

    private static TimeSpan AgeOf(PlantRig rig, string tag) => rig.Device.Read(rig.Device.FindTag(tag)!).Age;

    private static TimeSpan TenQuietMinutes(string device, bool usesSingleCharacter)
    {
        using var rig = StationRig.Make(out var station, device);
        station.UsesSingleCharacter = usesSingleCharacter;
        rig.Start().RunFor(600);
        Assert.True(
            Assert.Single(rig.Published.History("running"), reading => reading.Reason != Reasons.Waiting).IsGood
        );
        return rig.Plant.Lines[0].Counters.BusyTime;
    }

    private static PlantRig Hangable(out HangableStation station)
    {
        var rig = PlantRig.For(StationRig.Profile, "iec101");
        station = rig.Bus.Add(new HangableStation());
        return rig.Start();
    }

    /// <summary>Its link layer answers whatever its application does.</summary>
    private sealed class HangableStation() : Ft12Station(1, 1, new Lock())
    {
        private const int CauseAt = 2;
        private readonly Queue<byte[]> _waiting = new();
        private byte _measured;

        public bool IsHung { get; set; }

        public bool IgnoresReads { get; set; }

        public bool MeasuresWhenPolled { get; set; }

        protected override bool DemandsAccess => false;

        protected override bool Reset(int kind) => true;

        protected override byte[]? Poll(int dataClass)
        {
            if (_waiting.TryDequeue(out var asdu))
            {
                return asdu;
            }

            return MeasuresWhenPolled ? Asdus.PeriodicScaled(ioa: 5, ++_measured) : null;
        }

        protected override void Receive(byte[] asdu)
        {
            var type = (AsduType)asdu[0];
            if (IsHung || (IgnoresReads && type == AsduType.Read))
            {
                return;
            }

            if (type != AsduType.Interrogation)
            {
                _waiting.Enqueue(WithCause(asdu, Iec60870.Iec101.Cause.UnknownType));
                return;
            }

            _waiting.Enqueue(WithCause(asdu, Iec60870.Iec101.Cause.Confirmation));
            _waiting.Enqueue(Asdus.Singles(Asdus.Interrogated, ioa: 1, true));
            _waiting.Enqueue(WithCause(asdu, Iec60870.Iec101.Cause.Termination));
        }

        private static byte[] WithCause(byte[] asdu, Iec60870.Iec101.Cause cause) =>
            [.. asdu[..CauseAt], (byte)cause, .. asdu[(CauseAt + 1)..]];
    }
}
