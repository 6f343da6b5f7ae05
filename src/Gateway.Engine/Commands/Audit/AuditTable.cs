using System.Buffers;
using System.Text;
using System.Text.Json;
using Gateway.Engine.Commands;
using Gateway.Engine.Storage;
using Gateway.Model;
using Microsoft.Data.Sqlite;

namespace Gateway.Engine.Audit;

/// <summary>The schema of audit.db, and a record's way into and out of its row. Times are Unix milliseconds.</summary>
internal static class AuditTable
{
    public const string FileName = "audit.db";

    public const string Select =
        "SELECT number, time, source, peer, device, writes, id, mode, verdict, status, reason, message, token, "
        + "finished, content, unpublished FROM attempts";

    public static readonly string[] Migrations =
    [
        """
            CREATE TABLE attempts (
                number INTEGER PRIMARY KEY, time INTEGER NOT NULL, source TEXT NOT NULL, peer TEXT NOT NULL,
                device TEXT NOT NULL, writes TEXT NOT NULL, id TEXT, mode TEXT NOT NULL, verdict TEXT NOT NULL,
                status TEXT, reason TEXT, message TEXT, token TEXT, finished INTEGER,
                content INTEGER, unpublished INTEGER NOT NULL, id_hash INTEGER, is_write INTEGER NOT NULL);
            CREATE INDEX attempts_by_id ON attempts (id_hash) WHERE id_hash IS NOT NULL;
            CREATE INDEX attempts_by_class ON attempts (is_write);
            CREATE INDEX attempts_open ON attempts (number) WHERE status IS NULL OR unpublished;
            CREATE TABLE retired_ids (number INTEGER PRIMARY KEY, id_hash INTEGER NOT NULL UNIQUE);
            CREATE TABLE last_writes (
                device TEXT, tag TEXT, number INTEGER NOT NULL, time INTEGER NOT NULL,
                PRIMARY KEY (device, tag)) WITHOUT ROWID
            """,
    ];

    /// <param name="number">Null for a new row.</param>
    /// <returns>The row's number.</returns>
    public static long Put(Sql sql, AuditEntry entry, long? number)
    {
        var record = entry.Record;
        var result = record.Result;
        long? idHash = entry.ContentHash is null ? null : ContentHash.Of(record.Id!);
        sql.Run(
            "INSERT OR REPLACE INTO attempts VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, "
                + "?14, ?15, ?16, ?17, ?18)",
            number,
            record.Time.ToUnixTimeMilliseconds(),
            record.Source,
            record.Peer,
            record.Device,
            Format(record.Writes),
            record.Id,
            Words<CommandMode>.Of(record.Mode),
            Words<Verdict>.Of(record.Verdict),
            result is null ? null : Words<CommandStatus>.Of(result.Status),
            result?.Reason,
            result?.Message,
            result?.Token,
            record.Finished?.ToUnixTimeMilliseconds(),
            entry.ContentHash,
            entry.IsUnpublished,
            idHash,
            record.IsWrite
        );
        return number ?? sql.Number("SELECT last_insert_rowid()")!.Value;
    }

    /// <summary>
    /// A row of <see cref="Select"/>. One that was damaged or edited reads as a write of unknown outcome.
    /// </summary>
    public static AuditEntry Read(SqliteDataReader row)
    {
        var record = new AuditRecord(
            Sql.TimeOf(Number(Column.Time) ?? 0),
            Text(Column.Source) ?? "",
            Text(Column.Peer) ?? "",
            Text(Column.Device) ?? "",
            Parse(Text(Column.Writes) ?? "")
        )
        {
            Number = row.GetInt64((int)Column.Number),
            Id = Text(Column.Id),
            Mode = Words<CommandMode>.Parse(Text(Column.Mode) ?? "", CommandMode.Operate),
            Verdict = Words<Verdict>.Parse(Text(Column.Verdict) ?? "", Verdict.Accepted),
            Result = ReadResult(),
            Finished = Number(Column.Finished) is { } finished ? Sql.TimeOf(finished) : null,
        };
        var isUnpublished = Number(Column.Unpublished) != 0;
        return new AuditEntry(new AuditRow { Number = record.Number }, record, Number(Column.Content), isUnpublished);

        CommandResult? ReadResult()
        {
            var word = Text(Column.Status);
            if (word is null)
            {
                return null;
            }

            var status = Words<CommandStatus>.Parse(word, CommandStatus.Unknown);
            return new CommandResult(Text(Column.Id), status, Text(Column.Reason), Text(Column.Message))
            {
                Token = Text(Column.Token),
            };
        }

        long? Number(Column column) => row.IsDBNull((int)column) ? null : row.GetInt64((int)column);
        string? Text(Column column) => row.IsDBNull((int)column) ? null : row.GetString((int)column);
    }

    private static string Format(IReadOnlyList<AuditedWrite> writes)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer))
        {
            json.WriteStartArray();
            foreach (var write in writes)
            {
                write.WriteTo(json);
            }

            json.WriteEndArray();
        }

        return Encoding.UTF8.GetString(buffer.WrittenSpan);
    }

    private static List<AuditedWrite> Parse(string writes)
    {
        try
        {
            using var document = JsonDocument.Parse(writes);
            return
            [
                .. document
                    .RootElement.EnumerateArray()
                    .Select(write => new AuditedWrite(
                        write.GetProperty("tag").ToString(),
                        ValueOf(write.GetProperty("old")),
                        ValueOf(write.GetProperty("value"))
                    )),
            ];
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException)
        {
            return [];
        }
    }

    private static TagValue ValueOf(JsonElement value) =>
        value.ValueKind switch
        {
            JsonValueKind.String => TagValue.Of(value.ToString()),
            JsonValueKind.True or JsonValueKind.False => TagValue.Of(value.GetBoolean()),
            JsonValueKind.Number when value.TryGetInt64(out var whole) => TagValue.Of(whole),
            JsonValueKind.Number when value.TryGetUInt64(out var large) => TagValue.OfUnsigned(large),
            JsonValueKind.Number => TagValue.Of(value.GetDouble()),
            _ => TagValue.Null,
        };

    /// <summary>The columns of <see cref="Select"/>, in its order.</summary>
    private enum Column
    {
        Number,
        Time,
        Source,
        Peer,
        Device,
        Writes,
        Id,
        Mode,
        Verdict,
        Status,
        Reason,
        Message,
        Token,
        Finished,
        Content,
        Unpublished,
    }

    /// <summary>An enumeration's members as they are stored.</summary>
    private static class Words<T>
        where T : struct, Enum
    {
        private static readonly Dictionary<T, string> ByMember = Enum.GetValues<T>()
            .ToDictionary(member => member, Names.Of);
        private static readonly Dictionary<string, T> ByWord = ByMember.ToDictionary(
            pair => pair.Value,
            pair => pair.Key
        );

        public static string Of(T member) => ByMember[member];

        public static T Parse(string word, T otherwise) => ByWord.GetValueOrDefault(word, otherwise);
    }
}
