using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace Gateway.Hosting;

/// <summary>The service's log on the console or in the journal. Its levels can change while it runs.</summary>
internal sealed class ServiceLogging : IDisposable
{
    private const string DefaultCategory = "Default";
    private readonly LogLevel? _defaultLevel;
    private readonly ChangeableOptions<LoggerFilterOptions> _filter;
    private readonly ConsoleLoggerProvider _console;

    /// <param name="levels">The least level for each category, from the configuration.</param>
    /// <param name="defaultLevel">From the command line. It replaces the configuration's "Default".</param>
    public ServiceLogging(IReadOnlyDictionary<string, LogLevel> levels, LogLevel? defaultLevel)
    {
        _defaultLevel = defaultLevel;
        _filter = new ChangeableOptions<LoggerFilterOptions>(CreateFilter(levels));
        _console = CreateConsole();
        Factory = new LoggerFactory([_console], _filter);
    }

    public ILoggerFactory Factory { get; }

    // SystemdHelpers.IsSystemdService reads the parent's name, which the unit's ProtectProc= hides.
    private static bool WritesToJournal =>
        Environment.GetEnvironmentVariable("JOURNAL_STREAM") is not null
        && Environment.GetEnvironmentVariable("NOTIFY_SOCKET") is not null;

    public void SetLevels(IReadOnlyDictionary<string, LogLevel> levels) => _filter.Change(CreateFilter(levels));

    /// <summary>Writes the lines that are still queued.</summary>
    public void Dispose()
    {
        Factory.Dispose();
        _console.Dispose();
    }

    private static ConsoleLoggerProvider CreateConsole()
    {
        var formatter = new LogLineFormatter(WritesToJournal);
        var options = new ConsoleLoggerOptions
        {
            FormatterName = formatter.Name,
            LogToStandardErrorThreshold = LogLevel.Warning,

            // A terminal or journal that stops reading must not stop a line.
            QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite,
        };
        return new ConsoleLoggerProvider(new ChangeableOptions<ConsoleLoggerOptions>(options), [formatter]);
    }

    private LoggerFilterOptions CreateFilter(IReadOnlyDictionary<string, LogLevel> levels)
    {
        var filter = new LoggerFilterOptions
        {
            MinLevel = _defaultLevel ?? levels.GetValueOrDefault(DefaultCategory, LogLevel.Information),
        };
        filter.AddFilter("Microsoft", LogLevel.Warning);
        foreach (var (category, level) in levels)
        {
            if (!category.Equals(DefaultCategory, StringComparison.OrdinalIgnoreCase))
            {
                filter.AddFilter(category, level);
            }
        }

        return filter;
    }
}
