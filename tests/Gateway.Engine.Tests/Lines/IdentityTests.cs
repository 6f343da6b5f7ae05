using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;
using Gateway.Simulator.P220;

namespace Gateway.Engine.Tests.Lines;

public sealed class IdentityTests
{
    private const int Model = 0;
    private const int Right = 7;
    private const int Wrong = 8;
    private const int ClockSyncOf101 = 103;
    private const int ClockSyncOf103 = 6;
    private const string SetClock = """ "SetClock": true """;
    private const string Drive = """
        { "protocol": "modbus", "identity": "model == 7", "defaults": { "table": "holding", "type": "u16" },
          "tags": { "model": { "address": 0, "poll": "demand" }, "serial": { "address": 1, "poll": "once" },
                    "speed": { "address": 2, "write": { "stop": [0] } } } }
        """;

    private const string Station = """
        { "protocol": "iec101", "identity": "model == 7", "tags": {
            "model": { "ioa": 9, "type": "scaled" },
            "breaker": { "ioa": 1, "type": "single", "write": { "stop": [false] } } } }
        """;

    [Fact]
    public void The_right_model_is_online_and_takes_commands()
    {
        using var rig = StartDrive(Right, out _);

        Assert.True(rig["serial"].IsGood);
        Assert.Equal(WriteStatus.Done, rig.Write("speed", TagValue.Of(5)).Status);
    }

    [Fact]
    public void Another_model_is_offline_shows_no_value_and_gets_no_write()
    {
        using var rig = PlantRig.For(Drive);
        var drive = AddDrive(rig, Wrong);
        var watch = new GoodValueWatch(rig.Start());

        rig.RunFor(100);

        Assert.Equal(Reasons.WrongDevice, rig.Device.Status.Reason);
        Assert.Contains("\"model == 7\" of profile own does not hold: model is 8", rig.Device.Status.Detail);
        Assert.Equal(WriteStatus.NotSent, rig.Write("speed", TagValue.Of(5)).Status);
        Assert.Contains("model is 8", rig.Write("speed", TagValue.Of(0)).Message);
        Assert.Empty(drive.Writes);
        Assert.False(watch.SawGoodValue);
    }

    [Fact]
    public void A_device_that_refuses_the_read_fails()
    {
        using var rig = PlantRig.For(Drive);
        rig.Bus.Add(new TableDevice(1, rig.Time)).Holding.Fill(1, 2);

        rig.Start().RunFor(3);

        Assert.Contains("cannot be checked: model is bad (device_error)", rig.Device.Status.Detail);
    }

    [Theory]
    [InlineData(Right, 1)]
    [InlineData(Wrong, 0)]
    public void A_device_that_answers_again_decides_whether_it_gets_a_stop(int model, int writes)
    {
        using var rig = StartDrive(Right, out var drive);
        LoseReplies(rig);
        drive.Holding[Model] = (ushort)model;
        rig.Bus.Faults.Clear();

        rig.Write("speed", TagValue.Of(0));

        Assert.Equal(writes, drive.Writes.Count);
        Assert.Equal(model == Right, rig.RunFor(5).Device.Status.IsOnline);
    }

    [Theory]
    [InlineData(Right, 1)]
    [InlineData(Wrong, 0)]
    public void A_silent_device_gets_a_stop_only_if_it_passed_at_its_last_connection(int model, int writes)
    {
        using var rig = StartDrive(model, out var drive);
        LoseReplies(rig);

        rig.Write("speed", TagValue.Of(0));

        Assert.Equal(writes, drive.Writes.Count);
    }

    [Fact]
    public void A_stop_that_an_unchecked_device_confirms_is_not_called_done()
    {
        using var rig = StartDrive(Right, out var drive);
        LoseReplies(rig);
        rig.Bus.Faults.Clear();
        for (var i = 0; i < 10; i++)
        {
            rig.Bus.Faults.Once(Fault.LostReply, request => RtuRequest.Of(request).IsRead && drive.Writes.Count == 0);
        }

        var outcome = rig.Write("speed", TagValue.Of(0));

        Assert.Equal(WriteStatus.Unknown, outcome.Status);
        Assert.Contains("identity", outcome.Message);
    }

    [Theory]
    [InlineData("\"Address\": 1, \"PollMs\": 500", "model == 7", 1)]
    [InlineData("\"Address\": 2", "model == 7", 0)]
    [InlineData("\"Address\": 1", "model == 8", 0)]
    public void A_pass_outlasts_only_a_reload_that_keeps_target_and_identity(string device, string identity, int writes)
    {
        using var rig = StartDrive(Right, out _);
        LoseReplies(rig);
        rig.Folder.Write("profiles/own.json", Drive.Replace("model == 7", identity));
        rig.Reload(
            $$"""
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu" } },
              "Devices": { "dev": { "Line": "bus", "Profile": "own", {{device}} } } }
            """
        );

        rig.Write("speed", TagValue.Of(0));

        Assert.Equal(writes, rig.Requests().Count(frame => frame.IsWrite()));
    }

    [Theory]
    [InlineData(Right)]
    [InlineData(Wrong)]
    public void An_IEC_101_station_has_its_clock_set_and_gets_a_stop_only_if_it_passes(int model)
    {
        using var rig = PlantRig.For(Station, "iec101", SetClock);
        var station = AddStation(rig, model);
        var watch = new GoodValueWatch(rig.Start());

        rig.RunFor(30).Write("breaker", TagValue.Of(false));

        var passes = model == Right;
        Assert.Equal(passes ? null : Reasons.WrongDevice, rig.Device.Status.Reason);
        Assert.Equal(passes, watch.SawGoodValue);
        Assert.Equal(passes, Sent(rig, ClockSyncOf101));
        Assert.Equal(passes, station.Commands.Executed.Count > 0);
    }

    [Theory]
    [InlineData("!=", true)]
    [InlineData("==", false)]
    public void An_IEC_103_relay_is_judged_by_its_identification(string comparison, bool passes)
    {
        var profile = $$"""
            { "protocol": "iec103", "driver": "relay", "identity": "maker {{comparison}} 'NOBODY'",
              "tags": { "maker": { "type": "string", "poll": "once", "vendor": { "identity": "manufacturer" } } } }
            """;
        using var rig = PlantRig.For(profile, "iec103", SetClock);
        rig.Bus.Add(new P220Iec103Station(new P220Relay(1, rig.Time)));

        rig.Start().RunFor(30);

        Assert.Equal(passes ? null : Reasons.WrongDevice, rig.Device.Status.Reason);
        Assert.Equal(passes, rig["maker"].IsGood);
        Assert.Equal(passes, Sent(rig, ClockSyncOf103));
    }

    [Fact]
    public void Changes_that_a_station_reports_before_it_has_passed_are_published_afterwards()
    {
        using var rig = PlantRig.For(Station, "iec101");
        var station = AddStation(rig, Right);
        station.Report(1, PointKind.Single, 0);
        station.Report(1, PointKind.Single, 1);
        var watch = new GoodValueWatch(rig.Start());

        rig.RunFor(30);

        Assert.Contains("false true", string.Join(' ', watch.Published));
    }

    [Fact]
    public void Changes_that_are_dropped_because_the_link_fails_during_the_check_are_announced()
    {
        using var rig = PlantRig.For(Station, "iec101");
        var station = rig.Bus.Add(new Iec101Station(1, rig.Time));
        station.Set(1, PointKind.Single, 1);
        var pace = TimeSpan.FromMilliseconds(1);
        using var timer = rig.Time.CreateTimer(_ => LoseRepliesOnceWithheld(), null, pace, pace);

        rig.Start().RunFor(30);

        Assert.Contains(rig.Journal.Events, gap => $"{gap.Fields["message"]}".Contains("identity"));

        void LoseRepliesOnceWithheld()
        {
            if (rig.Device.FindOldestWithheld() is not null)
            {
                rig.Bus.Faults.SetRate(Fault.LostReply, 1);
            }
        }
    }

    [Theory]
    [InlineData("modle == 7", "has no tag \"modle\"")]
    [InlineData("value == 7", "has no tag \"value\"")]
    [InlineData("[dev/model] == 7", "only tags of its own device")]
    [InlineData("model", "must be true or false")]
    [InlineData("1 == 1", "must rest on a tag")]
    public void A_faulty_identity_is_reported_with_its_place(string identity, string message)
    {
        var error = Assert.Throws<InvalidOperationException>(() => PlantRig.For(Drive.Replace("model == 7", identity)));

        Assert.Contains("own.json:1: identity: ", error.Message);
        Assert.Contains(message, error.Message);
    }

    private static TableDevice AddDrive(PlantRig rig, int model)
    {
        var drive = rig.Bus.Add(new TableDevice(1, rig.Time));
        drive.Holding.Set(Model, (ushort)model, 1234, 10);
        return drive;
    }

    private static Iec101Station AddStation(PlantRig rig, int model)
    {
        var station = rig.Bus.Add(new Iec101Station(1, rig.Time));
        station.Set(9, PointKind.Scaled, model);
        station.Set(1, PointKind.Single, 1);
        station.Commands.Add(1, Transcripts.SingleCommand);
        return station;
    }

    private static PlantRig StartDrive(int model, out TableDevice drive)
    {
        var rig = PlantRig.For(Drive);
        drive = AddDrive(rig, model);
        return rig.Start().RunFor(3);
    }

    private static void LoseReplies(PlantRig rig)
    {
        rig.Bus.Faults.SetRate(Fault.LostReply, 1);
        rig.RunUntil(() => rig.Device.Status.Reason == Reasons.NoResponse);
    }

    private static bool Sent(PlantRig rig, int asduType) => rig.Requests().Any(frame => frame.Carries(asduType));

    /// <summary>Looks at what is published, and at the device itself every millisecond.</summary>
    private sealed class GoodValueWatch : IPlantObserver
    {
        public GoodValueWatch(PlantRig rig)
        {
            rig.Plant.Observe(this);
            var pace = TimeSpan.FromMilliseconds(1);
            rig.Time.CreateTimer(_ => Look(rig.Device), null, pace, pace);
        }

        public bool SawGoodValue { get; private set; }

        public List<TagValue> Published { get; } = [];

        public void DataChanged(Device device, DateTimeOffset time, ReadOnlySpan<TagChange> changes)
        {
            foreach (var change in changes)
            {
                SawGoodValue |= change.Reading.IsGood;
                if (change.Reading.Value.Kind == ValueKind.Bool)
                {
                    Published.Add(change.Reading.Value);
                }
            }
        }

        private void Look(Device device) =>
            SawGoodValue |=
                device.Snapshot().Exists(change => change.Reading.IsGood)
                || device.Tags.Any(tag => device.Read(tag).Reading.IsGood);
    }
}
