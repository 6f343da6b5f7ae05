using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Connection;

/// <summary>
/// The messages that are sent and not yet answered. One task adds and settles them, while another brings the answers.
/// </summary>
internal sealed class PublishWindow(BrokerLink link, TimeProvider time, Action<string, string> refused)
{
    // MQTT 5's "packet too large". It is no code of PUBACK, so MQTTnet has no name for it here.
    private const MqttPubAckReasonCode TooLarge = (MqttPubAckReasonCode)0x95;

    // The ids above are for subscribing.
    private const int HighestId = 0x7FFF;
    private static readonly TimeSpan RefusalToClosing = TimeSpan.FromSeconds(1);
    private readonly Lock _gate = new();
    private readonly Queue<InFlight> _flights = new();
    private InFlight? _lastAnswered;
    private int _lastId;
    private long _bytes;
    private long _progressAt;
    private long _pings;
    private long _pongs;
    private long _awaitedPing;

    public bool HasRoom
    {
        get
        {
            if (link.Memory?.IsCareful == true)
            {
                return IsEmpty;
            }

            return _flights.Count < link.Window && _bytes < link.Speed.WindowBytes;
        }
    }

    public int Count => _flights.Count;

    public long Bytes => Volatile.Read(ref _bytes);

    public bool IsEmpty => _flights.Count == 0;

    /// <summary>A QoS 0 message waits for a ping to follow it, and none is under way.</summary>
    public bool NeedsPing => _awaitedPing > _pings && _pings <= Volatile.Read(ref _pongs);

    /// <summary>How long the oldest message has been next in line for an answer.</summary>
    public TimeSpan Waited => IsEmpty ? TimeSpan.Zero : time.GetElapsedTime(Volatile.Read(ref _progressAt));

    /// <summary>How long a slow link may take for what is unanswered.</summary>
    public TimeSpan LongestUpload => link.Speed.LongestUpload(Bytes);

    /// <returns>Null if the broker would close the connection on it. It is then refused here.</returns>
    public MqttPublishPacket? Add(Outgoing message)
    {
        var flight = new InFlight(message, time.GetTimestamp()) { Answer = ForeseeRefusal(message) };
        flight.IsSent = flight.Answer is null;
        if (message.AtMostOnce)
        {
            _awaitedPing = _pings + 1;
            flight.Ping = _awaitedPing;
        }
        else
        {
            _lastId = (_lastId % HighestId) + 1;
            flight.Id = (ushort)_lastId;
        }

        lock (_gate)
        {
            if (IsEmpty)
            {
                _progressAt = flight.SentAt;
            }

            _bytes += flight.Bytes;
            flight.BytesOnTheWay = _bytes;
            _flights.Enqueue(flight);
        }

        if (!flight.IsSent)
        {
            return null;
        }

        return new MqttPublishPacket
        {
            PacketIdentifier = flight.Id,
            Topic = message.Topic,
            Payload = new(message.Payload),
            Retain = message.Retain && link.Retains,
            QualityOfServiceLevel = message.AtMostOnce
                ? MqttQualityOfServiceLevel.AtMostOnce
                : MqttQualityOfServiceLevel.AtLeastOnce,
        };
    }

    public void Answer(MqttPubAckPacket answer)
    {
        lock (_gate)
        {
            foreach (var flight in _flights)
            {
                if (flight.Id == answer.PacketIdentifier)
                {
                    NoteAnswer(flight, answer.ReasonCode);
                    return;
                }
            }
        }
    }

    public void Pinged() => _pings++;

    /// <summary>A broker reads a connection in order, so it has all that went before the ping.</summary>
    public void AnswerPing()
    {
        lock (_gate)
        {
            _pongs++;
            foreach (var flight in _flights)
            {
                if (flight.Answer is null && flight.Ping <= _pongs)
                {
                    NoteAnswer(flight, MqttPubAckReasonCode.Success);
                }
            }
        }
    }

    /// <summary>Reports the outcomes in the order of sending, whatever order the answers came in.</summary>
    public void Settle()
    {
        while (TakeAnswered() is { } flight)
        {
            var message = flight.Message;
            var code = flight.Answer!.Value;
            var outcome = OutcomeOf(code);
            if (outcome == PublishOutcome.Accepted)
            {
                link.Memory?.NoteAccepted(message);
            }
            else
            {
                link.Memory?.NoteRefused(message, outcome);
                refused(message.Topic, code == TooLarge ? "too large" : code.ToString());
            }

            message.Done?.Invoke(outcome);
        }
    }

    /// <summary>What may have made the broker close the connection just now.</summary>
    public List<Outgoing> Suspects()
    {
        // Some brokers answer with a refusal, and then close as well.
        if (
            _lastAnswered is { Answer: >= MqttPubAckReasonCode.UnspecifiedError } last
            && time.GetElapsedTime(last.AnsweredAt) < RefusalToClosing
        )
        {
            return [last.Message];
        }

        return [.. _flights.Where(flight => flight.Answer is null).Select(flight => flight.Message)];
    }

    private static PublishOutcome OutcomeOf(MqttPubAckReasonCode code) =>
        code switch
        {
            < MqttPubAckReasonCode.UnspecifiedError => PublishOutcome.Accepted,
            TooLarge or MqttPubAckReasonCode.TopicNameInvalid or MqttPubAckReasonCode.PayloadFormatInvalid =>
                PublishOutcome.Impossible,
            _ => PublishOutcome.Refused,
        };

    private MqttPubAckReasonCode? ForeseeRefusal(in Outgoing message)
    {
        var limit = message.Retain ? link.MaxRetainedBytes : link.MaxBytes;
        if (message.PacketBytes > limit)
        {
            return TooLarge;
        }

        return link.Memory?.IsBarred(message) == true ? MqttPubAckReasonCode.NotAuthorized : null;
    }

    private void NoteAnswer(InFlight flight, MqttPubAckReasonCode code)
    {
        flight.Answer = code;
        flight.AnsweredAt = time.GetTimestamp();
        _lastAnswered = flight;
        link.Speed.NoteAnswer(flight.BytesOnTheWay, time.GetElapsedTime(flight.SentAt, flight.AnsweredAt));
    }

    private InFlight? TakeAnswered()
    {
        lock (_gate)
        {
            if (!_flights.TryPeek(out var flight) || flight.Answer is null)
            {
                return null;
            }

            _bytes -= flight.Bytes;
            _progressAt = time.GetTimestamp();
            return _flights.Dequeue();
        }
    }

    private sealed class InFlight(Outgoing message, long sentAt)
    {
        public Outgoing Message => message;

        public long SentAt => sentAt;

        public bool IsSent { get; set; }

        public int Bytes => IsSent ? message.PacketBytes : 0;

        /// <summary>Its own bytes, and those of the messages that were unanswered when it was sent.</summary>
        public long BytesOnTheWay { get; set; }

        public ushort Id { get; set; }

        /// <summary>For QoS 0, the number of the ping whose answer confirms it.</summary>
        public long Ping { get; set; } = long.MaxValue;

        public MqttPubAckReasonCode? Answer { get; set; }

        public long AnsweredAt { get; set; }
    }
}
