using System.Net;
using System.Text.Json.Nodes;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>
/// Tells the log and the event stream of changes that a SCADA has missed, at most once a minute. Losses within that
/// minute are added up for each group, and told when it ends. It is called under the outstation's lock.
/// </summary>
internal sealed class LossAnnouncer(Outstation outstation)
{
    private static readonly TimeSpan QuietTime = TimeSpan.FromMinutes(1);
    private readonly List<UntoldLoss> _untold = [];
    private ITimer? _quietTimer;

    /// <param name="group">Null for a client that is in none.</param>
    public void Add(IPEndPoint client, string? group, long count)
    {
        var loss = _untold.Find(untold => untold.Group == group);
        if (loss is null)
        {
            loss = new UntoldLoss(client, group);
            _untold.Add(loss);
        }

        loss.Count += count;
        if (_quietTimer is null)
        {
            TellAndKeepQuiet();
        }
    }

    /// <summary>Tells what is left, without waiting for the minute to end.</summary>
    public void Stop()
    {
        _quietTimer?.Dispose();
        Tell();
    }

    private void TellAndKeepQuiet()
    {
        Tell();
        _quietTimer = outstation.Time.CreateTimer(_ => EndQuietTime(), null, QuietTime, Timeout.InfiniteTimeSpan);
    }

    private void EndQuietTime()
    {
        lock (outstation.Gate)
        {
            _quietTimer?.Dispose();
            _quietTimer = null;
            if (_untold.Count > 0)
            {
                TellAndKeepQuiet();
            }
        }
    }

    private void Tell()
    {
        foreach (var loss in _untold)
        {
            ServerLog.ChangesLost(outstation.Log, loss.Client, loss.Count);
            var fields = new JsonObject { ["group"] = loss.Group, ["count"] = loss.Count };
            outstation.Journal.AnnounceSoon([.. outstation.Map.Devices], new DeviceEvent("iec104_dropped", fields));
        }

        _untold.Clear();
    }

    private sealed class UntoldLoss(IPEndPoint client, string? group)
    {
        public IPEndPoint Client => client;

        public string? Group => group;

        public long Count { get; set; }
    }
}
