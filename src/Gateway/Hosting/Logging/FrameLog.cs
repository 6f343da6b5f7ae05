using Gateway.Engine;
using Gateway.Engine.Configuration;
using Gateway.Engine.Lines;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>
/// Logs every frame of each line whose category, "Frames.NAME", has the level Trace. Other lines are not traced, so
/// they pay nothing.
/// </summary>
internal sealed class FrameLog(Plant plant, ILoggerFactory logging) : IDisposable
{
    private readonly Dictionary<string, LineTrace> _traces = [];

    /// <summary>Call it before the plant gets these settings, so that a new line's first frame is logged too.</summary>
    public void Apply(SiteSettings site)
    {
        var wanted = site.Lines.Select(line => line.Name).Where(IsTraced).ToList();
        foreach (var line in _traces.Keys.Except(wanted).ToList())
        {
            _traces[line].Dispose();
            _traces.Remove(line);
        }

        foreach (var line in wanted.Except(_traces.Keys).ToList())
        {
            _traces[line] = new LineTrace(plant, line);
            _ = LogUntilDisposedAsync(line, _traces[line]);
        }
    }

    public void Dispose()
    {
        foreach (var trace in _traces.Values)
        {
            trace.Dispose();
        }
    }

    private static void LogFrame(ILogger log, string line, TraceEntry entry)
    {
        if (!log.IsEnabled(LogLevel.Trace))
        {
            return;
        }

        var verb = entry.Frame.Direction == FrameDirection.Sent ? "sent" : "received";
        var bytes = BitConverter.ToString(entry.Frame.Bytes).Replace('-', ' ');
        var meaning = entry.Describe();
        HostLog.Frame(log, line, verb, bytes, meaning);
    }

    private bool IsTraced(string line) => LoggerOf(line).IsEnabled(LogLevel.Trace);

    private ILogger LoggerOf(string line) => logging.CreateLogger($"Frames.{line}");

    private async Task LogUntilDisposedAsync(string line, LineTrace trace)
    {
        var log = LoggerOf(line);
        long reportedDrops = 0;
        while (await trace.WaitToReadAsync(CancellationToken.None))
        {
            var drops = trace.Dropped;
            if (drops > reportedDrops)
            {
                HostLog.FramesDropped(log, line, drops - reportedDrops);
                reportedDrops = drops;
            }

            if (trace.TryRead(out var entry))
            {
                LogFrame(log, line, entry);
            }
        }
    }
}
