using System.Collections.Concurrent;
using System.Numerics;
using Gateway.Engine;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt.Connection;

/// <summary>
/// What earlier connections have shown about one broker. Many brokers refuse a message by closing the connection. After
/// such an end, messages go singly, so that the next end points at one. A topic that ends two connections in a row is
/// too large or not allowed. One connection uses it at a time.
/// </summary>
internal sealed class BrokerMemory(string broker, TimeProvider time, ILogger log)
{
    // A greeting is what a connection begins with: every device's meta, state and status.
    private const int GreetingBurst = 6;
    private static readonly TimeSpan GreetingInterval = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan LongestCare = TimeSpan.FromMinutes(1);

    // A message that is really to blame also ends the next connection, and soon.
    private static readonly TimeSpan OrdinaryOutageAfter = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan FirstBar = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan LongestBar = TimeSpan.FromMinutes(15);

    // Keyed by a topic, or by a device. A device's name has no slash, so the two never meet.
    private readonly Dictionary<string, Bar> _bars = [];
    private readonly HashSet<string> _acceptedDevices = [];

    // The device of each retained topic whose last message on this connection was refused.
    private readonly ConcurrentDictionary<string, string> _refusedRetained = new(concurrencyLevel: 1, capacity: 1);
    private Dictionary<string, string?> _suspects = [];
    private RateLimit _greetings = new(GreetingBurst, GreetingInterval, time);

    // The topic of the only message that was unanswered when the broker closed a connection.
    private string? _accused;
    private int _largestAccepted;
    private long _connectedAt;
    private bool _hasAccepted;

    /// <summary>It outlasts a connection, because some brokers close one after each refusal.</summary>
    public RefusalLog Refusals { get; } = new(broker, log);

    public int? LearnedLimit { get; private set; }

    /// <summary>Whether only one message at a time may be unanswered.</summary>
    public bool IsCareful => _suspects.Count > 0 && time.GetElapsedTime(_connectedAt) < LongestCare;

    /// <summary>The devices whose messages were unanswered when the broker closed the last connection.</summary>
    public IReadOnlyList<string> SuspectDevices => [.. _suspects.Values.OfType<string>().Distinct()];

    /// <summary>The devices whose status, meta or state the broker refuses. Any thread may ask.</summary>
    public IEnumerable<string> RefusedDevices => _refusedRetained.Values;

    /// <summary>False while connections come too often for each to begin with the large, unchanged messages.</summary>
    public bool TryGreetInFull() => _greetings.TryTake();

    public void NoteConnected()
    {
        _connectedAt = time.GetTimestamp();
        _hasAccepted = false;
    }

    /// <summary>Whether the message is to count as refused without being sent.</summary>
    public bool IsBarred(in Outgoing message) =>
        _bars.Count > 0 && (IsBarred(message.Topic) || (message.Device is { } device && IsBarred(device)));

    public void NoteAccepted(in Outgoing message)
    {
        _hasAccepted = true;
        _largestAccepted = Math.Max(_largestAccepted, message.PacketBytes);
        _suspects.Remove(message.Topic);
        _bars.Remove(message.Topic);
        if (message.Retain)
        {
            _refusedRetained.TryRemove(message.Topic, out _);
        }

        if (message.Device is not null)
        {
            _acceptedDevices.Add(message.Device);
            _bars.Remove(message.Device);
        }

        if (_accused == message.Topic)
        {
            _accused = null;
        }
    }

    /// <summary>The broker refused it with an answer, so this is not what makes it close connections.</summary>
    public void NoteRefused(in Outgoing message, PublishOutcome outcome)
    {
        _suspects.Remove(message.Topic);
        if (outcome == PublishOutcome.Refused && message is { Retain: true, Device: { } device })
        {
            _refusedRetained[message.Topic] = device;
        }
    }

    /// <param name="unanswered">What may have made the broker close the connection. Empty after any other end.</param>
    public void NoteEnd(List<Outgoing> unanswered)
    {
        _refusedRetained.Clear();
        _suspects = unanswered
            .DistinctBy(message => message.Topic)
            .ToDictionary(message => message.Topic, message => message.Device);
        if (time.GetElapsedTime(_connectedAt) > OrdinaryOutageAfter)
        {
            _suspects.Clear();
            Refusals.Reset();
        }

        if (_suspects.Count > 0)
        {
            UplinkLog.SuspectsNoted(log, broker, _suspects.Count);
        }

        if (unanswered is not [var only])
        {
            return;
        }

        var wasBarred = _bars.ContainsKey(BarKey(only));
        if (_accused != only.Topic && !wasBarred)
        {
            _accused = only.Topic;
            return;
        }

        // This is the second connection that the topic has ended, so it is to blame.
        _accused = null;
        _suspects.Clear();
        _greetings = new RateLimit(GreetingBurst, GreetingInterval, time);
        var isLargest = only.PacketBytes > Math.Max(_largestAccepted, UplinkSettings.MinMessageBytes);
        if (isLargest && _hasAccepted && !wasBarred)
        {
            LearnLimit(only.PacketBytes);
        }
        else if (!only.AtMostOnce)
        {
            // Holding back one of Sparkplug's numbered messages would leave a hole.
            AddBar(only);
        }
    }

    // Brokers' limits are mostly powers of two.
    private void LearnLimit(int refusedBytes)
    {
        var limit = Math.Max(_largestAccepted, 1 << BitOperations.Log2((uint)refusedBytes - 1));
        LearnedLimit = limit;
        UplinkLog.LimitLearned(log, broker, refusedBytes, limit);
    }

    private void AddBar(Outgoing message)
    {
        var key = BarKey(message);
        var length = FirstBar;
        if (_bars.TryGetValue(key, out var earlier))
        {
            length = TimeSpans.Min(2 * earlier.Length, LongestBar);
        }

        _bars[key] = new Bar(time.GetTimestamp(), length);
        UplinkLog.TopicBarred(log, broker, message.Topic, length.TotalSeconds);
    }

    // The whole device is barred if none of its messages was ever accepted. The broker's rules then probably lack all
    // its topics, and finding that out for each topic would cost two connections.
    private string BarKey(Outgoing message)
    {
        if (message.Device is { } device && !_acceptedDevices.Contains(device))
        {
            return device;
        }

        return message.Topic;
    }

    private bool IsBarred(string key) =>
        _bars.TryGetValue(key, out var bar) && time.GetElapsedTime(bar.Since) < bar.Length;

    /// <summary>A time in which messages count as refused without being sent.</summary>
    private readonly record struct Bar(long Since, TimeSpan Length);
}
