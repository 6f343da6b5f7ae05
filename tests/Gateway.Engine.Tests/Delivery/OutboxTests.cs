using System.Text.Json.Nodes;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Model;

namespace Gateway.Engine.Tests.Delivery;

public sealed class OutboxTests
{
    private static readonly CommandResult Done = new("c-1", CommandStatus.Done);

    [Fact]
    public void While_the_reader_keeps_up_data_causes_no_write()
    {
        using var rig = new JournalRig();
        var before = File.ReadAllBytes(rig.Folder.Combine("outbox.db-wal"));
        for (var i = 0; i < 100; i++)
        {
            rig.Data(10);
            rig.Pass(0.25);
            Assert.Equal(10, rig.Drain().Count);
        }

        Assert.Equal(before, File.ReadAllBytes(rig.Folder.Combine("outbox.db-wal")));
    }

    [Fact]
    public async Task A_kill_loses_no_event_cursor_or_result_and_less_than_a_second_of_data()
    {
        using var rig = new JournalRig();
        rig.Data(3);
        rig.Pass(0.75);
        rig.Data();
        Assert.True(rig.Journal.TryRecord("dev", [JournalRig.Event(1)], new LogCursor("log", "17")));
        rig.Journal.Announce("dev", JournalRig.Event(2));
        Assert.True(await rig.Journal.PublishResultAsync("dev", Done));
        rig.Kill();
        rig.Data();

        var messages = rig.Drain();
        Assert.Equal(["1.1", "1.2", "1.1", "1.1", "1.2", "1.3", "2.1"], Numbers(messages));
        Assert.Equal(
            ("test", "done", "2026-03-01T10:00:00.000Z"),
            ((string?)messages[1]["kind"], (string?)messages[2]["status"], (string?)messages[3]["time"])
        );
        Assert.Equal("17", rig.Journal.ReadCursor("dev", "log"));
    }

    [Fact]
    public void What_was_taken_but_not_acknowledged_comes_again()
    {
        using var rig = new JournalRig();
        rig.Data(4);
        var first = rig.Reader.Take()!;
        var second = rig.Reader.Take()!;
        rig.Reader.Acknowledge(first);
        rig.Reader.Rewind();
        rig.Reader.Acknowledge(second);
        Assert.Equal(["1.2"], Numbers(rig.Drain(most: 1)));
        rig.Reader.Take();
        rig.Restart();
        Assert.Equal(2, rig.Journal.Outbox.Backlog);
        Assert.Equal(["1.3", "1.4"], Numbers(rig.Drain()));
        rig.Restart();
        Assert.Empty(rig.Drain());
    }

    [Fact]
    public void A_refused_message_is_offered_alone_after_a_pause_while_other_kinds_pass()
    {
        using var rig = new JournalRig();
        rig.Data(3);
        var refused = rig.Reader.Take()!;
        var next = rig.Reader.Take()!;
        rig.Reader.Retry(refused);
        rig.Reader.Acknowledge(next);
        rig.Journal.Announce("dev", JournalRig.Event(1));
        Assert.Equal("test", (string?)Assert.Single(rig.Drain())["kind"]);
        rig.Pass(5);
        var again = rig.Reader.Take()!;
        Assert.Null(rig.Reader.Take());
        rig.Reader.Acknowledge(again);
        Assert.Equal(["1.1", "1.2", "1.3"], Numbers([JournalRig.Json(again), .. rig.Drain()]));
    }

    [Fact]
    public void Each_reader_has_its_own_place_even_if_it_opens_late_until_it_is_removed()
    {
        using var rig = new JournalRig();
        rig.Journal.Outbox.OpenReader("second");
        rig.Data(3);
        rig.Pass(1);
        Assert.Equal(3, rig.Drain().Count);
        rig.Pass(1);
        rig.Kill();
        rig.Pass(1);
        Assert.Empty(rig.Drain());
        Assert.Equal(["1.1", "1.2"], Numbers(rig.Drain(rig.Journal.Outbox.OpenReader("second"), most: 2)));
        Assert.Equal(1, rig.Journal.Outbox.Backlog);
        rig.Journal.Outbox.RemoveReader("second");
        Assert.Equal(0, rig.Journal.Outbox.Backlog);
    }

    [Fact]
    public async Task Past_the_cap_the_oldest_data_goes_and_an_event_accounts_for_it_even_after_a_kill()
    {
        using var rig = new JournalRig(new StoreSettings { MaxBytes = 300_000 });
        rig.Journal.Announce("dev", JournalRig.Event(1));
        await rig.Journal.PublishResultAsync("dev", Done);
        for (var i = 0; i < 20; i++)
        {
            rig.Data(100, padding: 500);
            rig.Pass(1);
        }

        rig.Kill();
        var kept = rig.Drain();
        rig.Pass(1);
        var report = Assert.Single(rig.Drain());
        var dropped = (int)report["count"]!;
        Assert.Equal(("test", "done"), ((string?)kept[0]["kind"], (string?)kept[1]["status"]));
        Assert.InRange(2000 - dropped, 250, 470);
        Assert.Equal(
            Enumerable.Range(dropped + 1, 2000 - dropped),
            kept.Skip(2).Select(message => (int)message["seq"]!)
        );
        Assert.Equal(
            ("dropped", "data", "size_cap", "2026-03-01T10:00:00.000Z"),
            ((string?)report["kind"], (string?)report["what"], (string?)report["cause"], (string?)report["from"])
        );
        rig.Pass(120);
        Assert.Empty(rig.Drain());
    }

    [Fact]
    public async Task Events_go_last()
    {
        using var rig = new JournalRig(new StoreSettings { MaxBytes = 200_000 });
        rig.Journal.TryRecord("dev", [.. Enumerable.Range(1, 100).Select(n => JournalRig.Event(n, 500))], null);
        rig.Data(5);
        await rig.Journal.PublishResultAsync("dev", Done);
        rig.Pass(1);
        rig.Journal.TryRecord("dev", [.. Enumerable.Range(101, 400).Select(n => JournalRig.Event(n, 500))], null);
        var kept = rig.Drain();
        Assert.Equal(Enumerable.Range(501 - kept.Count, kept.Count), kept.Select(message => (int)message["n"]!));
        rig.Pass(1);
        Assert.Equal(
            [("data", 5), ("result", 1), ("event", 500 - kept.Count)],
            rig.Drain().Select(report => ((string)report["what"]!, (int)report["count"]!))
        );
    }

    [Fact]
    public void The_events_of_an_absent_reader_displace_data_that_another_lacks_and_that_is_counted()
    {
        using var rig = new JournalRig(new StoreSettings { MaxBytes = 200_000 });
        var healthy = rig.Journal.Outbox.OpenReader("second");
        healthy.TakesOnlyData = true;
        rig.Journal.TryRecord("dev", [.. Enumerable.Range(1, 500).Select(n => JournalRig.Event(n, 500))], null);
        rig.Data(10, padding: 20_000);
        Assert.Equal(4, rig.Drain(healthy, most: 4).Count);

        rig.Pass(1);

        Assert.InRange(rig.Drain(healthy).Count, 0, 1);
        rig.Drain();
        rig.Pass(60);
        var reports = rig.Drain().Where(message => (string?)message["what"] == "data");
        Assert.InRange(reports.Sum(report => (int)report["count"]!), 9, 10);
    }

    [Fact]
    public void The_debug_lines_follow_a_backlog_to_the_disk_and_out_of_it()
    {
        using var rig = new JournalRig();
        rig.Data(3);
        rig.Pass(1);
        rig.Restart();
        rig.Drain();
        rig.Restart();

        Assert.Equal(
            [
                "Debug: The store has saved 3 Data messages that are not delivered yet.",
                "Debug: The store holds up to 3 Data messages from earlier runs.",
                "Debug: The store has deleted up to 3 Data messages that were delivered.",
            ],
            rig.Log.Lines.Where(line => line.StartsWith("Debug: The store", StringComparison.Ordinal))
        );
    }

    [Fact]
    public void A_large_backlog_is_on_the_disk_and_gives_its_room_back()
    {
        using var rig = new JournalRig();
        for (var i = 0; i < 4; i++)
        {
            rig.Data(5000, padding: 100);
            rig.Pass(1);
        }

        Assert.Equal(
            (20_000, 0),
            (rig.Journal.Outbox.Backlog, rig.Journal.Outbox.QueueOf(MessageKind.Data).MemoryBytes)
        );
        Assert.Equal(Enumerable.Range(1, 20_000), rig.Drain().Select(message => (int)message["seq"]!));
        rig.Pass(1);
        Assert.InRange(rig.BytesOnDisk, 1, 200_000);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Any_mix_of_outages_and_restarts_gives_both_readers_everything_in_order(int seed)
    {
        using var rig = new JournalRig();
        var random = new Random(seed);
        List<string> made = [];
        var seq = 0;
        var heard = new Dictionary<string, List<string>> { ["first"] = [], ["second"] = [] };
        rig.Journal.Outbox.OpenReader("second");
        for (var step = 0; step < 400; step++)
        {
            var name = random.Next(2) == 0 ? "first" : "second";
            var reader = rig.Journal.Outbox.OpenReader(name);
            switch (random.Next(20))
            {
                case < 7:
                    rig.Data(3, padding: random.Next(3000));
                    made.AddRange(Enumerable.Range(0, 3).Select(_ => $"{rig.Journal.Boot}.{++seq}"));
                    break;
                case < 14:
                    var taken = Enumerable
                        .Range(0, random.Next(20))
                        .Select(_ => reader.Take())
                        .OfType<Message>()
                        .ToList();
                    var accepted = taken.Take(random.Next(20)).ToList();
                    accepted.ForEach(reader.Acknowledge);
                    heard[name].AddRange(Numbers(accepted.Select(JournalRig.Json)));
                    reader.Rewind();
                    break;
                case < 17:
                    rig.Pass(random.NextDouble());
                    break;
                case < 19:
                    rig.SetFull(random.Next(2) == 0);
                    break;
                default:
                    rig.SetFull(false);
                    rig.Restart();
                    rig.Journal.Outbox.OpenReader("second");
                    seq = 0;
                    break;
            }
        }

        Assert.All(heard, pair =>
            Assert.Equal(made, pair.Value.Concat(Numbers(rig.Drain(rig.Journal.Outbox.OpenReader(pair.Key)))))
        );
    }

    private static List<string> Numbers(IEnumerable<JsonNode> messages) =>
        [.. messages.Select(message => $"{message["boot"]}.{message["seq"]}")];
}
