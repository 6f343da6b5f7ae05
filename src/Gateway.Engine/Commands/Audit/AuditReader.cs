using Gateway.Engine.Commands;
using Gateway.Engine.Storage;
using Gateway.Model;
using Microsoft.Extensions.Logging.Abstractions;

namespace Gateway.Engine.Audit;

/// <summary>Which records to read. A member that is null filters nothing.</summary>
public sealed record AuditFilter
{
    public DateTimeOffset? Since { get; init; }

    public DateTimeOffset? Until { get; init; }

    public string? Device { get; init; }

    public string? Tag { get; init; }

    public string? Id { get; init; }

    public SourceKind? Source { get; init; }

    public CommandStatus? Status { get; init; }

    /// <summary>Only what went, or may have gone, to a device.</summary>
    public bool WritesOnly { get; init; }

    /// <summary>Only this many, the newest.</summary>
    public int? Last { get; init; }
}

/// <summary>Reads the audit from any process, whether the service runs or not.</summary>
public static class AuditReader
{
    private const int PageSize = 1000;

    private const string Matching = """
        (?1 IS NULL OR time >= ?1) AND (?2 IS NULL OR time < ?2) AND (?3 IS NULL OR device = ?3)
        AND (?4 IS NULL OR EXISTS (SELECT 1 FROM json_each(writes) AS write WHERE write.value ->> 'tag' = ?4))
        AND (?5 IS NULL OR attempts.id = ?5) AND (?6 IS NULL OR source = ?6)
        AND (?7 IS NULL OR status = ?7) AND (is_write OR NOT ?8)
        """;

    /// <summary>
    /// Oldest first. It reads a page at a time, so that a slow reader holds up no checkpoint of the service.
    /// </summary>
    /// <exception cref="IOException">There is no audit, or it cannot be read.</exception>
    public static IEnumerable<AuditRecord> Read(string dataDirectory, AuditFilter filter)
    {
        var path = Path.Combine(dataDirectory, AuditTable.FileName);
        if (!File.Exists(path))
        {
            throw new IOException(
                $"There is no audit at {path}: the gateway has not run with this configuration, "
                    + $"or this user may not enter the folder."
            );
        }

        return Pages(path, filter);
    }

    // SQLite needs a log beside the file even to read. With the service stopped there is none, and a full disk or a
    // user who may only read cannot make one; but then the file is complete, and can be read as it is.
    private static Database Open(string path)
    {
        var database = new Database(path, AuditTable.Migrations, NullLogger.Instance, readOnly: true);
        if (database.Fault is null || new FileInfo($"{path}-wal") is { Exists: true, Length: > 0 })
        {
            return database;
        }

        database.Dispose();
        var escaped = string.Join('/', path.Split('/').Select(Uri.EscapeDataString));
        return new Database($"file:{escaped}?immutable=1", AuditTable.Migrations, NullLogger.Instance, readOnly: true);
    }

    private static IEnumerable<AuditRecord> Pages(string path, AuditFilter filter)
    {
        using var database = Open(path);
        object?[] values =
        [
            filter.Since?.ToUnixTimeMilliseconds(),
            filter.Until?.ToUnixTimeMilliseconds(),
            filter.Device,
            filter.Tag,
            filter.Id,
            filter.Source is { } source ? Names.Of(source) : null,
            filter.Status is { } status ? Names.Of(status) : null,
            filter.WritesOnly,
        ];
        var after = 0L;
        if (filter.Last is { } last)
        {
            const string NewestSkipped =
                $"SELECT number FROM attempts WHERE {Matching} ORDER BY number DESC LIMIT 1 OFFSET ?9";
            after = Query(database, sql => sql.Number(NewestSkipped, [.. values, last])) ?? 0;
        }

        const string NextPage = $"{AuditTable.Select} WHERE {Matching} AND number > ?9 ORDER BY number LIMIT ?10";
        var left = filter.Last ?? int.MaxValue;
        while (true)
        {
            var page = Query(database, sql =>
                sql.Rows(NextPage, AuditTable.Read, [.. values, after, Math.Min(left, PageSize)])
            );
            if (page.Count == 0)
            {
                yield break;
            }

            after = page[^1].Record.Number;
            left -= page.Count;
            foreach (var entry in page)
            {
                yield return entry.Record;
            }
        }
    }

    private static T Query<T>(Database database, Func<Sql, T> query)
    {
        T answer = default!;
        var isRead = database.TryRead(sql => answer = query(sql));
        if (!isRead)
        {
            throw new IOException(database.Fault);
        }

        return answer;
    }
}
