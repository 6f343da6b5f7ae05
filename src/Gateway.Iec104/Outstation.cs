using System.Net;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Microsoft.Extensions.Logging;

namespace Gateway.Iec104;

/// <summary>
/// The server without its sockets: what all connections share. One lock, <see cref="Gate"/>, guards it and every
/// session. Lines and the store never take that lock: they only wake a connection.
/// </summary>
internal sealed class Outstation
{
    public const string HealthPart = "iec104";
    private const string ReaderPrefix = "iec104/";

    private readonly RateLimit _warnings;
    private readonly RateLimit _news;
    private readonly LossAnnouncer _losses;
    private volatile Iec104Settings _settings;
    private volatile ClientSession[] _sessions = [];
    private volatile RedundancyGroup[] _groups = [];
    private volatile bool _isStopped;
    private long _changesSent;
    private long _messagesLost;

    public Outstation(Iec104Settings settings, Plant plant, Journal journal, ICommandGuard guard, ILogger log)
    {
        _settings = settings;
        Plant = plant;
        Journal = journal;
        Log = log;
        Map = new PointMap(settings.Stations, plant);
        Commands = new CommandHandler(this, guard);
        _warnings = new RateLimit(burst: 10, TimeSpan.FromMinutes(1), Time);
        _news = new RateLimit(perSecond: 1, burst: 20, Time);
        _losses = new LossAnnouncer(this);
        OpenGroups();
    }

    public Lock Gate { get; } = new();

    public Plant Plant { get; }

    public Journal Journal { get; }

    public ILogger Log { get; }

    public TimeProvider Time => Plant.Time;

    public Iec104Settings Settings => _settings;

    public PointMap Map { get; private set; }

    public ObjectEncoder Encoder { get; } = new();

    public CommandHandler Commands { get; }

    /// <summary>Any thread may ask.</summary>
    public IReadOnlyList<WayOutFault> Faults => [.. _groups.Select(FindFault).OfType<WayOutFault>()];

    /// <summary>Any thread may ask.</summary>
    public IReadOnlyList<WayOutMetric> Metrics =>
        [
            new("gateway_iec104_connections", "IEC 104 clients connected.", _sessions.Length),
            new(
                "gateway_iec104_started_connections",
                "IEC 104 clients that have sent STARTDT.",
                _sessions.Count(session => session.IsStarted)
            ),
            new(
                "gateway_iec104_backlog_messages",
                "Data messages that the slowest SCADA has not acknowledged.",
                CountBacklog()
            ),
            new("gateway_iec104_changes_total", "Spontaneous changes sent.", Interlocked.Read(ref _changesSent)),
            new(
                "gateway_iec104_lost_messages_total",
                "Data messages that were gone before a SCADA got them.",
                Interlocked.Read(ref _messagesLost)
            ),
        ];

    /// <summary>Any thread may ask, without the lock.</summary>
    public bool MayWrite(IPAddress client) => !_isStopped && _settings.MayWrite(client);

    /// <summary>Clients can cause warnings, so their number is limited.</summary>
    public bool MayWarn() => _warnings.TryTake();

    /// <summary>The level for a line about a connection. A flood of connections is logged only at Debug.</summary>
    public LogLevel LevelOfNews(bool isNotable) => isNotable && _news.TryTake() ? LogLevel.Information : LogLevel.Debug;

    /// <returns>Null if the client is turned away.</returns>
    public ClientSession? Admit(ClientLink link)
    {
        lock (Gate)
        {
            if (FindObstacle(link.Client.Address) is { } obstacle)
            {
                TurnAway(link.Client, obstacle);
                return null;
            }

            var session = new ClientSession(this, link);
            _sessions = [.. _sessions, session];
            ServerLog.Connected(Log, link.Client);
            return session;
        }
    }

    public void TurnAway(IPEndPoint client, string reason)
    {
        if (MayWarn())
        {
            ServerLog.TurnedAway(Log, client, reason);
        }
    }

    /// <summary>Follows a reload. A client keeps its connection unless what it was made under has changed.</summary>
    public void Apply(Iec104Settings settings)
    {
        lock (Gate)
        {
            var old = _settings;
            _settings = settings;
            var closesAll =
                old.Parameters != settings.Parameters || old.Tls != settings.Tls || !HaveSameGroups(old, settings);
            foreach (var session in _sessions)
            {
                if (closesAll || !settings.MayConnect(session.Link.Client.Address))
                {
                    session.Close("a reload has changed the terms of its connection");
                }
            }

            OpenGroups();
            if (old.StationsFingerprint != settings.StationsFingerprint)
            {
                Map = new PointMap(settings.Stations, Plant);
                Encoder.Forget();
                foreach (var session in _sessions)
                {
                    session.Refresh();
                }
            }
        }
    }

    /// <summary>Closes every connection. The store goes on keeping the changes.</summary>
    public void Stop()
    {
        lock (Gate)
        {
            _isStopped = true;
            foreach (var session in _sessions)
            {
                session.Close("the server is stopping");
            }

            _losses.Stop();
        }
    }

    /// <summary>
    /// A client has sent STARTDT. In a named group, that ends the connection that was started before.
    /// </summary>
    /// <returns>The client's group, or null if it is in none.</returns>
    public RedundancyGroup? Activate(ClientSession session)
    {
        var client = session.Link.Client;
        var group = Array.Find(_groups, candidate => candidate.Contains(client.Address));
        if (group is { IsNamed: true })
        {
            var earlier = Array.Find(_sessions, other => other.Group == group);
            earlier?.Close($"{client} has taken over group {group.Name}");
        }

        var backlog = group is null ? 0 : Journal.Outbox.LastDataId - group.AcknowledgedThrough;
        ServerLog.Started(Log, LevelOfNews(isNotable: true), client, group?.Name ?? "none", backlog);
        return group;
    }

    public void Remove(ClientSession session) => _sessions = Array.FindAll(_sessions, other => other != session);

    public void CountChanges(int count) => Interlocked.Add(ref _changesSent, count);

    /// <summary>The messages after one id, up to another, were gone when their turn came on a connection.</summary>
    public void AnnounceLoss(ClientLink link, RedundancyGroup? group, long after, long through)
    {
        var count = group?.NoteLoss(after, through) ?? (through - after);
        Interlocked.Add(ref _messagesLost, count);
        if (count > 0)
        {
            _losses.Add(link.Client, group?.Name, count);
        }
    }

    private static bool HaveSameGroups(Iec104Settings first, Iec104Settings second) =>
        first.RedundancyGroups.Count == second.RedundancyGroups.Count
        && first
            .RedundancyGroups.Zip(second.RedundancyGroups)
            .All(pair => pair.First.Name == pair.Second.Name && pair.First.Members.SequenceEqual(pair.Second.Members));

    private void OpenGroups()
    {
        List<GroupSettings?> wanted = [.. _settings.RedundancyGroups];
        if (wanted.Count == 0)
        {
            wanted.Add(null);
        }

        var names = wanted.ConvertAll(settings => settings?.Name ?? RedundancyGroup.DefaultName);
        var keepers = Journal.Outbox.SetSecondaryReaders(names.ConvertAll(name => ReaderPrefix + name));
        var groups = new RedundancyGroup[wanted.Count];
        for (var i = 0; i < groups.Length; i++)
        {
            groups[i] = Array.Find(_groups, old => old.Name == names[i]) ?? new RedundancyGroup(keepers[i]);
            groups[i].Settings = wanted[i];
        }

        _groups = groups;
    }

    private string? FindObstacle(IPAddress client)
    {
        if (_isStopped)
        {
            return "the server is stopping";
        }

        if (!_settings.MayConnect(client))
        {
            return "its address is not among Iec104:Readers or Iec104:Writers";
        }

        if (_sessions.Length < _settings.MaxConnections)
        {
            return null;
        }

        // The host with the most connections that are not started loses its oldest, so it cannot keep out the others.
        var idle = _sessions.Where(session => !session.IsStarted).GroupBy(session => session.Link.Client.Address);
        var victim = idle.MaxBy(host => host.Count())?.First();
        if (victim is null)
        {
            return "Iec104:MaxConnections are started already";
        }

        victim.Close("another client needed its place");
        return null;
    }

    private WayOutFault? FindFault(RedundancyGroup group)
    {
        if (group.HasLostChanges)
        {
            var message = $"The store has dropped changes that IEC 104 group {group.Name} has not acknowledged.";
            return new WayOutFault(HealthPart, message);
        }

        // Without a named group, the site has not said that a SCADA should be there.
        var isAbsent =
            group.IsNamed && !Array.Exists(_sessions, session => session.IsStarted && session.Group == group);
        if (isAbsent)
        {
            return new WayOutFault(HealthPart, $"IEC 104 group {group.Name} has no started connection.");
        }

        return null;
    }

    private long CountBacklog()
    {
        var acknowledged = _groups.Min(group => group.AcknowledgedThrough);
        return Journal.Outbox.LastDataId - acknowledged;
    }
}
