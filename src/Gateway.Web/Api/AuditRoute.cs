using Gateway.Engine.Audit;
using Gateway.Web.Server;
using Microsoft.AspNetCore.Http;

namespace Gateway.Web.Api;

/// <summary>
/// The latest attempts to write, newest first. This is the only route that reads the disk. One read runs at a time, on
/// its own thread, so that a hung disk takes no thread from the other routes.
/// </summary>
internal sealed class AuditRoute(StatusSources sources)
{
    private static readonly TimeSpan ReadDeadline = TimeSpan.FromSeconds(10);
    private readonly Lock _gate = new();
    private Task _reading = Task.CompletedTask;

    public async Task<HttpReply> AnswerAsync(QueryParameters query)
    {
        var filter = new AuditFilter { Device = query.Text("device"), Last = query.Limit };
        var disk = sources.Journal.Disk;
        using var late = new CancellationTokenSource(ReadDeadline, sources.Plant.Time);
        using var giveUp = CancellationTokenSource.CreateLinkedTokenSource(late.Token, disk.Hanging);
        try
        {
            var records = await ReadInTurnAsync(filter, giveUp.Token);
            return HttpReply.Json(json =>
            {
                json.WriteStartArray("records");
                records.ForEach(record => AuditJson.Write(json, record));
                json.WriteEndArray();
            });
        }
        catch (OperationCanceledException)
        {
            var cause = disk.Fault ?? "The disk did not give the audit in time.";
            return HttpReply.Error(StatusCodes.Status503ServiceUnavailable, cause);
        }
        catch (IOException error)
        {
            return HttpReply.Error(StatusCodes.Status503ServiceUnavailable, error.Message);
        }
    }

    private async Task<List<AuditRecord>> ReadInTurnAsync(AuditFilter filter, CancellationToken giveUp)
    {
        while (true)
        {
            giveUp.ThrowIfCancellationRequested();
            if (TryStartReading(filter) is { } reading)
            {
                return await reading.WaitAsync(giveUp);
            }

            await _reading.WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <returns>Null while an earlier read runs.</returns>
    private Task<List<AuditRecord>>? TryStartReading(AuditFilter filter)
    {
        lock (_gate)
        {
            if (!_reading.IsCompleted)
            {
                return null;
            }

            var reading = Task.Factory.StartNew(
                () => AuditReader.Read(sources.Plant.Site.DataDirectory, filter).Reverse().ToList(),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            );
            _reading = reading;
            return reading;
        }
    }
}
