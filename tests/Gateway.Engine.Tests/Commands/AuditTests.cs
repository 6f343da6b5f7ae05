using Gateway.Engine.Audit;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Engine.Tests.Commands;

public sealed class AuditTests : GuardTestBase
{
    private const string SmallAudit = """ "Commands": { "AuditRecords": 1000 } """;

    private string AuditFile => Path.Combine(Plant.Site.DataDirectory, "audit.db");

    [Fact]
    public void A_record_has_source_values_verdict_and_outcome_and_its_intent_is_flushed_before_the_write()
    {
        (AuditRecord Record, long? Synchronous) atWrite = default;
        Pump.AfterWrite = _ =>
            Rig.Guard.Store.Database.TryRead(sql => atWrite = (Rig.Audit.Single(), sql.Number("PRAGMA synchronous")));
        Rig.Guard.Store.PruneIfDue();

        Rig.Send(FromScada(("mode", TagValue.Of("auto"))));

        const long Full = 2;
        Assert.Equal(
            (Verdict.Accepted, null, Full),
            (atWrite.Record!.Verdict, atWrite.Record.Result, atWrite.Synchronous)
        );
        var record = Assert.Single(Rig.Audit);
        Assert.Equal(
            ("modbus-tcp", "127.0.0.1", "pump", CommandStatus.Done),
            (record.Source, record.Peer, record.Device, record.Result!.Status)
        );
        Assert.Equal([new AuditedWrite("mode", TagValue.Of("stop"), TagValue.Of("auto"))], record.Writes);
        Assert.True(record.Time < record.Finished);
        Assert.Contains(
            "Information: The write of mode = auto to pump from modbus-tcp 127.0.0.1 is done.",
            Plant.Log.Lines.Select(line => line.TrimEnd())
        );
    }

    [Fact]
    public void With_a_full_disk_only_stops_pass_each_once_and_they_are_recorded_when_there_is_room()
    {
        Rig.Sql("PRAGMA max_page_count = 1");
        Rig.RunUntil(() =>
        {
            Rig.Send("locked", "1");
            return Rig.Guard.AuditFault is not null;
        });
        var trim = Rig.Make("trim", "1");
        var stop = Rig.Make("mode", "\"stop\"");

        var refused = Rig.Send(trim);
        AssertDone(Rig.Send(stop));
        for (var i = 0; i <= RecentIds.Capacity; i++)
        {
            Rig.Send("locked", "1");
        }

        AssertDone(Rig.Send(stop));

        Assert.Equal((CommandStatus.Rejected, "audit_failed"), (refused.Status, refused.Reason));
        Assert.Contains("the disk is full", refused.Message);
        Assert.DoesNotContain(Rig.Audit, record => record.IsWrite);
        Rig.Sql("PRAGMA max_page_count = 100000");
        AssertDone(Rig.Send("trim", "2"));
        AssertDone(Rig.Restart().RunFor(2).Send(stop));
        Assert.Equal([Written(PumpModel.Mode, 0), Written(PumpModel.Trim, 20)], Writes);
        Assert.Contains(Rig.Audit, record =>
            record.Source == "gateway"
            && record.Result!.Message!.Contains("attempts have no record", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void An_audit_that_cannot_be_opened_lets_only_stops_pass()
    {
        Rig.Stop();
        File.Move(AuditFile, $"{AuditFile}.away");
        Directory.CreateDirectory(AuditFile);
        Rig.Restart().RunFor(2);
        var stop = Rig.Make("mode", "\"stop\"");

        Assert.Equal("audit_failed", Rig.Send("trim", "1").Reason);
        Assert.Equal("audit_failed", Rig.Send(FromScada(("trim", TagValue.Of(1)))).Reason);
        AssertDone(Rig.Send(stop));
        AssertDone(Rig.Send(stop));

        Assert.Equal(1, WriteFrames);
    }

    [Fact]
    public async Task A_disk_that_hangs_holds_up_a_stop_only_briefly()
    {
        Rig.Stop();
        await using var guard = new Guard(Plant.Plant, Rig, Plant.Log);
        using var release = new ManualResetEventSlim();
        var hanging = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var disk = new Thread(() =>
            guard.Store.Database.TryRead(_ =>
            {
                hanging.SetResult();
                release.Wait(Wait.Limit);
            })
        );
        disk.Start();
        await hanging.Task;

        var trim = guard.SubmitAsync(Rig.Make("other/trim", "1"));
        var stop = guard.SubmitAsync(Rig.Make("mode", "\"stop\""));
        await Wait.Until(
            () =>
            {
                Plant.RunFor(0.2);
                return trim.IsCompleted && stop.IsCompleted;
            },
            "both results"
        );
        release.Set();

        AssertDone(await stop);
        Assert.Equal(("audit_failed", 1), ((await trim).Reason, WriteFrames));
    }

    [Fact]
    public void A_flood_of_refusals_is_bounded_and_pushes_out_no_write()
    {
        Configure(SmallAudit);
        var write = Rig.Make("trim", "1");
        Rig.Send(write);

        for (var i = 0; i < 2500; i++)
        {
            Rig.Send("locked", "1");
        }

        Assert.InRange(Rig.Audit.Count(record => !record.IsWrite), 200, 200 + AuditStore.PrunePeriod);
        Assert.Equal(write.Id, Rig.Audit[0].Id);
        AssertDone(Rig.Restart().RunFor(2).Send(write));
        Assert.Equal(1, WriteFrames);
    }

    [Fact]
    public void The_id_of_a_write_outlives_its_record()
    {
        Configure(SmallAudit);
        var oldest = Rig.Make("trim", "1");
        Rig.Send(oldest);
        var record = Rig.Audit[0];
        Rig.Guard.Store.TrySave(
            [
                .. Enumerable
                    .Range(0, 1300)
                    .Select(n => new AuditEntry(new AuditRow(), record with { Id = $"old-{n}" }, ContentHash: n)),
            ],
            durable: false
        );

        Rig.Restart().RunFor(2).Send("locked", "1");

        Assert.Equal(1000, Rig.Audit.Count(kept => kept.IsWrite));
        AssertRefused(Rig.Send(oldest), "id_reused", "no longer kept", writesBefore: 1);
    }

    [Fact]
    public void A_corrupt_audit_is_set_aside_and_a_newer_one_refuses_the_start()
    {
        Rig.Stop();
        File.WriteAllText(AuditFile, new string('x', 8192));

        AssertDone(Rig.Restart().RunFor(2).Send("trim", "1"));

        Assert.True(File.Exists($"{AuditFile}.corrupt-1"));
        Rig.Sql("PRAGMA user_version = 99");
        Assert.Contains("newer gateway", Assert.Throws<IOException>(Rig.Restart).Message);
    }

    [Fact]
    public void A_stopped_services_audit_can_be_read_where_no_file_can_be_made_beside_it()
    {
        Rig.Send("trim", "1");
        Rig.Stop();
        var folder = Directory.CreateDirectory(Plant.Folder.Combine("50% full? #1")).FullName;
        File.Move(AuditFile, Path.Combine(folder, "audit.db"));
        Directory.CreateDirectory(Path.Combine(folder, "audit.db-wal"));

        Assert.Equal("c-1", Assert.Single(AuditReader.Read(folder, new AuditFilter())).Id);
    }

    [Fact]
    public void Filters_choose_records_and_text_stays_text()
    {
        const string Odd = "'); DROP TABLE attempts;-- \"é\" 😀";
        Rig.Send("trim", "1.5");
        var since = Rig.RunFor(1).Plant.Time.GetUtcNow();
        Rig.Send(new Command(GuardRig.Source(SourceKind.CommandLine), Odd, [new(Odd, TagValue.Of(Odd))]) { Id = Odd });
        Rig.Send(Rig.Make("other/trim", "2") with { DryRun = true });
        Rig.Send("other/mode", "\"auto\"");

        Assert.Equal([1, 3], Numbers(new() { Tag = "trim" }));
        Assert.Equal([3, 4], Numbers(new() { Device = "other" }));
        Assert.Equal(
            [2],
            Numbers(
                new()
                {
                    Id = Odd,
                    Tag = Odd,
                    Device = Odd,
                    Source = SourceKind.CommandLine,
                }
            )
        );
        Assert.Equal([3], Numbers(new() { Status = CommandStatus.Checked }));
        Assert.Equal([1, 4], Numbers(new() { WritesOnly = true }));
        Assert.Equal([2, 3, 4], Numbers(new() { Since = since }));
        Assert.Equal([1], Numbers(new() { Until = since.AddMilliseconds(-1) }));
        Assert.Equal([3, 4], Numbers(new() { Source = SourceKind.Mqtt, Last = 2 }));
        Assert.Equal([TagValue.Of(1.5), TagValue.Of(Odd)], Rig.Audit.Take(2).Select(record => record.Writes[0].Value));

        IEnumerable<long> Numbers(AuditFilter filter) =>
            AuditReader.Read(Plant.Site.DataDirectory, filter).Select(record => record.Number);
    }
}
