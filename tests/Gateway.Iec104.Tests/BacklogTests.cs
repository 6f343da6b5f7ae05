using Gateway.Engine.Delivery;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Testing;
using static Gateway.Testing.ScadaRequests;

namespace Gateway.Iec104.Tests;

public sealed class BacklogTests
{
    [Fact]
    public void A_new_connection_goes_on_after_the_last_acknowledged_object_even_within_a_message()
    {
        using var rig = new ServerRig(""" "K": 1, """);
        rig.PassLevels(1, 2);
        var first = rig.Connect();
        first.StopAcknowledging();
        first.Start().Client.Acknowledge();
        rig.Settle();
        first.Leave();

        var second = rig.Start();

        Assert.Equal(["100=1", "101=10"], first.Values.Select(value => $"{value}"));
        Assert.Equal(["101=10", "100=2", "101=20"], second.Values.Select(value => $"{value}"));
    }

    [Fact]
    public void Changes_wait_across_a_restart_and_the_current_values_follow_them()
    {
        using var rig = new ServerRig();
        var before = rig.Start();
        rig.PassLevels(1);
        before.Leave();
        rig.PassLevels(2, 3);
        rig.Restart();

        var after = rig.Start();

        Assert.Equal([2, 3], after.ChangesAt(Ioa.Level));
        Assert.Equal(ScadaCause.Background, after.ValuesAt(Ioa.Level).Last().Cause);
        Assert.Empty(after.ChangesAt(Ioa.Loss));
    }

    [Fact]
    public void An_interrogation_is_answered_after_the_backlog_so_that_no_older_value_follows_it()
    {
        using var rig = new ServerRig(""" "K": 2, """);
        rig.PassLevels(Enumerable.Range(1, 20));
        rig.Store();
        var scada = rig.Connect();
        scada.Client.Send(ScadaControl.Start);

        var answer = scada.Ask(Interrogation());

        Assert.Equal("Confirmation", answer[0].Verdict);
        Assert.Equal([.. Enumerable.Range(1, 20), 20], scada.ValuesAt(Ioa.Level).Select(value => (int)value.Value));
        Assert.Equal(ScadaCause.Interrogated, scada.ValuesAt(Ioa.Level).Last().Cause);
    }

    [Fact]
    public void An_interrogated_value_that_waited_for_the_window_is_taken_anew()
    {
        using var rig = new ServerRig(""" "K": 2, """);
        var scada = rig.Start();
        scada.StopAcknowledging();
        scada.Ask(Interrogation());
        rig.PassLevels(1, 2, 3, 4);

        scada.Client.Window = 1;
        scada.Client.Acknowledge();
        rig.Settle();

        Assert.Equal([1, 2, 3, 4, 4], scada.ValuesAt(Ioa.Level).Select(value => value.Value));
    }

    [Fact]
    public void On_a_link_slower_than_the_changes_an_interrogation_ends_as_not_topical_and_is_made_good_later()
    {
        using var rig = new ServerRig(""" "K": 1, """);
        var scada = rig.Start();
        scada.StopAcknowledging();
        scada.Ask(Interrogation());
        for (var second = 0; second < 2000 && scada.VerdictsOn(Interrogation()).Count() < 2; second += 3)
        {
            scada.Client.Acknowledge();
            rig.Settle();
            rig.PublishSpeeds(second * 10, 20);
            rig.RunFor(3);
        }

        Assert.Equal(["Confirmation", "Termination"], scada.VerdictsOn(Interrogation()));
        Assert.Equal(ScadaQuality.NT, Assert.Single(scada.ValuesAt(Ioa.Level)).Quality);

        scada.Client.Window = 1;
        scada.Client.Acknowledge();
        rig.Settle();
        Assert.Equal(ScadaQuality.Good, scada.ValuesAt(Ioa.Level).Last().Quality);
    }

    [Fact]
    public void An_interrogation_that_waits_can_be_deactivated()
    {
        using var rig = new ServerRig();
        var scada = rig.Start();

        scada.Client.Send(Interrogation());
        scada.Ask(Interrogation().With(ScadaCause.Deactivation));

        Assert.Equal(["Confirmation", "Deactivated"], scada.Received.Select(asdu => asdu.Verdict));
    }

    [Fact]
    public void What_the_cap_drops_is_announced_and_followed_by_the_current_values_and_costs_MQTT_nothing()
    {
        const int Changes = 10_000;
        using var rig = new ServerRig(store: new StoreSettings { MaxBytes = 200_000 });
        rig.PassLevels(7);
        for (var first = 0; first < Changes; first += 1000)
        {
            rig.PublishSpeeds(first, 1000);
            rig.Store();
        }

        Assert.Contains("has dropped changes", Assert.Single(rig.Outstation.Faults).Message);
        var scada = rig.Start();
        rig.RunUntil(() => rig.Events.Count > 0);

        var speeds = scada.ChangesAt(Ioa.Speed).Select(speed => (int)speed).ToList();
        Assert.Equal(Enumerable.Range(speeds[0], Changes - speeds[0]), speeds);
        Assert.Equal(["999=1", "999=0"], scada.Values.Take(2).Select(value => $"{value}"));
        Assert.Equal("100=7", $"{Assert.Single(scada.ValuesAt(Ioa.Level))}");
        Assert.All(rig.Events, json => Assert.Contains("\"kind\":\"iec104_dropped\"", json));
        Assert.Equal(0, rig.Journal.Outbox.Dropped);
        Assert.InRange(Metric(rig, "gateway_iec104_lost_messages_total"), speeds[0] + 1, speeds[0] + 10);
        Assert.Empty(rig.Outstation.Faults);
    }

    [Fact]
    public void Losses_soon_after_an_announced_one_are_announced_together_a_minute_later()
    {
        using var rig = new ServerRig();
        var link = rig.Start().Session!.Link;
        bool HasAnnounced(int count) => rig.Events.Exists(json => json.Contains($"\"count\":{count}}}"));

        rig.Outstation.AnnounceLoss(link, group: null, after: 0, through: 5);
        rig.Outstation.AnnounceLoss(link, group: null, after: 10, through: 13);
        rig.Outstation.AnnounceLoss(link, group: null, after: 20, through: 24);
        rig.RunFor(50);
        Assert.True(HasAnnounced(5));
        Assert.False(HasAnnounced(7));

        rig.RunFor(15);
        Assert.True(HasAnnounced(7));
    }

    [Fact]
    public void A_hung_disk_does_not_blind_the_client_and_its_backlog_waits_for_the_next_connection()
    {
        using var rig = new ServerRig();
        rig.PassLevels(1, 2);
        rig.Restart();
        RigClient scada;
        using (HungDisk.Under(rig.Journal))
        {
            rig.DiskHangs = true;
            scada = rig.Start();
            scada.Ask(Interrogation(), seconds: 12);
            rig.PassLevels(3);
        }

        rig.DiskHangs = false;
        scada.Leave();

        Assert.Equal(["Confirmation", "Termination"], scada.VerdictsOn(Interrogation()));
        Assert.Equal([3], scada.ChangesAt(Ioa.Level));
        Assert.Equal([1, 2, 3], rig.Start().ChangesAt(Ioa.Level));
    }

    [Fact]
    public void A_stored_change_of_an_unnamed_object_that_the_station_has_not_sent_again_still_goes()
    {
        using var rig = new ServerRig();
        var unnamed = new TagDefinition(0, "ioa_88", new TagLayout(TagType.Double) { Ioa = 88 });
        rig.Journal.DataChanged(
            rig.Plant.Plant.FindDevice("rtu")!,
            rig.Now,
            [new(unnamed, Reading.Good(TagValue.Of("on")))]
        );

        var change = Assert.Single(rig.Start().Received);

        Assert.Equal(ScadaType.TimedDouble, change.Type);
        Assert.Equal("88=2", $"{Assert.Single(change.ReadValues())}");
    }

    [Theory]
    [InlineData(TagType.Counter, 123456789, ScadaType.TimedCounter, "88=123456789")]
    [InlineData(TagType.Scaled, -5, ScadaType.TimedScaled, "88=-5")]
    [InlineData(TagType.Normalized, 8192, ScadaType.TimedNormalized, "88=8192")]
    [InlineData(TagType.Step, 7, ScadaType.TimedStep, "88=7")]
    public void A_stored_change_of_an_unnamed_object_keeps_its_type_across_a_restart(
        TagType type,
        int raw,
        ScadaType sentAs,
        string shown
    )
    {
        using var rig = new ServerRig();
        var unnamed = new TagDefinition(0, "ioa_88", new TagLayout(type) { Ioa = 88 });
        var reading = unnamed.Layout.ToReading(TagValue.Of(raw));
        rig.Journal.DataChanged(rig.Plant.Plant.FindDevice("rtu")!, rig.Now, [new(unnamed, reading)]);
        rig.Restart();

        var change = rig.Start().Received[0];

        Assert.Equal(sentAs, change.Type);
        Assert.Equal(shown, $"{Assert.Single(change.ReadValues())}");
    }

    [Fact]
    public void Messages_of_devices_that_are_not_shown_leave_no_backlog()
    {
        using var rig = new ServerRig();
        rig.Outstation.Apply(rig.Read("", """ "Stations": { "2": { "Device": "rtu" } } """));
        rig.PublishSpeeds(1, 1000);
        Assert.Equal(1000, Metric(rig, "gateway_iec104_backlog_messages"));

        var scada = rig.Start();

        Assert.Empty(scada.Received);
        Assert.Equal(0, Metric(rig, "gateway_iec104_backlog_messages"));
    }

    private static double Metric(ServerRig rig, string name) =>
        rig.Outstation.Metrics.Single(metric => metric.Name == name).Value;
}
