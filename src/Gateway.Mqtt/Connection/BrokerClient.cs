using Gateway.Engine;
using Gateway.Model;
using Microsoft.Extensions.Logging;
using Polly;
using Polly.Retry;

namespace Gateway.Mqtt.Connection;

/// <param name="StormInterval">The least time between connections while they are lost again and again.</param>
internal sealed record ConnectionPolicy(BrokerLimits Limits, TrafficCounter Traffic, TimeSpan StormInterval);

/// <summary>
/// Keeps a connection to one of a list of brokers until it is disposed, whatever goes wrong. It knows no topics.
/// </summary>
internal sealed class BrokerClient : IAsyncDisposable
{
    private const int LossesBeforeSlowing = 12;
    private const int MaxLoggedFaults = 100;
    private const int MaxCauseLength = 300;
    private static readonly TimeSpan StormCheckPeriod = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan FirstRetryDelay = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongestRetryDelay = TimeSpan.FromSeconds(10);

    // A connection that lasts this long counts as a success.
    private static readonly TimeSpan StableAfter = TimeSpan.FromSeconds(10);
    private readonly CancellationTokenSource _stop = new();
    private readonly HashSet<string> _loggedFaults = [];
    private readonly IReadOnlyList<IDialer> _dialers;
    private readonly Func<Outgoing> _will;
    private readonly Func<BrokerLink, Action, IMqttSession> _newSession;
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private readonly ConnectionPolicy _policy;
    private readonly BrokerMemory[] _memories;
    private readonly RateLimit _losses;
    private readonly Task _running;
    private volatile string? _fault = "It has not connected yet.";
    private int _firstToTry;

    // The last session ended by its own choice, for example to look for a Sparkplug host at the next broker.
    private bool _leftByChoice;
    private bool _isSlowed;

    /// <param name="will">Asked before each attempt.</param>
    /// <param name="newSession">Given the link, and what to call when it has more to send.</param>
    public BrokerClient(
        IReadOnlyList<IDialer> dialers,
        Func<Outgoing> will,
        Func<BrokerLink, Action, IMqttSession> newSession,
        TimeProvider time,
        ILogger log,
        ConnectionPolicy? policy = null
    )
    {
        _dialers = dialers;
        _will = will;
        _newSession = newSession;
        _time = time;
        _log = log;
        _policy = policy ?? new ConnectionPolicy(new BrokerLimits(), new TrafficCounter(), StableAfter);
        _memories = [.. dialers.Select(dialer => new BrokerMemory(dialer.Broker, time, log))];
        _losses = new RateLimit(LossesBeforeSlowing, _policy.StormInterval, time);
        _running = Task.Run(Run);
    }

    /// <summary>Why there is no connection; null while there is one.</summary>
    public string? Fault => _fault;

    /// <summary>The devices whose status, meta or state the connected broker refuses.</summary>
    public IEnumerable<string> RefusedDevices => _memories.SelectMany(memory => memory.RefusedDevices);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _stop.Dispose();
    }

    private async Task Run()
    {
        var options = new RetryStrategyOptions<bool>
        {
            ShouldHandle = ShouldRetry,
            OnRetry = LogRetry,
            MaxRetryAttempts = int.MaxValue,
            BackoffType = DelayBackoffType.Exponential,
            // Jitter keeps a fleet of gateways from returning all at once.
            UseJitter = true,
            Delay = FirstRetryDelay,
            MaxDelay = LongestRetryDelay,
        };
        var retry = new ResiliencePipelineBuilder<bool> { TimeProvider = _time }
            .AddRetry(options)
            .Build();
        while (!_stop.IsCancellationRequested)
        {
            await retry.ExecuteAsync(TryEachBroker, _stop.Token);
        }
    }

    private ValueTask<bool> ShouldRetry(RetryPredicateArguments<bool> attempt)
    {
        var wasStable = attempt.Outcome.Result;
        return ValueTask.FromResult(!wasStable && !_stop.IsCancellationRequested);
    }

    private ValueTask LogRetry(OnRetryArguments<bool> retry)
    {
        UplinkLog.RetryScheduled(_log, retry.RetryDelay.TotalSeconds);
        return ValueTask.CompletedTask;
    }

    /// <returns>Whether a connection was stable, after which the delays start again from the shortest.</returns>
    private async ValueTask<bool> TryEachBroker(CancellationToken stop)
    {
        for (var tried = 0; tried < _dialers.Count; tried++)
        {
            var index = (_firstToTry + tried) % _dialers.Count;
            var link = await TryConnect(index, stop);
            if (link is null)
            {
                continue;
            }

            var connectedAt = _time.GetTimestamp();
            await Serve(link, connectedAt, stop);

            // After a short connection the next broker goes first, so that one that keeps dropping us cannot hide the
            // others.
            var wasStable = _time.GetElapsedTime(connectedAt) >= StableAfter;
            var nextIndex = (index + 1) % _dialers.Count;
            _firstToTry = wasStable && !_leftByChoice ? 0 : nextIndex;
            if (!_leftByChoice)
            {
                await SlowDownInStorm(stop);
            }

            return wasStable;
        }

        return false;
    }

    private async Task<BrokerLink?> TryConnect(int index, CancellationToken stop)
    {
        try
        {
            var link = await _dialers[index].ConnectAsync(_will(), stop);
            return link with { Limits = _policy.Limits, Memory = _memories[index] };
        }
        catch (Exception error) when (!stop.IsCancellationRequested)
        {
            ReportFault($"Cannot connect to {_dialers[index].Broker}", error);
            return null;
        }
    }

    // Each connection begins with every device's state or birth, so losing many would cost more than the data does.
    private async Task SlowDownInStorm(CancellationToken stop)
    {
        if (_losses.IsRestored)
        {
            _isSlowed = false;
        }

        while (!_losses.TryTake())
        {
            if (!_isSlowed)
            {
                _isSlowed = true;
                UplinkLog.ReconnectionSlowed(_log, _policy.StormInterval.TotalSeconds);
            }

            await Task.Delay(StormCheckPeriod, _time, stop);
        }
    }

    /// <summary>Returns when the connection has ended or is lost.</summary>
    private async Task Serve(BrokerLink link, long connectedAt, CancellationToken stop)
    {
        using var channel = link.Channel;
        link.Memory?.NoteConnected();
        _policy.Traffic.Opened(channel);
        try
        {
            await RunSession(link, stop);
        }
        catch (Exception error) when (!stop.IsCancellationRequested)
        {
            _loggedFaults.Clear();
            _leftByChoice = false;
            ReportFault($"Lost {link.Broker}", error);
        }
        finally
        {
            _policy.Traffic.Closed(channel);
            var lasted = _time.GetElapsedTime(connectedAt);
            UplinkLog.Ended(_log, link.Broker, lasted.TotalSeconds, channel.BytesSent, channel.BytesReceived);
        }
    }

    private async Task RunSession(BrokerLink link, CancellationToken stop)
    {
        var loop = new ConnectionLoop(link, _time, _log);
        using var session = _newSession(link, loop.Wake);
        _fault = null;

        // A session that goes from broker to broker logs by itself where it stays.
        if (!_leftByChoice)
        {
            UplinkLog.Connected(_log, link.Broker, new Dialect(link.IsVersion5, link.Retains));
        }

        UplinkLog.Terms(_log, link.Broker, link.KeepAlive.TotalSeconds, link.Window, link.MaxBytes);
        await loop.RunAsync(session, stop);

        var reasonToLeave = session.Ending;
        _fault = reasonToLeave;
        _leftByChoice = reasonToLeave is not null;
    }

    /// <summary>Sets <see cref="Fault"/>. The same fault is a warning only once between two connections.</summary>
    private void ReportFault(string what, Exception error)
    {
        var cause = Names.Printable(error.Message, MaxCauseLength).TrimEnd('.');
        var fault = $"{what}: {cause}.";
        _fault = fault;
        if (_loggedFaults.Count < MaxLoggedFaults && _loggedFaults.Add(fault))
        {
            // Only an unexpected error needs its stack trace.
            UplinkLog.ConnectionFailed(_log, error is IOException ? null : error, fault);
        }
        else
        {
            UplinkLog.ConnectionFailedAgain(_log, fault);
        }
    }
}
