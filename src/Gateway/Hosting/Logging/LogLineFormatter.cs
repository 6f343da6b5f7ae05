using System.Globalization;
using Gateway.Model;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Logging.Console;

namespace Gateway.Hosting;

/// <summary>
/// Writes each log entry as one line. Control and invisible characters are escaped, so that no user's text can forge a
/// line or reorder one.
/// </summary>
/// <param name="isForJournal">The journal adds the time itself, and takes the level as a priority.</param>
internal sealed class LogLineFormatter(bool isForJournal) : ConsoleFormatter("gateway")
{
    public override void Write<TState>(
        in LogEntry<TState> logEntry,
        IExternalScopeProvider? scopeProvider,
        TextWriter textWriter
    )
    {
        var message = logEntry.Formatter(logEntry.State, logEntry.Exception);
        WriteLine(logEntry.LogLevel, message, logEntry.Exception, textWriter);
    }

    // The priorities of syslog. It has none below "debug".
    private static string JournalPrefix(LogLevel level) =>
        level switch
        {
            LogLevel.Critical => "<2>",
            LogLevel.Error => "<3>",
            LogLevel.Warning => "<4>",
            LogLevel.Information => "<6>",
            _ => "<7>",
        };

    private static string ConsolePrefix(LogLevel level)
    {
        var time = DateTime.UtcNow.ToString("yyyy-MM-ddTHH:mm:ss.fffZ", CultureInfo.InvariantCulture);
        var label = level switch
        {
            LogLevel.Critical => "crit",
            LogLevel.Error => "fail",
            LogLevel.Warning => "warn",
            LogLevel.Information => "info",
            LogLevel.Debug => "dbug",
            _ => "trce",
        };
        return $"{time} {label}: ";
    }

    private void WriteLine(LogLevel level, string message, Exception? exception, TextWriter output)
    {
        // An exception's message may quote a user's text too.
        if (exception is not null)
        {
            message += " " + exception.ToString().Replace('\n', ' ');
        }

        output.Write(isForJournal ? JournalPrefix(level) : ConsolePrefix(level));
        output.WriteLine(Names.Printable(message, int.MaxValue));
    }
}
