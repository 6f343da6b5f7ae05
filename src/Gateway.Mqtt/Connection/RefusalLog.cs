using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt.Connection;

/// <summary>
/// Logs the messages that a broker refuses. Each topic gets one warning, up to a limit.
/// </summary>
internal sealed class RefusalLog(string broker, ILogger log)
{
    private const int MaxTopics = 32;
    private readonly HashSet<string> _topics = [];
    private readonly HashSet<string> _reasons = [];
    private bool _hasLoggedLimit;

    /// <summary>Lets each topic be logged again.</summary>
    public void Reset()
    {
        _topics.Clear();
        _reasons.Clear();
        _hasLoggedLimit = false;
    }

    public void Note(string topic, string reason)
    {
        // A new reason is logged past the limit too. There are only a few.
        var isNewReason = _reasons.Add(reason);
        var isNewTopic = _topics.Count < MaxTopics && _topics.Add(topic);
        if (isNewTopic || isNewReason)
        {
            UplinkLog.PublishRefused(log, broker, new PeerText(topic), reason);
            return;
        }

        if (!_hasLoggedLimit && !_topics.Contains(topic))
        {
            _hasLoggedLimit = true;
            UplinkLog.ManyTopicsRefused(log, broker, MaxTopics);
        }

        UplinkLog.PublishRefusedAgain(log, new PeerText(topic), broker, reason);
    }
}
