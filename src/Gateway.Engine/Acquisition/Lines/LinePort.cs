using Gateway.Drivers;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>Keeps a line's port open, and tells the log when it is not.</summary>
internal sealed class LinePort(LineSettings line, PlantServices services, ILogger log)
{
    private const int BriefOpeningsLogged = 2;
    private static readonly TimeSpan Steady = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestReopenDelay = TimeSpan.FromSeconds(10);
    private readonly Backoff _reopen = new(LongestReopenDelay, services.Time);
    private long? _justOpenedAt;
    private int _briefOpenings;
    private volatile string? _error = "not opened yet";

    public Wire Wire { get; } = new(line.Port, services.Time);

    public bool IsOpen => Wire.IsAttached;

    /// <summary>Null while the port is open.</summary>
    public string? Error => _error;

    /// <summary>The timestamp of the next attempt to open it.</summary>
    public long ReopenAt => _reopen.DueAt;

    public bool IsReopenDue => _reopen.IsDue;

    /// <exception cref="PortException">It cannot be opened.</exception>
    public void Open()
    {
        Wire.Attach(services.OpenPort(line.Port));
        _error = null;
        _justOpenedAt = services.Time.GetTimestamp();
        if (_briefOpenings < BriefOpeningsLogged)
        {
            LogOpen();
        }
    }

    /// <summary>
    /// A busy serial server accepts a connection and drops it, so only a port that stays open ends the back-off and
    /// the outage in the log.
    /// </summary>
    public void NoteIfSteady()
    {
        if (_justOpenedAt is not { } openedAt || services.Time.GetElapsedTime(openedAt) < Steady)
        {
            return;
        }

        if (_briefOpenings >= BriefOpeningsLogged)
        {
            LogOpen();
        }

        _reopen.Reset();
        _justOpenedAt = null;
        _briefOpenings = 0;
    }

    public void Lose(string cause, Exception? error)
    {
        if (_justOpenedAt is not null)
        {
            _briefOpenings++;
            _justOpenedAt = null;
        }

        if (cause != _error && _briefOpenings <= BriefOpeningsLogged)
        {
            LineLog.PortDown(log, error, line.Name, cause);
        }

        _error = cause;
        Wire.Detach();
        _reopen.Failed();
        LineLog.PortRetry(log, line.Name, _reopen.Delay.TotalSeconds);
    }

    private void LogOpen()
    {
        if (line.IsNetwork)
        {
            LineLog.Connected(log, line.Name, line.Port.Port);
        }
        else
        {
            LineLog.PortOpen(log, line.Name, line.Port.Port, line.Port.Baud, line.Port.Format);
        }
    }
}
