using Microsoft.Data.Sqlite;

namespace Gateway.Engine.Storage;

/// <summary>
/// One SQLite connection. Statements are constant text, prepared once, with the parameters ?1, ?2 and so on.
/// </summary>
internal sealed class Sql : IDisposable
{
    private const int LockTimeoutSeconds = 2;
    private readonly Dictionary<string, SqliteCommand> _prepared = [];
    private readonly SqliteConnection _connection;

    public Sql(string path, SqliteOpenMode mode)
    {
        _connection = new SqliteConnection(
            new SqliteConnectionStringBuilder
            {
                DataSource = path,
                Mode = mode,
                Pooling = false,
                DefaultTimeout = LockTimeoutSeconds,
            }.ToString()
        );
        _connection.Open();
    }

    public bool IsInTransaction => SQLitePCL.raw.sqlite3_get_autocommit(_connection.Handle) == 0;

    /// <summary>
    /// A stored time, in Unix milliseconds. A damaged one is clamped, so that its row can still be read.
    /// </summary>
    public static DateTimeOffset TimeOf(long milliseconds) =>
        DateTimeOffset.FromUnixTimeMilliseconds(
            Math.Clamp(milliseconds, 0, DateTimeOffset.MaxValue.ToUnixTimeMilliseconds())
        );

    /// <returns>How many rows changed.</returns>
    public int Run(string statement, params ReadOnlySpan<object?> values) => Bind(statement, values).ExecuteNonQuery();

    /// <summary>The first column of the first row; null if there is no row, or it holds NULL.</summary>
    public long? Number(string query, params ReadOnlySpan<object?> values) =>
        Bind(query, values).ExecuteScalar() as long?;

    /// <summary>The caller disposes the reader before its work ends.</summary>
    public SqliteDataReader Query(string query, params ReadOnlySpan<object?> values) =>
        Bind(query, values).ExecuteReader();

    public List<T> Rows<T>(string query, Func<SqliteDataReader, T> read, params ReadOnlySpan<object?> values)
    {
        using var reader = Query(query, values);
        List<T> rows = [];
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    public void Dispose()
    {
        foreach (var command in _prepared.Values)
        {
            command.Dispose();
        }

        _connection.Dispose();
    }

    private SqliteCommand Bind(string statement, ReadOnlySpan<object?> values)
    {
        if (!_prepared.TryGetValue(statement, out var command))
        {
            command = new SqliteCommand(statement, _connection);
            _prepared.Add(statement, command);
            for (var i = 1; i <= values.Length; i++)
            {
                command.Parameters.Add(new SqliteParameter { ParameterName = $"?{i}" });
            }
        }

        for (var i = 0; i < values.Length; i++)
        {
            command.Parameters[i].Value = values[i] ?? DBNull.Value;
        }

        return command;
    }
}
