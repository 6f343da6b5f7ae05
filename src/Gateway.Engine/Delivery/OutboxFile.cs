using Gateway.Engine.Storage;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

internal readonly record struct StoredRange(MessageKind Kind, long First, long Last);

/// <param name="Device">Null for the position that the reader's other devices share.</param>
internal readonly record struct ReaderPosition(string Reader, MessageKind Kind, long Id, string? Device = null);

/// <summary>
/// The SQL of the outbox. A row's id is its message's plus a base, so that a run can number messages before it has seen
/// the file.
/// </summary>
internal sealed class OutboxFile(DataFolder folder, DiskWatch disk, ILogger log, Action<string> setAside) : IDisposable
{
    public const string Name = "outbox.db";
    private const int MostRows = 256;
    private const int MostBytes = 256 * 1024;

    // Many devices may be catching up at once, each with a page in memory.
    private const int MostBytesOfOneDevice = 16 * 1024;
    private const long LeastRoomForData = 1 << 20;

    // Data leaves this much of the disk to events and the audit, and to SQLite's log, without which not even a deletion
    // can be stored.
    private const long Reserve = 16 << 20;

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
    private readonly long[] _bases = new long[Kinds.Length];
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
            if (sql.Number("PRAGMA freelist_count") >= 256)
            {
                sql.Run("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)");
            }
        });

    /// <summary>Comes before any other use of messages.</summary>
    public bool TryLoad(Action<List<StoredRange>, List<ReaderPosition>> restore)
    {
        (List<StoredRange> ranges, List<ReaderPosition> positions) = ([], []);
        var loaded = Database.TryRead(sql =>
        {
            positions = sql.Rows(
                "SELECT name, kind, id FROM reader WHERE kind BETWEEN 0 AND 2",
                row => new ReaderPosition(row.GetString(0), (MessageKind)row.GetInt32(1), row.GetInt64(2))
            );
            positions.AddRange(
                sql.Rows(
                    "SELECT reader, kind, id, device FROM device_position WHERE kind BETWEEN 0 AND 2",
                    row => new ReaderPosition(
                        row.GetString(0),
                        (MessageKind)row.GetInt32(1),
                        row.GetInt64(2),
                        row.GetString(3)
                    )
                )
            );
            ranges =
            [
                .. Kinds.Select(kind => new StoredRange(
                    kind,
                    sql.Number($"SELECT min(id) FROM {Tables[(int)kind]}") ?? 0,
                    sql.Number($"SELECT max(id) FROM {Tables[(int)kind]}") ?? 0
                )),
            ];
        });
        if (loaded)
        {
            ranges.ForEach(range =>
                _bases[(int)range.Kind] = positions
                    .Where(position => position.Kind == range.Kind)
                    .Select(position => position.Id)
                    .Append(range.Last)
                    .Max()
            );
            restore(
                [
                    .. ranges
                        .Where(range => range.Last > 0)
                        .Select(range =>
                            range with
                            {
                                First = range.First - _bases[(int)range.Kind],
                                Last = range.Last - _bases[(int)range.Kind],
                            }
                        ),
                ],
                [.. positions.Select(position => position with { Id = position.Id - _bases[(int)position.Kind] })]
            );
        }

        return loaded;
    }

    /// <param name="device">Null reads those of every device.</param>
    /// <returns>The first few in the range, or null if the disk failed.</returns>
    public List<Message>? Read(MessageKind kind, long after, long through, string? device = null)
    {
        var mostBytes = device is null ? MostBytes : MostBytesOfOneDevice;
        List<Message> messages = [];
        return Database.TryRead(sql =>
        {
            messages.Clear();
            var offset = _bases[(int)kind];
            using var row = sql.Query(
                $"""
                SELECT id, device, time, payload FROM {Tables[(int)kind]}
                WHERE id > ?1 AND id <= ?2 AND (?3 IS NULL OR device = ?3) ORDER BY id
                """,
                after + offset,
                through + offset,
                device
            );
            for (
                var bytes = 0;
                messages.Count < MostRows && bytes < mostBytes && row.Read();
                bytes += messages[^1].Bytes.Length
            )
            {
                var record = row.GetFieldValue<byte[]>(3);
                var message = Message.FromRecord(kind, row.GetString(1), TimeOf(row.GetInt64(2)), record);
                message.Id = row.GetInt64(0) - offset;
                message.IsFromDisk = true;
                messages.Add(message);
            }
        })
            ? messages
            : null;
    }

    public bool TryReadCursor(string device, string name, out string? value)
    {
        string? found = null;
        var isRead = Database.TryRead(sql =>
            found = sql.Rows(
                    "SELECT value FROM cursor WHERE device = ?1 AND log = ?2",
                    row => row.GetString(0),
                    device,
                    name
                )
                .FirstOrDefault()
        );
        value = found;
        return isRead;
    }

    public List<Loss> ReadLosses()
    {
        List<Loss> losses = [];
        Database.TryRead(sql =>
            losses = sql.Rows("SELECT device, kind, count, first, last FROM loss", row => new Loss(
                row.GetString(0),
                (MessageKind)row.GetInt32(1),
                Loss.SizeCap,
                row.GetInt64(2),
                TimeOf(row.GetInt64(3)),
                TimeOf(row.GetInt64(4))
            ))
        );
        return losses;
    }

    public void Insert(Sql sql, MessageKind kind, IEnumerable<Message> messages)
    {
        var insert = $"INSERT INTO {Tables[(int)kind]} VALUES (?1, ?2, ?3, ?4)";
        foreach (var message in messages)
        {
            sql.Run(
                insert,
                message.Id + _bases[(int)kind],
                message.Device,
                message.Time.ToUnixTimeMilliseconds(),
                message.Bytes
            );
        }
    }

    public void Delete(Sql sql, MessageKind kind, long through) =>
        sql.Run($"DELETE FROM {Tables[(int)kind]} WHERE id <= ?1", through + _bases[(int)kind]);

    public void WritePositions(Sql sql, List<ReaderPosition> positions)
    {
        sql.Run("DELETE FROM reader");
        sql.Run("DELETE FROM device_position");
        foreach (var (reader, kind, id, device) in positions)
        {
            var row = id + _bases[(int)kind];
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
    /// Drops the oldest messages of the cheapest kind until the file is within its cap, and notes them as losses.
    /// </summary>
    /// <param name="delivered">
    /// For each kind, the id up to which only a device with a position of its own loses anything.
    /// </param>
    /// <param name="spareData">The id up to which only secondary readers lack the data.</param>
    public List<(MessageKind Kind, long Through, long Count)> Trim(
        Sql sql,
        long maxBytes,
        long[] delivered,
        long spareData
    )
    {
        _sizeAtReserve =
            folder.FreeBytes() < Reserve ? _sizeAtReserve ?? Math.Max(UsedBytes(sql) ?? 0, LeastRoomForData) : null;
        List<(MessageKind, long, long)> trimmed = [];
        foreach (var kind in Kinds)
        {
            var (table, offset) = (Tables[(int)kind], _bases[(int)kind]);
            var cap = kind == MessageKind.Data ? Math.Min(maxBytes, _sizeAtReserve ?? maxBytes) : maxBytes;

            // A little more than needed goes, so that this is not done at every write.
            while (
                UsedBytes(sql) - cap is > 0 and var excess
                && LastOfOldest(sql, table, (excess / 2) + (cap / 100)) is { } through
            )
            {
                // The spare data goes alone, in case that is enough.
                if (kind == MessageKind.Data && sql.Number("SELECT min(id) FROM data") <= spareData + offset)
                {
                    through = Math.Min(through, spareData + offset);
                }

                var after = delivered[(int)kind] + offset;
                var owed = $"""
                    {table} AS message WHERE id <= ?2 AND (id > ?1 OR id > (
                        SELECT min(own.id) FROM device_position AS own WHERE kind = ?3 AND own.device = message.device))
                    """;
                var count = sql.Number($"SELECT count(*) FROM {owed}", after, through, (int)kind) ?? 0;
                sql.Run(
                    $"""
                    INSERT INTO loss SELECT device, ?3, count(*), min(time), max(time)
                    FROM {owed} GROUP BY device
                    ON CONFLICT DO UPDATE SET count = count + excluded.count, last = excluded.last
                    """,
                    after,
                    through,
                    (int)kind
                );
                Delete(sql, kind, through - offset);
                trimmed.Add((kind, through - offset, count));
            }
        }

        return trimmed;
    }

    public void Dispose() => Database.Dispose();

    private static DateTimeOffset TimeOf(long milliseconds) =>
        DateTimeOffset.FromUnixTimeMilliseconds(
            Math.Clamp(milliseconds, 0, DateTimeOffset.MaxValue.ToUnixTimeMilliseconds())
        );

    private static long? UsedBytes(Sql sql) =>
        (sql.Number("PRAGMA page_count") - sql.Number("PRAGMA freelist_count")) * sql.Number("PRAGMA page_size");

    private static long? LastOfOldest(Sql sql, string table, long bytes)
    {
        long? last = null;
        using var row = sql.Query($"SELECT id, length(payload) FROM {table} ORDER BY id");
        for (var rows = 0; bytes > 0 && rows < 10_000 && row.Read(); rows++)
        {
            last = row.GetInt64(0);
            bytes -= row.GetInt64(1);
        }

        return last;
    }
}
