using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Rig;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Engine.Tests.Delivery;

public sealed class HungStoreTests
{
    [Fact]
    public void A_hang_is_told_after_two_seconds_and_once_until_the_last_call_returns()
    {
        var time = new FakeTimeProvider();
        var log = new LogRecorder();
        var disk = new DiskWatch(time, log);
        var first = disk.Begin("outbox.db");
        var second = disk.Begin("audit.db");

        time.Advance(TimeSpan.FromSeconds(1.9));
        Assert.Null(disk.Fault);
        time.Advance(TimeSpan.FromSeconds(60));
        first.Dispose();
        Assert.StartsWith("The disk does not answer", disk.Fault);
        Assert.True(disk.Hanging.IsCancellationRequested);

        second.Dispose();
        Assert.Null(disk.Fault);
        Assert.False(disk.Hanging.IsCancellationRequested);
        Assert.Collection(
            log.Lines,
            line => Assert.StartsWith("Error: The disk does not answer", line),
            line => Assert.Equal("Information: The disk answers again.", line)
        );
    }

    [Fact]
    public async Task What_was_stored_just_before_a_hang_holds_up_nothing_behind_it()
    {
        using var rig = new JournalRig();
        rig.Reader.ReadsInBackground = true;
        rig.Journal.Announce("dev", JournalRig.Event(1));
        Assert.True(await rig.Journal.PublishResultAsync("dev", new CommandResult("before", CommandStatus.Done)));
        rig.Data();
        rig.Pass(1);

        using var disk = HungDisk.Under(rig.Journal);
        _ = rig.Journal.PublishResultAsync("dev", new CommandResult("during", CommandStatus.Done));
        rig.Data();

        var messages = rig.Drain();
        Assert.Equal([1, 1, 2, 1, 2], messages.Select(message => (int)message["seq"]!));
        Assert.Equal("during", (string?)messages[2]["id"]);
    }

    [Fact]
    public async Task A_backlog_waits_for_the_disk_while_the_other_kinds_go_on()
    {
        using var rig = new JournalRig();
        rig.Journal.Announce("dev", JournalRig.Event(1));
        rig.Restart();
        var wakes = 0;
        rig.Reader.ReadsInBackground = true;
        using (HungDisk.Under(rig.Journal))
        {
            rig.Data();
            Assert.Empty(rig.Drain());
            rig.Time.Advance(DiskWatch.HangsAfter);
            Assert.NotNull(Assert.Single(rig.Drain())["tags"]);
            rig.Reader.Wake = () => Interlocked.Increment(ref wakes);
        }

        await Wait.Until(() => Volatile.Read(ref wakes) > 0, "the reader's wake-up");
        var backlog = await Wait.For(rig.Reader.Take, "the event");
        Assert.Equal(MessageKind.Event, backlog.Kind);
    }

    [Fact]
    public async Task Changes_of_a_cursor_wait_in_order_without_holding_their_caller()
    {
        using var rig = new JournalRig();
        Task<string?> last;
        using (HungDisk.Under(rig.Journal))
        {
            _ = rig.Journal.UpdateCursorAsync("", "list", stored => stored + "a");
            last = rig.Journal.UpdateCursorAsync("", "list", stored => stored + "b");
            Assert.False(last.IsCompleted);
        }

        Assert.Equal("ab", await last);
        Assert.Equal("ab", rig.Journal.ReadCursor("", "list"));
    }

    [Fact]
    public async Task An_event_that_finds_no_room_behind_a_hung_disk_is_announced_as_lost()
    {
        using var rig = new JournalRig();
        using (HungDisk.Under(rig.Journal))
        {
            // One call waits for the disk, and others fill the queue behind it.
            var hasBegun = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _ = rig.Journal.Outbox.Calls.TryQueue(() =>
                hasBegun.TrySetResult() && rig.Journal.ReadCursor("", "") is null
            );
            await hasBegun.Task;
            while (rig.Journal.Outbox.Calls.TryQueue(() => true) is not null) { }

            rig.Journal.AnnounceSoon(["dev"], JournalRig.Event(1));
        }

        Assert.Equal(1, rig.Journal.Outbox.Dropped);
        rig.Data();
        rig.Drain();
        rig.Pass(1);
        var report = Assert.Single(rig.Drain());
        Assert.Equal(
            ("dropped", "event", 1, "disk_failure"),
            ((string?)report["kind"], (string?)report["what"], (int)report["count"]!, (string?)report["cause"])
        );
    }

    [Fact]
    public async Task A_shutdown_leaves_the_store_behind()
    {
        using var rig = new JournalRig();
        using var disk = HungDisk.Under(rig.Journal);
        rig.Data();
        rig.Time.Advance(DiskWatch.AbandonedAfter);

        await Task.Run(rig.Journal.Dispose).WaitAsync(Wait.Limit);

        Assert.Contains("stops without closing outbox.db", rig.Log.ToString());
    }
}
