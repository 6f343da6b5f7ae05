using Gateway.Engine.Delivery;

namespace Gateway.Engine.Tests.Delivery;

public sealed class SecondaryReaderTests
{
    private const int Cap = 300_000;

    [Fact]
    public void Its_place_is_kept_across_a_kill_until_it_is_no_longer_named()
    {
        using var rig = new JournalRig();
        OpenSecondary(rig);
        rig.Data(3);
        rig.Drain();
        rig.Drain(OpenSecondary(rig), most: 1);
        rig.Pass(1);
        rig.Kill();

        Assert.Equal(0, rig.Journal.Outbox.Backlog);
        Assert.Equal([2, 3], rig.Drain(OpenSecondary(rig)).Select(message => (int)message["seq"]!));

        rig.Data();
        rig.Journal.Outbox.SetSecondaryReaders([]);
        Assert.Empty(rig.Drain(OpenSecondary(rig)));
    }

    [Fact]
    public void What_the_cap_takes_from_it_alone_is_no_loss_of_the_others()
    {
        using var rig = new JournalRig(new StoreSettings { MaxBytes = Cap });
        var absent = OpenSecondary(rig);
        var delivered = 0;
        for (var i = 0; i < 20; i++)
        {
            rig.Data(100, padding: 500);
            rig.Pass(1);
            delivered += rig.Drain().Count;
        }

        rig.Pass(120);
        Assert.Equal(2000, delivered);
        Assert.Empty(rig.Drain());
        Assert.Equal(0, rig.Journal.Outbox.Dropped);
        Assert.True(absent.HasLostData);
    }

    [Fact]
    public void A_trim_that_can_take_its_data_alone_takes_nothing_from_the_others()
    {
        using var rig = new JournalRig(new StoreSettings { MaxBytes = 100 * Cap });
        var absent = OpenSecondary(rig);
        rig.Data(10, padding: 10_000);
        rig.Drain();
        while (!absent.HasLostData)
        {
            rig.Data(4, padding: 10_000);
            rig.Pass(1);
        }

        Assert.Equal(0, rig.Journal.Outbox.Dropped);
        Assert.Equal(11, (int)rig.Drain(most: 1)[0]["seq"]!);
    }

    [Fact]
    public void A_temporary_one_holds_data_only_until_it_is_closed_or_the_run_ends()
    {
        using var rig = new JournalRig();
        var temporary = rig.Journal.Outbox.OpenTemporaryReader(after: 0);
        rig.Data(2);
        rig.Drain();
        rig.Pass(1);
        Assert.Single(rig.Drain(temporary, most: 1));

        rig.Restart();
        rig.Pass(1);
        Assert.Null(rig.Journal.Outbox.LookAhead(after: -2).Take());
    }

    private static OutboxReader OpenSecondary(JournalRig rig) => rig.Journal.Outbox.SetSecondaryReaders(["scada"])[0];
}
