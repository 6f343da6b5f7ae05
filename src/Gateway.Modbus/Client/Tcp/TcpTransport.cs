using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// Modbus TCP, with one request at a time. A reply is matched by its transaction id. A connection that is closed, half
/// dead or out of step is replaced before the next request, and no request is ever sent again here.
/// </summary>
/// <param name="explain">See <see cref="ModbusClient.ForTcp"/>.</param>
internal sealed class TcpTransport(Wire wire, Action<byte, string>? explain) : IModbusTransport
{
    // More reads than this between two requests cannot all be late replies.
    private const int MostReadsBetweenRequests = 1024;

    private const string NoReply = "no reply comes on the open connection: check the device's Address (unit id)";
    private const string PartOfReply = "only a part of a reply came in time: raise TimeoutMs";
    private const string LateReply =
        "replies come after their timeout: raise TimeoutMs, above the converter's own timeout if there is one";
    private const string UnknownId = "the reply does not repeat the request's transaction id";
    private const string Closed =
        "the device closes the connection without a reply: check its Address (unit id), and its limit on connections";
    private const string NotModbusTcp =
        "bytes arrive that are not Modbus TCP: check the port; for a transparent serial server, use modbus-rtu";

    // A reply that is read this long after its timeout has waited in the socket while the process stood still.
    private static readonly TimeSpan OverdueMargin = TimeSpan.FromMilliseconds(50);

    private readonly MbapBuffer _received = new();
    private readonly ConnectionHealth _health = new(wire.Time);
    private readonly byte[] _frame = new byte[Mbap.LongestFrame];

    // A converter may hand us a reply that it owed to the process before this one, so the ids do not start at 0.
    private ushort _transaction = (ushort)wire.Time.GetTimestamp();
    private int _connectionNumber;
    private long _quietSince;

    private TimeProvider Time => wire.Time;

    public ModbusResult Transact(byte unit, ReadOnlySpan<byte> request, ReplyRule? rule, in ExchangeOptions options)
    {
        var expected = ExpectedReply.To(unit, request, rule);

        // Connecting can take seconds, so it comes before the last check.
        PrepareConnection(unit, options.ExtraGap);
        if (options.LastCheck?.Invoke() == false)
        {
            return ModbusResult.Failure(ExchangeStatus.Cancelled, wasSent: false);
        }

        var sentAt = Time.GetTimestamp();
        var result = Exchange(expected, request, options);
        var took = Time.GetElapsedTime(sentAt);
        _quietSince = Time.GetTimestamp();
        wire.Counters.AddBusy(took + options.ExtraGap);
        wire.Duplex.EndRequest(result.Line, took, options.IsUrgent);
        return result with { AskedAt = sentAt, IsOverdue = took > options.Timeout + OverdueMargin };
    }

    /// <summary>A second request would only queue behind the first, so a probe goes out once.</summary>
    public ModbusResult Probe(byte unit, HarmlessRead read, in ExchangeOptions options, TimeSpan? repeatAfter) =>
        Transact(unit, read.ToPdu(), rule: null, options);

    /// <summary>Transaction ids make markers needless.</summary>
    public void UseMarkers(byte unit, IEnumerable<HarmlessRead> reads) { }

    public void SkipInheritedReplies(byte unit, in ExchangeOptions options) { }

    private static ModbusResult Failure(ExchangeStatus status, string cause) =>
        ModbusResult.Failure(status, wasSent: true) with
        {
            KnownCause = cause,
        };

    /// <exception cref="PortException">No new connection can be made.</exception>
    private void PrepareConnection(byte unit, TimeSpan gap)
    {
        if (wire.Duplex.IsConnected)
        {
            DropIfUnfit(unit, gap);
        }

        if (wire.Duplex.IsConnected)
        {
            return;
        }

        // The first read connects. Some devices need their gap after that too.
        Receive(TimeSpan.Zero);
        _quietSince = Time.GetTimestamp();
        if (!TryDiscardUntilQuiet(gap))
        {
            throw new PortException($"{wire.Settings.Port} sends bytes that nobody asked for: check the port.");
        }
    }

    private void DropIfUnfit(byte unit, TimeSpan gap)
    {
        try
        {
            if (!TryDiscardUntilQuiet(gap))
            {
                Disconnect(unit, "bytes came that nobody asked for");
            }
            else if (_health.SeemsDead)
            {
                Disconnect(unit, "it carries no replies");
            }
        }
        catch (PortException)
        {
            // Many devices close a connection that is idle. That is no outage if they accept the next one.
            Disconnect(unit, "the device has closed it");
        }
    }

    /// <summary>Waits out the device's gap, and throws away the late replies that have come.</summary>
    /// <returns>False if the bytes are no frames, or never end.</returns>
    private bool TryDiscardUntilQuiet(TimeSpan gap)
    {
        ForgetEarlierConnection();
        for (var reads = 0; reads < MostReadsBetweenRequests; reads++)
        {
            while (_received.TryTake(out var header, out var frame))
            {
                _health.NoteOtherFrame(header);
                wire.Duplex.Note(frame.Span, isFrame: false);
            }

            if (_received.IsOutOfStep)
            {
                return false;
            }

            if (!Receive(gap - Time.GetElapsedTime(_quietSince)))
            {
                return true;
            }
        }

        return false;
    }

    private ModbusResult Exchange(in ExpectedReply expected, ReadOnlySpan<byte> request, in ExchangeOptions options)
    {
        _transaction++;
        request.CopyTo(_frame.AsSpan(Mbap.HeaderLength));
        var length = new Mbap(_transaction, expected.Unit).Write(_frame, request.Length);
        try
        {
            wire.Duplex.Write(_frame.AsSpan(0, length), options);
            return AwaitReply(expected, options);
        }
        catch (PortException)
        {
            // The device may have acted on the request. Only the caller knows whether it may be repeated.
            Disconnect(expected.Unit, "it broke during a request");
            return Failure(ExchangeStatus.Silence, Closed);
        }
    }

    private ModbusResult AwaitReply(in ExpectedReply expected, in ExchangeOptions options)
    {
        var sentAt = Time.GetTimestamp();
        var sawUnknownId = false;
        var left = options.Timeout;
        while (left > TimeSpan.Zero && Receive(left))
        {
            while (_received.TryTake(out var header, out var frame))
            {
                if (header.Transaction == _transaction)
                {
                    return Interpret(header, frame, expected, options.Secret);
                }

                wire.Duplex.Note(frame.Span, isFrame: false);
                var isLateReply = _health.NoteOtherFrame(header);
                sawUnknownId |= !isLateReply;
            }

            if (_received.IsOutOfStep)
            {
                Disconnect(expected.Unit, "bytes came that are not Modbus TCP");
                return Failure(ExchangeStatus.Garbage, NotModbusTcp);
            }

            left = options.Timeout - Time.GetElapsedTime(sentAt);
        }

        // A part of a frame stays in the buffer, since its rest may still come.
        _health.NoteTimeout(new Mbap(_transaction, expected.Unit));
        return sawUnknownId ? Failure(ExchangeStatus.WrongFrame, UnknownId) : DescribeTimeout(expected.Unit);
    }

    private ModbusResult Interpret(Mbap header, ReadOnlyMemory<byte> frame, in ExpectedReply expected, bool isSecret)
    {
        _health.NoteAnswer(expected.Unit);
        var pdu = frame[Mbap.HeaderLength..];
        var isAnswer = header.Unit == expected.Unit && expected.IsAnsweredBy(pdu.Span);
        wire.Duplex.Note(frame.Span, isAnswer, isSecret);
        if (!isAnswer)
        {
            return Failure(ExchangeStatus.WrongFrame, ReplyMismatch.Compare(header.Unit, pdu.Span, expected));
        }

        return ModbusResult.FromReply(pdu, expected);
    }

    private ModbusResult DescribeTimeout(byte unit)
    {
        if (_health.AnswersLate)
        {
            var result = Failure(ExchangeStatus.Silence, LateReply);
            return result with { WaitedBehindOtherUnit = _health.IsBusyWithOtherThan(unit) };
        }

        return Failure(ExchangeStatus.Silence, _received.Pending.IsEmpty ? NoReply : PartOfReply);
    }

    /// <returns>Whether any bytes came.</returns>
    private bool Receive(TimeSpan timeout)
    {
        var count = wire.Duplex.Read(_received.MakeRoom(), TimeSpans.Max(timeout, TimeSpan.Zero));
        _received.Advance(count);
        return count > 0;
    }

    private void Disconnect(byte unit, string reason)
    {
        explain?.Invoke(unit, $"The connection is replaced, since {reason}.");
        wire.Duplex.Disconnect();
        ForgetEarlierConnection();
    }

    /// <summary>
    /// The wire also changes its connection by itself, when it gives up a request or its port is reopened.
    /// </summary>
    private void ForgetEarlierConnection()
    {
        if (_connectionNumber == wire.Duplex.ConnectionNumber)
        {
            return;
        }

        _connectionNumber = wire.Duplex.ConnectionNumber;
        _quietSince = Time.GetTimestamp();
        _health.NoteNewConnection();
        wire.Duplex.Note(_received.Pending, isFrame: false);
        _received.Clear();
    }
}
