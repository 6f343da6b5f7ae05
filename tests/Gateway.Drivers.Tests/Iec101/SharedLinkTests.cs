using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Drivers.Tests.Iec101;

/// <summary>Two devices, "a" and "b", at one link address.</summary>
public sealed class SharedLinkTests
{
    private static readonly TagValue Stop = TagValue.Of(false);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Each_device_gets_its_own_changes_and_commands(bool isBalanced)
    {
        using var rig = Start(out var first, out var second, isBalanced);
        for (var i = 0; i < 20; i++)
        {
            second.Report(7, PointKind.Bitstring, i);
        }

        Assert.Equal(WriteOutcome.Done, rig.RunFor(3).Write("b/breaker", TagValue.Of("on")));
        rig.RunFor(120);

        Assert.Equal(21, rig.Published.Data.Count(data => data.Device == "b" && IsGood(data, "flags")));
        Assert.Equal("off", rig["a/breaker"].Show());
        Assert.Equal("on", rig["b/breaker"].Show());
        Assert.Empty(first.Commands.Executed);
        Assert.Empty(rig.Journal.Events);
        Assert.DoesNotContain(rig.Published.History("tap"), reading => reading.Reason == Reasons.Stale);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void One_application_does_not_vouch_for_the_other(bool isBalanced)
    {
        using var rig = Start(out _, out var second, isBalanced);
        second.IsApplicationDead = true;
        rig.RunFor(25);
        Assert.True(rig["a/frequency"].IsGood);
        Assert.False(rig["b/frequency"].IsGood);
    }

    [Fact]
    public void After_an_outage_one_reset_serves_both_and_both_announce_the_gap()
    {
        using var rig = Start(out var first, out var second);
        rig.Bus.Remove(first);
        rig.RunFor(200);
        second.Report(6, PointKind.Float, 51);
        rig.Bus.Add(first);
        rig.RunUntil(() => first.Resets == 2).RunFor(5);

        Assert.Equal("49.14", rig["a/frequency"].Show());
        Assert.Equal("51", rig["b/frequency"].Show());
        Assert.Equal(2, first.Resets);
        Assert.Equal(["gap", "gap"], rig.Journal.Events.Select(item => item.Kind));
    }

    [Theory]
    [InlineData(1, WriteStatus.Done)]
    [InlineData(3, WriteStatus.Unknown)]
    public void A_stop_that_meets_the_repeats_of_the_other_device_is_carried_out_once(
        int lostReplies,
        WriteStatus expected
    )
    {
        using var rig = Start(out _, out var second);
        Task<WriteOutcome>? stop = null;
        for (var i = 0; i < lostReplies; i++)
        {
            rig.Bus.Faults.Once(Fault.LostReply, frame => StationRig.Carries(frame, Asdus.SingleCommand));
        }

        rig.Bus.Traffic += frame =>
            stop ??= StationRig.Carries(frame.Bytes, Asdus.SingleCommand) ? rig.BeginWrite("b/running", Stop) : null;

        rig.Write("a/running", TagValue.Of(true));

        Assert.Equal(expected, rig.Run(stop!).Status);
        Assert.Single(second.Commands.Executed);
    }

    [Fact]
    public void A_value_that_an_offline_stop_fetched_is_forgotten_when_a_later_change_is_missed()
    {
        using var rig = Start(out var first, out var second);
        rig.Bus.Remove(first);
        rig.RunFor(200).Bus.Add(first);
        second.Report(6, PointKind.Float, 51);
        var hasChanged = false;
        Task<WriteOutcome>? otherStop = null;
        rig.Bus.Traffic += frame =>
        {
            if (frame.IsRequest && StationRig.Carries(frame.Bytes, Asdus.SingleCommand))
            {
                otherStop ??= rig.BeginWrite("a/running", Stop);
            }

            if ($"{rig["b/frequency"].Value}" == "51" && !hasChanged)
            {
                hasChanged = true;
                second.Report(6, PointKind.Float, 52);
            }
        };

        rig.Write("b/running", Stop);
        rig.Run(otherStop!);

        Assert.Contains(rig.Journal.Events, item => item.Kind == "unusable_asdu");
        var published = rig.Published.Data.Where(data => data.Device == "b" && data.Tags.ContainsKey("frequency"));
        var history = published.Select(data => $"{data.Tags["frequency"].Value}");
        Assert.Equal(["51", "null"], history.SkipWhile(value => value != "51").Take(2));
    }

    [Fact]
    public void While_an_event_waits_for_the_disk_only_a_stop_uses_the_link()
    {
        using var rig = Start(out var first, out var second);
        rig.DiskHangs = true;
        first.Send(Convert.FromHexString("260103010A00022D008EC820061B070C"));
        var requests = rig.RunFor(2).Bus.RequestCount;
        Assert.Equal(requests, rig.RunFor(10).Bus.RequestCount);

        Assert.Equal(WriteOutcome.Done, rig.Write("b/running", Stop));
        Assert.Equal(WriteOutcome.Done, rig.Write("a/running", Stop));
        Assert.Single(second.Commands.Executed);
        rig.DiskHangs = false;
    }

    [Fact]
    public void Every_change_of_a_common_address_without_a_device_is_published_raw()
    {
        using var rig = StationRig.Start(out var station);
        var stranger = station.AddSector(2);
        for (var i = 0; i < 20; i++)
        {
            stranger.Report(800 + i, PointKind.Single, 1);
        }

        Assert.Equal(20, rig.RunFor(3).Journal.Events.Count(item => item.Kind == "unusable_asdu"));
        Assert.Contains("add a device with the same Address", rig.Log.ToString());
    }

    [Theory]
    [InlineData(false, """ "Address": 1 """, "give each its own CommonAddress")]
    [InlineData(true, """ "Address": 2 """, "is balanced, so all its devices have the Address 1")]
    public void Addresses_that_cannot_work_are_refused(bool isBalanced, string second, string message) =>
        Assert.Contains(message, Assert.Throws<InvalidOperationException>(() => Make(isBalanced, second)).Message);

    private static bool IsGood(PublishedData data, string tag) => data.Tags.TryGetValue(tag, out var it) && it.IsGood;

    private static PlantRig Make(bool isBalanced, string second) =>
        new(
            $$"""
            { "Id": "rig",
              "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "iec101", "Balanced": {{TagValue.Of(isBalanced)}} } },
              "Devices": {
                "a": { "Line": "bus", "Profile": "own", "Address": 1 },
                "b": { "Line": "bus", "Profile": "own", {{second}} } } }
            """,
            ("own", StationRig.Profile)
        );

    private static PlantRig Start(out Iec101Station first, out Iec101Station second, bool isBalanced = false)
    {
        var rig = Make(isBalanced, """ "Address": 1, "CommonAddress": 2 """);
        first = StationRig.Fill(new Iec101Station(1, rig.Time));
        second = StationRig.Fill(first.AddSector(2));
        rig.Bus.Add<IStation>(isBalanced ? new BalancedStation(first, rig.Time) : first);
        return rig.Start().RunFor(5);
    }
}
