using Gateway.Engine;
using Gateway.Engine.Threading;
using Microsoft.Extensions.Logging;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Connection;

/// <summary>
/// Runs one connection: publishes in order through a window, and notices a dead link. MQTTnet's client is not used,
/// because it ignores the broker's window, queues what arrives without bound, and times its keep-alive by the wall
/// clock.
/// </summary>
/// <remarks>
/// The sender blocks on a thread of its own, since every poll wakes it and the thread pool is slow to wake. The
/// receiver runs on the pool, so a command never waits for the sender.
/// </remarks>
internal sealed class ConnectionLoop
{
    private const int MaxBytesInOneWrite = 64 * 1024;

    // In keep-alive periods: when to ping, and how long the broker may be silent or leave a message unanswered.
    private const double PingAfter = 0.75;
    private const double SilentAfter = 1.5;
    private const double UnansweredAfter = 2;

    private static readonly TimeSpan WindowLogInterval = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan DisconnectDeadline = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan ShortestDelay = TimeSpan.FromMilliseconds(1);
    private readonly FutexSignal _wake = new();
    private readonly TaskCompletionSource<Exception> _failure = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly List<MqttPacket> _unwritten = [];
    private readonly BrokerLink _link;
    private readonly PublishWindow _window;
    private readonly Pacer _pacer;
    private readonly SendCoalescer _coalescer;
    private readonly RateLimit _windowLogs;
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private int _unwrittenBytes;
    private long _lookedAt;
    private long _heardAt;
    private long _wroteAt;
    private long _pingedAt;
    private long _uploadedAt;
    private long? _uploaded;
    private long? _stoppedAt;

    // The broker gave a reason for closing that has nothing to do with our messages.
    private bool _isEndExplained;

    public ConnectionLoop(BrokerLink link, TimeProvider time, ILogger log)
    {
        _link = link;
        _time = time;
        _log = log;
        var refusals = link.Memory?.Refusals ?? new RefusalLog(link.Broker, log);
        _window = new PublishWindow(link, time, refusals.Note);
        _pacer = new Pacer(link.Limits, time);
        _coalescer = new SendCoalescer(time);
        _windowLogs = new RateLimit(burst: 1, WindowLogInterval, time);

        var now = time.GetTimestamp();
        _lookedAt = now;
        _heardAt = now;
        _wroteAt = now;
        _pingedAt = now;
        _uploadedAt = now;
    }

    /// <summary>Makes the loop ask the session for messages again. Any thread may call it.</summary>
    public void Wake() => _wake.Set();

    /// <summary>
    /// Returns after the farewell, once <paramref name="stop"/> is set or the session ends, and throws if the
    /// connection is lost.
    /// </summary>
    public async Task RunAsync(IMqttSession session, CancellationToken stop)
    {
        using var abort = new CancellationTokenSource();
        using var watch = _time.CreateTimer(_ => Watch(stop), null, Tick, Tick);
        using var waking = stop.Register(Wake);
        using var wakingToAbort = abort.Token.Register(Wake);
        var subscriptions = new SubscriptionHandler(_link, session, _log);
        var sending = OwnThread.Run(() => Send(session, subscriptions, stop, abort.Token));
        var receiving = Receive(subscriptions, abort.Token);
        var first = await Task.WhenAny(sending, receiving, _failure.Task);
        await abort.CancelAsync();
        await Task.WhenAll(sending, receiving).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        subscriptions.ReleaseHeld();
        _window.Settle();
        var wasClosedByBroker = first.IsFaulted && !_isEndExplained;
        _link.Memory?.NoteEnd(wasClosedByBroker ? _window.Suspects() : []);
        if (first == _failure.Task)
        {
            throw await _failure.Task;
        }

        await first;
    }

    private void Send(
        IMqttSession session,
        SubscriptionHandler subscriptions,
        CancellationToken stop,
        CancellationToken abort
    )
    {
        subscriptions.StartAsync(abort).GetAwaiter().GetResult();
        while (!stop.IsCancellationRequested && session.Ending is null)
        {
            Volatile.Write(ref _lookedAt, _time.GetTimestamp());
            _window.Settle();
            if (IsKeepAliveDue())
            {
                AddPing();
            }

            if (!_window.HasRoom)
            {
                LogFullWindow();
                WaitForWork(abort);
            }
            else if (session.Next() is { } message)
            {
                Publish(message, abort);
            }
            else if (_coalescer.EndRound())
            {
                WriteWithPing(abort);
                Thread.Sleep(SendCoalescer.Pause);
            }
            else
            {
                WaitForWork(abort);
            }
        }

        UplinkLog.Leaving(_log, _link.Broker, session.Ending ?? "It is stopping or reloading.");
        Disconnect(session, abort);
    }

    private void Disconnect(IMqttSession session, CancellationToken abort)
    {
        foreach (var message in session.FinalMessages())
        {
            WaitUntil(() => _window.HasRoom, abort);
            Publish(message, abort);
        }

        WaitUntil(() => _window.IsEmpty, abort);
        var reason = session.LeavesWill
            ? MqttDisconnectReasonCode.DisconnectWithWillMessage
            : MqttDisconnectReasonCode.NormalDisconnection;
        _unwritten.Add(new MqttDisconnectPacket { ReasonCode = reason });
        Write(abort);
    }

    // While messages go out and answers come back, a ping would only cost bytes.
    private bool IsKeepAliveDue()
    {
        var quietSince = Math.Max(_pingedAt, Math.Min(_wroteAt, Volatile.Read(ref _heardAt)));
        return _time.GetElapsedTime(quietSince) >= _link.KeepAlive * PingAfter;
    }

    private void AddPing()
    {
        _pingedAt = _time.GetTimestamp();
        _window.Pinged();
        _unwritten.Add(MqttPingReqPacket.Instance);
    }

    /// <summary>Writes what has gathered, and waits for the next <see cref="Wake"/>.</summary>
    private void WaitForWork(CancellationToken abort)
    {
        WriteWithPing(abort);
        _wake.Wait(Timeout.InfiniteTimeSpan);
        abort.ThrowIfCancellationRequested();
    }

    private void WriteWithPing(CancellationToken abort)
    {
        if (_window.NeedsPing)
        {
            AddPing();
        }

        Write(abort);
    }

    private void Publish(Outgoing message, CancellationToken abort)
    {
        while (!_pacer.TryPass(message, out var wait))
        {
            Write(abort);
            Task.Delay(wait + ShortestDelay, _time, abort).GetAwaiter().GetResult();
        }

        var packet = _window.Add(message);
        if (packet is null)
        {
            // The window has refused it itself, and reports that in the next round.
            Wake();
            return;
        }

        _coalescer.Count(message.Payload.Length);
        _unwritten.Add(packet);
        _unwrittenBytes += message.Payload.Length;
        if (_unwrittenBytes >= MaxBytesInOneWrite)
        {
            Write(abort);
        }
    }

    private void Write(CancellationToken abort)
    {
        if (_unwritten.Count > 0)
        {
            _link.Channel.SendPacketsAsync(_unwritten, abort).AsTask().GetAwaiter().GetResult();
            _unwritten.Clear();
            _unwrittenBytes = 0;
            _wroteAt = _time.GetTimestamp();
        }
    }

    private void WaitUntil(Func<bool> condition, CancellationToken abort)
    {
        _window.Settle();
        while (!condition())
        {
            WaitForWork(abort);
            _window.Settle();
        }
    }

    private async Task Receive(SubscriptionHandler subscriptions, CancellationToken abort)
    {
        while (await _link.Channel.ReceivePacketAsync(abort) is { } packet)
        {
            Volatile.Write(ref _heardAt, _time.GetTimestamp());
            switch (packet)
            {
                case MqttPubAckPacket answer:
                    _window.Answer(answer);
                    Wake();
                    break;
                case MqttPingRespPacket:
                    _window.AnswerPing();
                    Wake();
                    break;
                case MqttDisconnectPacket leaving:
                    _isEndExplained =
                        leaving.ReasonCode
                            is MqttDisconnectReasonCode.ServerShuttingDown
                                or MqttDisconnectReasonCode.SessionTakenOver;
                    throw new IOException($"it ended the connection ({leaving.ReasonCode})");
                default:
                    await subscriptions.Handle(packet, abort);
                    break;
            }
        }

        throw new IOException("it closed the connection: it has stopped, or another client has the same ClientId");
    }

    // This runs on a timer, because the sender can be stuck in a write to a dead link.
    private void Watch(CancellationToken stop)
    {
        if (stop.IsCancellationRequested)
        {
            _stoppedAt ??= _time.GetTimestamp();
        }

        if (FindFailure() is { } cause)
        {
            _failure.TrySetResult(new IOException(cause));
        }

        // The sender finds what has fallen due whenever it runs, so it is woken for that only after a quiet tick.
        var wasQuiet = _time.GetElapsedTime(Volatile.Read(ref _lookedAt)) >= Tick;
        if (wasQuiet || IsKeepAliveDue())
        {
            Wake();
        }
    }

    private string? FindFailure()
    {
        if (_stoppedAt is { } stoppedAt && _time.GetElapsedTime(stoppedAt) > DisconnectDeadline)
        {
            return "it did not take the farewell in time";
        }

        // No answer can come before the upload ends, and a modem or a proxy may hold much of it unseen.
        var allowance = _window.LongestUpload;
        if (IsUploading(allowance))
        {
            return null;
        }

        var silence = _time.GetElapsedTime(Volatile.Read(ref _heardAt));
        if (silence > (_link.KeepAlive * SilentAfter) + allowance)
        {
            return "it fell silent";
        }

        if (_window.Waited > (_link.KeepAlive * UnansweredAfter) + allowance)
        {
            return "it stopped acknowledging messages";
        }

        return null;
    }

    /// <summary>Whether the other end's TCP has lately taken some of what waits in the socket.</summary>
    private bool IsUploading(TimeSpan allowance)
    {
        // Progress counts only between two checks in a row, because the kernel of a hung broker still takes each ping.
        var uploaded = _window.Waited > Tick ? _link.Channel.UploadProgress() : null;
        if (uploaded > _uploaded)
        {
            _uploadedAt = _time.GetTimestamp();
        }

        _uploaded = uploaded;
        return _time.GetElapsedTime(_uploadedAt) < _link.KeepAlive + allowance;
    }

    private void LogFullWindow()
    {
        if (_log.IsEnabled(LogLevel.Debug) && _windowLogs.TryTake())
        {
            UplinkLog.WindowFull(_log, _link.Broker, _window.Count, _window.Bytes, _link.Speed.WindowBytes);
        }
    }
}
