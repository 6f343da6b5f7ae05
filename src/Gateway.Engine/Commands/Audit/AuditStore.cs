using Gateway.Engine.Commands;
using Gateway.Engine.Storage;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Audit;

/// <summary>The audit's answer to the question of which command has an id.</summary>
/// <param name="Owner">Null if the id is new, or if the lookup failed.</param>
internal readonly record struct IdLookup(bool Succeeded, IdOwner? Owner)
{
    public static IdLookup Failed => default;
}

/// <summary>What the guard needs from the audit at its start.</summary>
/// <param name="OpenEntries">Records without a result, or whose result was not published.</param>
internal sealed record EarlierRuns(
    List<AuditEntry> OpenEntries,
    List<(string Device, string Tag, DateTimeOffset Time)> LastWrites
);

/// <summary>The service's use of audit.db. Retention goes by count, never by a clock that can step.</summary>
internal sealed class AuditStore : IDisposable
{
    /// <summary>
    /// For each write that is kept whole, the ids of this many older ones are kept, so that none of them runs again.
    /// </summary>
    public const int RetiredIdsPerRecord = 10;

    /// <summary>One record of something other than a write is kept for this many writes.</summary>
    public const int WritesPerOtherRecord = 5;

    /// <summary>Old records are deleted after this many new ones, and after the first commit.</summary>
    public const int PrunePeriod = 256;
    private readonly Func<int> _keptWrites;
    private int _generation;
    private int _sincePruned = PrunePeriod;

    /// <exception cref="IOException">A newer gateway wrote the file.</exception>
    public AuditStore(string folder, DiskWatch disk, ILogger log, Func<int> keptWrites)
    {
        _keptWrites = keptWrites;
        Disk = disk;
        var path = Path.Combine(folder, AuditTable.FileName);
        Database = new Database(path, AuditTable.Migrations, log, setAside: _ => _generation++, disk: disk);
    }

    public Database Database { get; }

    public DiskWatch Disk { get; }

    public string? Fault => Disk.Fault ?? Database.Fault;

    /// <returns>Null if the disk failed.</returns>
    public EarlierRuns? ReadEarlierRuns()
    {
        EarlierRuns? earlier = null;
        Database.TryRead(sql =>
            earlier = new EarlierRuns(
                sql.Rows($"{AuditTable.Select} WHERE status IS NULL OR unpublished ORDER BY number", AuditTable.Read),
                sql.Rows("SELECT device, tag, time FROM last_writes WHERE time IS NOT NULL", row =>
                    (row.GetString(0), row.GetString(1), Sql.TimeOf(row.GetInt64(2)))
                )
            )
        );
        foreach (var entry in earlier?.OpenEntries ?? [])
        {
            entry.Row.FileGeneration = _generation;
        }

        return earlier;
    }

    /// <summary>
    /// Only for an id that no open command has. A record without a result is then one that a crash left.
    /// </summary>
    public IdLookup FindOwner(string id)
    {
        IdOwner? owner = null;
        var isRead = Database.TryRead(sql => owner = QueryOwner(sql, id));
        return new IdLookup(isRead, owner);
    }

    /// <summary>Stores all or none.</summary>
    public bool TrySave(List<AuditEntry> entries, bool durable)
    {
        List<long> numbers = [];
        var isStored = Database.TryWrite(sql => numbers = entries.ConvertAll(entry => Put(sql, entry)), durable);
        if (!isStored)
        {
            return false;
        }

        foreach (var (entry, number) in entries.Zip(numbers))
        {
            if (entry.Row.Number is null)
            {
                _sincePruned++;
            }

            entry.Row.Number = number;
            entry.Row.FileGeneration = _generation;
        }

        return true;
    }

    /// <summary>Writes and other records are counted apart, so that no flood of refusals pushes out a write.</summary>
    public void PruneIfDue()
    {
        if (_sincePruned < PrunePeriod)
        {
            return;
        }

        _sincePruned = 0;
        var kept = _keptWrites();
        Database.TryWrite(sql => Prune(sql, kept), durable: false);
    }

    public void Dispose() => Database.Dispose();

    private static IdOwner? QueryOwner(Sql sql, string id)
    {
        var idHash = ContentHash.Of(id);
        var entries = sql.Rows(
            $"{AuditTable.Select} WHERE id_hash = ?1 AND id = ?2 ORDER BY is_write DESC, number LIMIT 1",
            AuditTable.Read,
            idHash,
            id
        );
        if (entries.Count > 0)
        {
            var record = entries[0].Record;
            var result = record.Result ?? record.ResultAfterCrash();
            return new IdOwner(entries[0].ContentHash, Task.FromResult(result));
        }

        var isRetired = sql.Number("SELECT 1 FROM retired_ids WHERE id_hash = ?1", idHash) is not null;
        return isRetired ? IdOwner.Retired : null;
    }

    private static void Prune(Sql sql, int keptWrites)
    {
        const string NewestToDelete =
            "SELECT number FROM attempts WHERE is_write = ?1 ORDER BY number DESC LIMIT 1 OFFSET ?2";
        var lastOldWrite = sql.Number(NewestToDelete, true, keptWrites) ?? 0;
        var lastOldOther = sql.Number(NewestToDelete, false, keptWrites / WritesPerOtherRecord) ?? 0;
        sql.Run(
            "INSERT OR IGNORE INTO retired_ids (id_hash) SELECT id_hash FROM attempts "
                + "WHERE is_write = 1 AND number <= ?1 AND id_hash IS NOT NULL ORDER BY number",
            lastOldWrite
        );
        sql.Run(
            "DELETE FROM retired_ids WHERE number <= (SELECT max(number) FROM retired_ids) - ?1",
            keptWrites * RetiredIdsPerRecord
        );
        sql.Run("DELETE FROM attempts WHERE is_write = ?1 AND number <= ?2", true, lastOldWrite);
        sql.Run("DELETE FROM attempts WHERE is_write = ?1 AND number <= ?2", false, lastOldOther);
    }

    /// <returns>The row's number.</returns>
    private long Put(Sql sql, AuditEntry entry)
    {
        var isInThisFile = entry.Row.FileGeneration == _generation;
        var number = AuditTable.Put(sql, entry, isInThisFile ? entry.Row.Number : null);
        var record = entry.Record;
        if (!record.IsWrite || record.Finished is null)
        {
            return number;
        }

        // The time is rounded up, so that a restart never shortens a least interval.
        var writtenAt = record.Finished.Value.ToUnixTimeMilliseconds() + 1;
        foreach (var write in record.Writes)
        {
            sql.Run(
                "INSERT INTO last_writes VALUES (?1, ?2, ?3, ?4) "
                    + "ON CONFLICT DO UPDATE SET number = ?3, time = ?4 WHERE number < ?3",
                record.Device,
                write.Tag,
                number,
                writtenAt
            );
        }

        return number;
    }
}
