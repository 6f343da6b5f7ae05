using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Model;

namespace Gateway.Engine.Tests.Delivery;

public sealed class FailingDiskTests
{
    [Fact]
    public async Task On_a_full_disk_a_record_stores_nothing_and_the_rest_goes_from_memory()
    {
        using var rig = new JournalRig();
        rig.SetFull(true);
        Assert.False(rig.Journal.TryRecord("dev", [JournalRig.Event(1, 9000)], new LogCursor("log", "1")));
        Assert.Null(rig.Journal.ReadCursor("dev", "log"));
        rig.Journal.Announce("dev", JournalRig.Event(2, 9000));
        Assert.False(
            await rig.Journal.PublishResultAsync(
                "dev",
                new CommandResult("a", CommandStatus.Failed, Message: new string('x', 9000))
            )
        );
        rig.Data(padding: 9000);
        rig.Pass(3);
        Assert.Contains("the disk is full", rig.Journal.Fault);
        Assert.Equal([1, 1, 1], rig.Drain().Select(message => (int)message["seq"]!));
        Assert.Equal(2, (int)JournalRig.Json(Assert.Single(rig.Journal.RecentEvents))["n"]!);

        rig.SetFull(false);
        rig.Pass(3);
        Assert.Null(rig.Journal.Fault);
    }

    [Fact]
    public void Memory_is_capped_too_and_what_it_held_is_saved_when_there_is_room()
    {
        using var rig = new JournalRig(new StoreSettings { MaxMemoryBytes = 100_000 });
        rig.SetFull(true);
        rig.Data(100, padding: 9000);
        rig.Pass(3);
        rig.SetFull(false);
        rig.Pass(3);
        rig.Restart();
        var messages = rig.Drain();
        Assert.Equal((90, "disk_failure"), ((int)messages[0]["count"]!, (string?)messages[0]["cause"]));
        Assert.Equal(Enumerable.Range(91, 10), messages.Skip(1).Select(message => (int)message["seq"]!));
    }

    [Fact]
    public void A_store_that_opens_only_later_still_gives_its_backlog()
    {
        using var rig = new JournalRig();
        rig.Data(2);
        var mend = RestartWithoutStore(rig);
        rig.Data(2);
        Assert.Equal([(2, 1)], rig.Drain(most: 1).Select(message => ((int)message["boot"]!, (int)message["seq"]!)));
        Assert.NotNull(rig.Journal.Fault);

        mend();
        rig.Pass(3);
        Assert.Equal(
            [(1, 1), (1, 2), (2, 2)],
            rig.Drain().Select(message => ((int)message["boot"]!, (int)message["seq"]!))
        );
    }

    [Fact]
    public void Records_that_were_chosen_while_their_cursor_could_not_be_read_are_not_stored()
    {
        using var rig = new JournalRig();
        Assert.True(rig.Journal.TryRecord("dev", [], new LogCursor("log", "17")));
        var mend = RestartWithoutStore(rig);
        Assert.Null(rig.Journal.ReadCursor("dev", "log"));
        mend();

        Assert.False(rig.Journal.TryRecord("dev", [JournalRig.Event(1)], new LogCursor("log", "1")));
        Assert.Equal("17", rig.Journal.ReadCursor("dev", "log"));
        Assert.True(rig.Journal.TryRecord("dev", [JournalRig.Event(18)], new LogCursor("log", "18")));
        Assert.Equal([(1, 18)], rig.Drain().Select(message => ((int)message["seq"]!, (int)message["n"]!)));
    }

    [Fact]
    public void A_store_that_opens_only_later_does_not_bring_back_a_removed_reader()
    {
        using var rig = new JournalRig();
        rig.Journal.Outbox.OpenReader("second");
        rig.Data(2);
        var mend = RestartWithoutStore(rig);
        rig.Journal.Outbox.RemoveReader("second");
        mend();
        rig.Pass(3);

        Assert.Equal(2, rig.Drain().Count);
        Assert.Equal(0, rig.Journal.Outbox.Backlog);
    }

    [Fact]
    public void A_disk_that_hangs_keeps_only_so_many_callers_waiting_and_every_result_is_published()
    {
        using var rig = new JournalRig();
        List<Task<bool>> results = [];
        var waiting = 0;
        rig.Journal.Outbox.File.Database.TryRead(_ =>
        {
            results.AddRange(
                Enumerable
                    .Range(0, 2 * Journal.MaxUnsavedResults)
                    .Select(n => rig.Journal.PublishResultAsync("dev", new CommandResult($"{n}", CommandStatus.Done)))
            );
            waiting = results.Count(result => !result.IsCompleted);
        });

        Assert.Equal(Journal.MaxUnsavedResults, waiting);
        Assert.Equal(results.Count, rig.Drain().Count);
    }

    [Fact]
    public void On_a_disk_smaller_than_the_cap_the_oldest_data_goes_before_the_disk_is_full_and_no_event_does()
    {
        using var rig = new JournalRig();
        var room = rig.Folder.FreeBytes();
        Assert.InRange(room, 1, long.MaxValue - 1);
        rig.Folder.FreeBytes = () => 15 << 20;
        for (var i = 0; i < 40; i++)
        {
            rig.Data(10, padding: 9000);
            rig.Pass(1);
        }

        Assert.InRange(rig.Journal.Outbox.Backlog, 80, 120);
        Assert.All(Enumerable.Range(1, 200), n =>
            Assert.True(rig.Journal.TryRecord("dev", [JournalRig.Event(n, 9000)], null))
        );
        Assert.Equal(200, rig.Drain().Count(message => (string?)message["kind"] == "test"));

        rig.Folder.FreeBytes = () => 17 << 20;
        var dropped = rig.Journal.Outbox.Dropped;
        rig.Data(400, padding: 9000);
        rig.Pass(1);
        Assert.Equal((400, 400), (dropped, rig.Journal.Outbox.Dropped));
    }

    [Fact]
    public void Losses_at_the_cap_are_announced_even_if_their_count_could_not_be_read_at_first()
    {
        using var rig = new JournalRig(new StoreSettings { MaxBytes = 300_000 });
        rig.Data(1000, padding: 500);
        rig.Pass(1);

        rig.Sql("ALTER TABLE loss RENAME TO unreadable");
        rig.Drain(most: 1);
        rig.Pass(1);
        rig.Sql("ALTER TABLE unreadable RENAME TO loss");
        var kept = 1 + rig.Drain().Count;
        rig.Pass(3);

        var report = Assert.Single(rig.Drain());
        Assert.Equal(("size_cap", 1000 - kept), ((string?)report["cause"], (int)report["count"]!));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(60_000)]
    public void A_corrupt_store_is_kept_and_reported_and_boot_still_grows(int damageAt)
    {
        using var rig = new JournalRig();
        rig.Data(200, padding: 500);
        rig.Restart(folder =>
        {
            using var file = File.OpenHandle(Path.Combine(folder, "outbox.db"), access: FileAccess.Write);
            RandomAccess.Write(file, Enumerable.Repeat((byte)0xEE, 20_000).ToArray(), damageAt);
        });
        rig.Drain();
        rig.Data();
        rig.Pass(1);
        var messages = rig.Drain();
        Assert.Equal(
            ("store_corrupt", "outbox.db.corrupt-1"),
            ((string?)messages[0]["kind"], (string?)messages[0]["file"])
        );
        Assert.Equal([2, 2], messages.Select(message => (int)message["boot"]!));
        Assert.True(new FileInfo(rig.Folder.Combine("outbox.db.corrupt-1")).Length > 100_000);
    }

    [Fact]
    public void A_lost_boot_count_goes_on_from_the_clock()
    {
        using var rig = new JournalRig();
        rig.Restart(folder => File.WriteAllText(Path.Combine(folder, "boot"), "???"));
        rig.Restart();
        Assert.Equal(rig.Time.GetUtcNow().ToUnixTimeSeconds() + 1, rig.Journal.Boot);
    }

    [Fact]
    public void A_boot_number_that_could_not_be_saved_at_first_is_saved_later()
    {
        using var rig = new JournalRig();
        var file = rig.Folder.Combine("boot");
        rig.Restart(_ =>
        {
            File.Delete(file);
            Directory.CreateDirectory(file);
        });
        var unsaved = rig.Journal.Boot;
        Directory.Delete(file);
        rig.Pass(100);
        rig.Restart();
        Assert.Equal(unsaved + 1, rig.Journal.Boot);
    }

    [Fact]
    public void Files_stay_under_their_cap_and_in_their_folder()
    {
        using var rig = new JournalRig(new StoreSettings { MaxFileBytes = 250 });
        foreach (var number in new[] { 1, 2, 3 })
        {
            Assert.True(rig.Journal.TrySaveFile("dev", $"{number}.dat", new byte[100]));
            File.SetLastWriteTimeUtc(rig.Folder.Combine($"files/dev/{number}.dat"), DateTime.UnixEpoch.AddDays(number));
        }

        Assert.False(rig.Journal.TrySaveFile("dev", "huge.dat", new byte[251]));
        Assert.False(rig.Journal.TrySaveFile("dev", "../up.dat", new byte[1]));
        Assert.Equal(["2.dat", "3.dat"], rig.Journal.Files.List("dev").Select(file => file.Name));
        Assert.Equal(10, rig.Journal.Files.Read("dev", "3.dat", 90, 50)!.Bytes.Length);
        Assert.Null(rig.Journal.Files.Read("..", "boot", 0, 50));
    }

    /// <returns>What lets the store be opened again.</returns>
    private static Action RestartWithoutStore(JournalRig rig)
    {
        var file = rig.Folder.Combine("outbox.db");
        rig.Restart(_ =>
        {
            File.Move(file, file + ".away");
            Directory.CreateDirectory(file);
        });
        return () =>
        {
            Directory.Delete(file);
            File.Move(file + ".away", file);
        };
    }
}
