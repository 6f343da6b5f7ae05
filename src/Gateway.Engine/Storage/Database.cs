using System.Globalization;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.Logging;
using static SQLitePCL.raw;

namespace Gateway.Engine.Storage;

/// <summary>
/// A versioned SQLite file that any thread may use, one at a time. A failing disk is a result, never an exception.
/// </summary>
internal sealed partial class Database : IDisposable
{
    // The low byte of an extended result code is its primary code.
    private const int PrimaryCodeMask = 0xFF;
    private static readonly string[] Suffixes = ["-wal", "-shm", ""];
    private readonly Lock _gate = new();
    private readonly string _path;
    private readonly IReadOnlyList<string> _migrations;
    private readonly ILogger _log;
    private readonly Action<string>? _setAside;
    private readonly bool _readOnly;
    private readonly DiskWatch? _disk;
    private Sql? _sql;
    private volatile string? _fault;
    private bool _isTooNew;
    private bool _disposed;

    /// <param name="migrations">
    /// Script N takes the schema from version N to N + 1. Released scripts never change.
    /// </param>
    /// <param name="setAside">
    /// Told a corrupt file's new path, after which the database is empty. It must not use the database.
    /// </param>
    /// <param name="readOnly">For a look from another process: it creates, migrates and moves nothing.</param>
    /// <param name="disk">Times each use of the file.</param>
    /// <exception cref="IOException">A newer gateway wrote the file.</exception>
    public Database(
        string path,
        IReadOnlyList<string> migrations,
        ILogger log,
        Action<string>? setAside = null,
        bool readOnly = false,
        DiskWatch? disk = null
    )
    {
        _path = path;
        _migrations = migrations;
        _log = log;
        _setAside = setAside;
        _readOnly = readOnly;
        _disk = disk;

        // Open the file now. Only a file that is too new stops the start: other faults may pass.
        var isOpen = TryRead(_ => { });
        if (!isOpen && _isTooNew)
        {
            throw new IOException(_fault);
        }
    }

    private enum Access
    {
        Read,
        Write,
        DurableWrite,
    }

    /// <summary>Why the last attempt failed, until a write succeeds. Null while all is well.</summary>
    public string? Fault => _fault;

    /// <summary>
    /// Runs the work as one transaction, on the disk itself when this returns true. On false nothing was stored.
    /// </summary>
    /// <remarks>If the file proves corrupt, the work runs a second time, on a new file.</remarks>
    /// <param name="durable">
    /// False does not wait for the disk: the work then survives a crash, but perhaps not a power cut.
    /// </param>
    public bool TryWrite(Action<Sql> work, bool durable = true) =>
        Try(work, durable ? Access.DurableWrite : Access.Write);

    public bool TryRead(Action<Sql> work) => Try(work, Access.Read);

    public void Dispose()
    {
        lock (_gate)
        {
            using var call = _disk?.Begin(Path.GetFileName(_path));
            _disposed = true;
            Close();
        }
    }

    private static void InTransaction(Sql sql, Action<Sql> work)
    {
        sql.Run("BEGIN IMMEDIATE");
        try
        {
            work(sql);
            sql.Run("COMMIT");
        }
        finally
        {
            if (sql.IsInTransaction)
            {
                sql.Run("ROLLBACK");
            }
        }
    }

    private bool Try(Action<Sql> work, Access access, bool maySetAside = true)
    {
        lock (_gate)
        {
            using var call = _disk?.Begin(Path.GetFileName(_path));
            try
            {
                return OpenAndRun(work, access);
            }
            catch (SqliteException error)
            {
                var code = error.SqliteErrorCode & PrimaryCodeMask;

                // A full disk may have no room to open the file again, and what is open can still be read.
                if (code != SQLITE_FULL)
                {
                    Close();
                }

                var isCorrupt = code is SQLITE_CORRUPT or SQLITE_NOTADB;
                if (isCorrupt && maySetAside && !_readOnly)
                {
                    var isSetAside = TrySetAside();
                    if (isSetAside)
                    {
                        return Try(work, access, maySetAside: false);
                    }
                }

                NoteFailure(access, DescribeCause(code, error));
                return false;
            }
            catch (Exception error)
            {
                // Microsoft.Data.Sqlite throws other types for a damaged row that SQLite itself does not notice.
                NoteFailure(access, error.Message, error);
                return false;
            }
        }
    }

    private static string DescribeCause(int code, SqliteException error) =>
        code switch
        {
            SQLITE_FULL => "the disk is full.",
            SQLITE_READONLY or SQLITE_CANTOPEN => "the disk is read-only, or the file or the permission is missing.",
            _ => error.Message,
        };

    private bool OpenAndRun(Action<Sql> work, Access access)
    {
        if (_disposed)
        {
            return false;
        }

        var sql = _sql ?? Open();
        if (sql is null)
        {
            return false;
        }

        if (access == Access.Read)
        {
            work(sql);
            return true;
        }

        sql.Run(access == Access.DurableWrite ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
        InTransaction(sql, work);
        NoteRecovery();
        return true;
    }

    /// <returns>Null if a newer gateway wrote the file.</returns>
    private Sql? Open()
    {
        var sql = new Sql(_path, _readOnly ? SqliteOpenMode.ReadOnly : SqliteOpenMode.ReadWriteCreate);
        try
        {
            var version = (int)sql.Number("PRAGMA user_version")!;
            _isTooNew = version < 0 || version > _migrations.Count;
            if (_isTooNew)
            {
                _fault =
                    $"{_path} was written by a newer gateway: it has version {version}, and this one knows up "
                    + $"to {_migrations.Count}. Install the newer gateway again, or move the file away.";
                return null;
            }

            if (!_readOnly)
            {
                Prepare(sql, version);
            }

            _sql = sql;
            return sql;
        }
        finally
        {
            if (_sql is null)
            {
                sql.Dispose();
            }
        }
    }

    private void Prepare(Sql sql, int version)
    {
        if (version == 0)
        {
            sql.Run("PRAGMA auto_vacuum = INCREMENTAL");
        }

        sql.Run(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304; "
                + "PRAGMA cache_size = -512; PRAGMA cell_size_check = ON"
        );
        for (; version < _migrations.Count; version++)
        {
            var script = string.Create(
                CultureInfo.InvariantCulture,
                $"{_migrations[version]}; PRAGMA user_version = {version + 1}"
            );
            InTransaction(sql, _ => sql.Run(script));
        }
    }

    /// <summary>Renames a corrupt file, so that the next use starts a new one.</summary>
    private bool TrySetAside()
    {
        var aside = Enumerable
            .Range(1, int.MaxValue - 1)
            .Select(n => $"{_path}.corrupt-{n}")
            .First(path => !File.Exists(path));
        try
        {
            // The file itself goes last: a log left behind would be replayed into the new one.
            foreach (var suffix in Suffixes.Where(suffix => File.Exists(_path + suffix)))
            {
                File.Move(_path + suffix, aside + suffix);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }

        LogCorrupt(_log, _path, aside);
        _setAside?.Invoke(aside);
        return true;
    }

    private void NoteFailure(Access access, string cause, Exception? error = null)
    {
        var verb = access == Access.Read ? "read" : "written";
        var fault = $"{_path} cannot be {verb}: {cause}";
        if (_fault is null)
        {
            LogFault(_log, error, fault);
        }

        _fault = fault;
    }

    private void NoteRecovery()
    {
        if (_fault is not null)
        {
            _fault = null;
            LogRecovered(_log, _path);
        }
    }

    private void Close()
    {
        _sql?.Dispose();
        _sql = null;
    }

    [LoggerMessage(4010, LogLevel.Error, "{Fault}")]
    private static partial void LogFault(ILogger log, Exception? error, string fault);

    [LoggerMessage(4011, LogLevel.Information, "{Path} can be written again.")]
    private static partial void LogRecovered(ILogger log, string path);

    [LoggerMessage(4012, LogLevel.Error, "{Path} is corrupt. It is kept as {Aside}, and a new one is started.")]
    private static partial void LogCorrupt(ILogger log, string path, string aside);
}
