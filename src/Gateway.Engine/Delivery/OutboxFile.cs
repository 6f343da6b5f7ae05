using Gateway.Engine.Storage;
using Gateway.Model;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

/// <summary>The ids of one kind that earlier runs left on the disk.</summary>
internal readonly record struct StoredRange(MessageKind Kind, long First, long Last);

/// <summary>Messages up to an id that were deleted at the size cap.</summary>
/// <param name="LostCount">How many of them some reader was still owed.</param>
internal readonly record struct TrimmedRange(MessageKind Kind, long Through, long LostCount);

/// <summary>The id up to which a reader has acknowledged one kind of message.</summary>
/// <param name="Device">Null for the position that the reader's other devices share.</param>
internal readonly record struct StoredPosition(string Reader, MessageKind Kind, long Id, string? Device = null);

/// <summary>
/// The SQL of the outbox. Each run gives its messages ids from 1, even before it can read the file. A row's id is its
/// message's id plus an offset, the highest id that the file had at loading. So messages of earlier runs have ids of 0
/// or less.
/// </summary>
internal sealed class OutboxFile(DataFolder folder, DiskWatch disk, ILogger log, Action<string> setAside) : IDisposable
{
    public const string Name = "outbox.db";
    private const int MaxPageRows = 256;
    private const int MaxPageBytes = 256 * 1024;

    // Many devices may be catching up at once, each with a page in memory.
    private const int MaxPageBytesOfOneDevice = 16 * 1024;
    private const int MinFreePagesToShrink = 256;
    private const int MaxRowsPerTrim = 10_000;
    private const long MinBytesForData = 1 << 20;

    // Data leaves this much of the disk to events and the audit, and to SQLite's log, without which not even a deletion
    // can be stored.
    private const long ReservedDiskBytes = 16 << 20;

    private const string Version1 = """
        CREATE TABLE data (
            id INTEGER PRIMARY KEY, device TEXT NOT NULL, time INTEGER NOT NULL, payload BLOB NOT NULL);
        CREATE TABLE result (
            id INTEGER PRIMARY KEY, device TEXT NOT NULL, time INTEGER NOT NULL, payload BLOB NOT NULL);
        CREATE TABLE event (
            id INTEGER PRIMARY KEY, device TEXT NOT NULL, time INTEGER NOT NULL, payload BLOB NOT NULL);
        CREATE TABLE reader (name TEXT, kind INTEGER, id INTEGER NOT NULL, PRIMARY KEY (name, kind)) WITHOUT ROWID;
        CREATE TABLE cursor (device TEXT, log TEXT, value TEXT NOT NULL, PRIMARY KEY (device, log)) WITHOUT ROWID;
        CREATE TABLE loss (
            device TEXT, kind INTEGER, count INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
            PRIMARY KEY (device, kind)) WITHOUT ROWID
        """;

    // Each record names its own version, so the rows of version 1 stay as they are. The step is one small transaction,
    // whatever the size of the backlog.
    private const string Version2 = """
        CREATE TABLE device_position (
            reader TEXT, kind INTEGER, device TEXT, id INTEGER NOT NULL,
            PRIMARY KEY (kind, device, reader)) WITHOUT ROWID
        """;

    private static readonly MessageKind[] Kinds = Enum.GetValues<MessageKind>();
    private static readonly string[] Tables = [.. Kinds.Select(Names.Of)];
    private readonly long[] _rowOffsets = new long[Kinds.Length];

    // The cap for data while the disk is nearly full: the size that the file had when that began.
    private long? _sizeAtReserve;

    public Database Database { get; } = new(folder.Combine(Name), [Version1, Version2], log, setAside, disk: disk);

    public static void WriteCursor(Sql sql, string device, LogCursor cursor) =>
        sql.Run("REPLACE INTO cursor VALUES (?1, ?2, ?3)", device, cursor.Log, cursor.Value);

    public static void ForgetLosses(Sql sql) => sql.Run("DELETE FROM loss");

    /// <summary>
    /// Gives a megabyte or more of free pages back to the file system. The file itself shrinks only at a checkpoint.
    /// </summary>
    public void Shrink() =>
        Database.TryRead(sql =>
        {
            if (sql.Number("PRAGMA freelist_count") >= MinFreePagesToShrink)
            {
                sql.Run("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)");
            }
        });

    /// <summary>Must succeed before any other use of messages.</summary>
    /// <param name="restore">Given what the file holds, in this run's ids.</param>
    public bool TryLoad(Action<List<StoredRange>, List<StoredPosition>> restore)
    {
        List<StoredRange> rowRanges = [];
        List<StoredPosition> rowPositions = [];
        var isRead = Database.TryRead(sql =>
        {
            rowPositions = ReadPositions(sql);
            rowRanges = [.. Kinds.Select(kind => ReadRange(sql, kind))];
        });
        if (!isRead)
        {
            return false;
        }

        List<StoredRange> ranges = [];
        foreach (var (kind, first, last) in rowRanges)
        {
            // A reader may be ahead of the last row, since what is delivered quickly is never stored.
            var readerIds = rowPositions.Where(position => position.Kind == kind).Select(position => position.Id);
            var offset = readerIds.Append(last).Max();
            _rowOffsets[(int)kind] = offset;
            if (last > 0)
            {
                ranges.Add(new StoredRange(kind, first - offset, last - offset));
            }
        }

        var positions = rowPositions.ConvertAll(row => row with { Id = row.Id - OffsetOf(row.Kind) });
        restore(ranges, positions);
        return true;
    }

    /// <param name="device">Null reads those of every device.</param>
    /// <returns>The first few in the range, or null if the disk failed.</returns>
    public List<Message>? Read(MessageKind kind, long after, long through, string? device = null)
    {
        var maxBytes = device is null ? MaxPageBytes : MaxPageBytesOfOneDevice;
        List<Message> messages = [];
        var isRead = Database.TryRead(sql =>
        {
            messages.Clear();
            var offset = OffsetOf(kind);
            using var row = sql.Query(
                $"""
                SELECT id, device, time, payload FROM {TableOf(kind)}
                WHERE id > ?1 AND id <= ?2 AND (?3 IS NULL OR device = ?3) ORDER BY id
                """,
                after + offset,
                through + offset,
                device
            );
            var bytes = 0;
            while (messages.Count < MaxPageRows && bytes < maxBytes && row.Read())
            {
                var record = row.GetFieldValue<byte[]>(3);
                var message = Message.FromRecord(kind, row.GetString(1), Sql.TimeOf(row.GetInt64(2)), record);
                message.Id = row.GetInt64(0) - offset;
                message.IsFromDisk = true;
                messages.Add(message);
                bytes += record.Length;
            }
        });
        return isRead ? messages : null;
    }

    public bool TryReadCursor(string device, string name, out string? value)
    {
        string? found = null;
        var isRead = Database.TryRead(sql =>
        {
            const string Query = "SELECT value FROM cursor WHERE device = ?1 AND log = ?2";
            found = sql.Rows(Query, row => row.GetString(0), device, name).FirstOrDefault();
        });
        value = found;
        return isRead;
    }

    /// <returns>Null if the disk failed.</returns>
    public List<Loss>? ReadLosses()
    {
        List<Loss>? losses = null;
        Database.TryRead(sql =>
            losses = sql.Rows("SELECT device, kind, count, first, last FROM loss", row => new Loss(
                row.GetString(0),
                (MessageKind)row.GetInt32(1),
                Loss.SizeCap,
                row.GetInt64(2),
                Sql.TimeOf(row.GetInt64(3)),
                Sql.TimeOf(row.GetInt64(4))
            ))
        );
        return losses;
    }

    public void Insert(Sql sql, MessageKind kind, IEnumerable<Message> messages)
    {
        var insert = $"INSERT INTO {TableOf(kind)} VALUES (?1, ?2, ?3, ?4)";
        foreach (var message in messages)
        {
            sql.Run(
                insert,
                message.Id + OffsetOf(kind),
                message.Device,
                message.Time.ToUnixTimeMilliseconds(),
                message.Bytes
            );
        }
    }

    public void Delete(Sql sql, MessageKind kind, long through) =>
        sql.Run($"DELETE FROM {TableOf(kind)} WHERE id <= ?1", through + OffsetOf(kind));

    public void WritePositions(Sql sql, List<StoredPosition> positions)
    {
        sql.Run("DELETE FROM reader");
        sql.Run("DELETE FROM device_position");
        foreach (var (reader, kind, id, device) in positions)
        {
            var row = id + OffsetOf(kind);
            if (device is null)
            {
                sql.Run("INSERT INTO reader VALUES (?1, ?2, ?3)", reader, (int)kind, row);
            }
            else
            {
                sql.Run("INSERT INTO device_position VALUES (?1, ?2, ?3, ?4)", reader, (int)kind, device, row);
            }
        }
    }

    /// <summary>
    /// Deletes the oldest messages until the file is within its cap: data first, then results, then events. Those that
    /// a primary reader still lacks are added to the table of losses. All readers share the cap, so the events that an
    /// absent reader lacks can leave no room for another reader's data.
    /// </summary>
    /// <param name="lossesBeginAfter">
    /// An id for each <see cref="MessageKind"/>. A trimmed message after it is lost. One up to it was delivered, unless
    /// its device was refused and has a position of its own that lies before it.
    /// </param>
    /// <param name="primariesHaveDataThrough">
    /// The data up to this id is kept only for secondary readers. It is trimmed first, and is no loss.
    /// </param>
    public List<TrimmedRange> Trim(Sql sql, long maxBytes, long[] lossesBeginAfter, long primariesHaveDataThrough)
    {
        if (folder.FreeBytes() < ReservedDiskBytes)
        {
            _sizeAtReserve ??= Math.Max(UsedBytes(sql), MinBytesForData);
        }
        else
        {
            _sizeAtReserve = null;
        }

        var dataCap = Math.Min(maxBytes, _sizeAtReserve ?? maxBytes);
        List<TrimmedRange> trimmed = [];
        foreach (var kind in Kinds)
        {
            var cap = kind == MessageKind.Data ? dataCap : maxBytes;
            while (FindLastRowToTrim(sql, kind, cap) is { } lastRow)
            {
                // The data that only secondary readers lack goes alone, in case that is enough.
                var lastDeliveredRow = primariesHaveDataThrough + OffsetOf(MessageKind.Data);
                if (kind == MessageKind.Data && sql.Number("SELECT min(id) FROM data") <= lastDeliveredRow)
                {
                    lastRow = Math.Min(lastRow, lastDeliveredRow);
                }

                var lostCount = RecordLosses(sql, kind, lossesBeginAfter[(int)kind] + OffsetOf(kind), lastRow);
                var through = lastRow - OffsetOf(kind);
                Delete(sql, kind, through);
                trimmed.Add(new TrimmedRange(kind, through, lostCount));
            }
        }

        return trimmed;
    }

    public void Dispose() => Database.Dispose();

    private static string TableOf(MessageKind kind) => Tables[(int)kind];

    private static List<StoredPosition> ReadPositions(Sql sql)
    {
        var shared = sql.Rows("SELECT name, kind, id FROM reader WHERE kind BETWEEN 0 AND 2", ReadPosition);
        var ofDevices = sql.Rows(
            "SELECT reader, kind, id, device FROM device_position WHERE kind BETWEEN 0 AND 2",
            row => ReadPosition(row) with { Device = row.GetString(3) }
        );
        return [.. shared, .. ofDevices];
    }

    private static StoredPosition ReadPosition(SqliteDataReader row) =>
        new(row.GetString(0), (MessageKind)row.GetInt32(1), row.GetInt64(2));

    private static StoredRange ReadRange(Sql sql, MessageKind kind)
    {
        var first = sql.Number($"SELECT min(id) FROM {TableOf(kind)}") ?? 0;
        var last = sql.Number($"SELECT max(id) FROM {TableOf(kind)}") ?? 0;
        return new StoredRange(kind, first, last);
    }

    private static long UsedBytes(Sql sql)
    {
        var usedPages = sql.Number("PRAGMA page_count") - sql.Number("PRAGMA freelist_count");
        return (usedPages * sql.Number("PRAGMA page_size")) ?? 0;
    }

    /// <returns>Null if the file is within the cap, or has no message of this kind.</returns>
    private static long? FindLastRowToTrim(Sql sql, MessageKind kind, long cap)
    {
        var excess = UsedBytes(sql) - cap;
        if (excess <= 0)
        {
            return null;
        }

        // A row takes more of the file than its payload, so only half of the excess is counted in payloads. One percent
        // of the cap goes on top, so that not every write has to trim.
        var bytesToFree = (excess / 2) + (cap / 100);
        long? lastRow = null;
        using var row = sql.Query($"SELECT id, length(payload) FROM {TableOf(kind)} ORDER BY id");
        for (var rows = 0; bytesToFree > 0 && rows < MaxRowsPerTrim && row.Read(); rows++)
        {
            lastRow = row.GetInt64(0);
            bytesToFree -= row.GetInt64(1);
        }

        return lastRow;
    }

    /// <summary>A row is lost if it lies after the shared positions, or after a position of its own device.</summary>
    /// <returns>How many rows up to the last one are lost.</returns>
    private static long RecordLosses(Sql sql, MessageKind kind, long deliveredRow, long lastRow)
    {
        var owed = $"""
            {TableOf(kind)} AS message WHERE id <= ?2 AND (id > ?1 OR id > (
                SELECT min(own.id) FROM device_position AS own WHERE kind = ?3 AND own.device = message.device))
            """;
        var addToLosses = $"""
            INSERT INTO loss SELECT device, ?3, count(*), min(time), max(time)
            FROM {owed} GROUP BY device
            ON CONFLICT DO UPDATE SET count = count + excluded.count, last = excluded.last
            """;
        var count = sql.Number($"SELECT count(*) FROM {owed}", deliveredRow, lastRow, (int)kind) ?? 0;
        sql.Run(addToLosses, deliveredRow, lastRow, (int)kind);
        return count;
    }

    private long OffsetOf(MessageKind kind) => _rowOffsets[(int)kind];
}
