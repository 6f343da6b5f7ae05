using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Engine.Tests.Lines;
using Gateway.Model;

namespace Gateway.Engine.Tests.Devices;

public class PublishingTests
{
    [Fact]
    public void All_tags_are_published_at_first_and_then_only_changes()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(10);
        Assert.Equal(rig.Device.Tags.Count, rig.Published.Data.First().Tags.Count);
        Assert.True(rig.Published.Data.First().Tags["far"].IsGood);
        rig.Published.Data.Clear();

        site.Devices[0].Holding[0] = 1;
        site.Devices[0].Holding[50] = 2;
        rig.RunFor(10);

        Assert.Equal(["level", "far"], Assert.Single(rig.Published.Data).Tags.Keys);
    }

    [Fact]
    public void A_deadband_counts_from_the_last_published_value_and_leaves_the_table_exact()
    {
        using var site = new TableSite(1, _ => """ "Tags": { "level": { "Deadband": 0.3 } } """);
        var rig = site.Rig.Start().RunFor(5);

        foreach (var raw in new ushort[] { 1, 2, 3, 4, 6, 7 })
        {
            site.Devices[0].Holding[0] = raw;
            rig.RunFor(2);
        }

        Assert.Equal(["0", "0.3", "0.6"], rig.Published.History("level").Select(reading => reading.Value.ToString()));
        Assert.Equal(TagValue.Of(0.7), rig["level"].Value);
    }

    [Fact]
    public void Changes_within_one_batch_are_all_published_in_order()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        var tag = rig.Device.FindTag("level")!;

        foreach (var value in new long[] { 1, 0, 0, 1 })
        {
            rig.Device.Set(tag, Reading.Good(TagValue.Of(value)), spontaneous: true);
        }

        rig.Device.Publish();

        Assert.Equal([0, 1, 0, 0, 1], rig.Published.History("level").Select(reading => reading.Value.AsInteger));
    }

    [Fact]
    public void A_reading_whose_poll_is_held_up_goes_out_under_its_own_time_and_not_as_good()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        rig.Published.Data.Clear();

        var readAt = rig.Time.GetUtcNow();
        rig.Device.Set(rig.Device.FindTag("level")!, Reading.Good(TagValue.Of(7)));
        rig.Time.Advance(TimeSpan.FromSeconds(30));
        rig.RunFor(5);

        Assert.Equal(
            ["7 uncertain", "0 good"],
            rig.Published.History("level").Select(reading => $"{reading.Value} {reading.QualityName}")
        );
        Assert.Equal(readAt, rig.Published.Data.First().Time);
    }

    [Fact]
    public void A_tag_that_a_snapshot_shows_stale_is_published_when_it_recovers_unchanged()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        using var folder = DataFolder.Open(rig.Site.DataDirectory);
        using var journal = new Journal(folder, rig.Site, new StoreSettings(), rig.Time, rig.Log);
        while (rig["level"].IsGood)
        {
            rig.Time.Advance(TimeSpan.FromMilliseconds(1));
        }

        Assert.Equal(["0"], rig.Published.History("level").Select(reading => reading.Value.ToString()));
        var shown = journal.Snapshot(rig.Device).Tags.Single(tag => tag.Tag.Name == "level").Reading;
        rig.RunFor(5);

        Assert.Equal(Reasons.Stale, shown.Reason);
        Assert.Equal(
            ["0", "stale", "0"],
            rig.Published.History("level").Select(reading => reading.Reason ?? reading.Value.ToString())
        );
    }
}
