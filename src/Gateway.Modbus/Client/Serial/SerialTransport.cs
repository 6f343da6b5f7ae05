using System.Diagnostics.CodeAnalysis;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// Modbus RTU or ASCII. Their frames have no transaction id, so most of the work here keeps a late reply from being
/// taken for the reply to a later request.
/// </summary>
/// <param name="betweenExchanges">See <see cref="ModbusClient"/>.</param>
internal sealed class SerialTransport(Wire wire, ModbusFraming framing, Action? betweenExchanges) : IModbusTransport
{
    private const int MostMarkers = 3;
    private const int MostStrayBytes = 2;

    // A vendor's function may answer with more than the standard allows.
    private const int LongestReplyPdu = 4096;
    private static readonly HarmlessRead[] DefaultMarkers =
    [
        new(FunctionCode.ReadHoldingRegisters, 0, 1),
        new(FunctionCode.ReadHoldingRegisters, 0, 2),
    ];

    private readonly Quarantine _quarantine = new(wire.Time);
    private readonly Dictionary<byte, Markers> _markers = [];
    private readonly Dictionary<byte, HarmlessRead> _answeredProbes = [];
    private readonly Scanner _scanner = new(framing, wire.Settings);
    private readonly byte[] _frame = new byte[framing.FrameLength(Pdu.MaxLength)];
    private readonly byte[] _reply = new byte[LongestReplyPdu];

    public ModbusResult Transact(byte unit, ReadOnlySpan<byte> request, ReplyRule? rule, in ExchangeOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfZero(unit); // Unit 0 is a broadcast, which nobody answers.
        var expected = ExpectedReply.To(unit, request, rule);

        // An urgent write does not wait for late replies to be ruled out. Its own reply is doubted instead.
        if (!options.IsUrgent)
        {
            RuleOutLateReplies(expected, request, options);
            LearnEcho(expected, options);
        }

        return Ask(expected, request, options, options.Timeout);
    }

    public void UseMarkers(byte unit, IEnumerable<HarmlessRead> reads) =>
        _markers[unit] = new Markers(unit, reads, wire.Time);

    public ModbusResult Probe(byte unit, HarmlessRead read, in ExchangeOptions options, TimeSpan? repeatAfter)
    {
        ArgumentOutOfRangeException.ThrowIfZero(unit);
        var request = read.ToPdu();
        var expected = ExpectedReply.To(unit, request);
        var first = options with { IsContinued = repeatAfter is not null };
        var result = Ask(expected, request, first, repeatAfter ?? options.Timeout);
        if (repeatAfter is { } lead && result is { WasSent: true, HasReply: false })
        {
            var repeatedAt = wire.Time.GetTimestamp();
            var rest = RestOfTimeout(options.Timeout - lead);
            result = Ask(expected, request, options, rest);

            // A slow device answers twice, and its second reply must not run into another request.
            if (result.HasReply)
            {
                wire.Pause(rest - wire.Time.GetElapsedTime(repeatedAt));
            }
        }

        if (result.HasReply)
        {
            _answeredProbes[unit] = read;
        }

        return result;
    }

    public void SkipInheritedReplies(byte unit, in ExchangeOptions options)
    {
        if (!_quarantine.TakeFirstContact(unit, options.Timeout))
        {
            return;
        }

        byte[] first;
        if (_answeredProbes.TryGetValue(unit, out var probe))
        {
            first = probe.ToPdu();
        }
        else if (TrySendMarker(unit, unlike: null, options, out var marker))
        {
            first = marker.Request;
            betweenExchanges?.Invoke();
        }
        else
        {
            return;
        }

        var expected = ExpectedReply.To(unit, first);
        _quarantine.AddDoubted(expected, first, options.Timeout, wire.Time.GetTimestamp());
        TrySendMarker(unit, expected, options, out _);
    }

    /// <summary>A repeat's own time on the wire comes out of the shared timeout, up to a quarter of the rest.</summary>
    private TimeSpan RestOfTimeout(TimeSpan afterLead)
    {
        var sending = wire.Settings.WireTime(framing.FrameLength(Pdu.HeaderLength));
        return afterLead - TimeSpans.Min(sending, afterLead / 4);
    }

    /// <summary>
    /// Waits, then sends markers. If they fail, the request still goes out, and its reply is doubted.
    /// </summary>
    private void RuleOutLateReplies(in ExpectedReply expected, ReadOnlySpan<byte> request, in ExchangeOptions options)
    {
        var wait = expected.Function.IsWrite() ? TimeSpan.Zero : _quarantine.TimeToWait(expected, request);
        if (wait > TimeSpan.Zero)
        {
            wire.Pause(wait);
            betweenExchanges?.Invoke();
        }

        for (var sent = 0; sent < MostMarkers; sent++)
        {
            if (!_quarantine.CouldMislead(expected, request, isException: false))
            {
                return;
            }

            var isAnswered = TrySendMarker(expected.Unit, expected, options, out var marker);
            if (marker is not null)
            {
                betweenExchanges?.Invoke();
            }

            if (!isAnswered)
            {
                return;
            }
        }
    }

    /// <summary>
    /// An adapter's echo of function 5 or 6 would look like success, so a read first shows whether it echoes.
    /// </summary>
    private void LearnEcho(in ExpectedReply expected, in ExchangeOptions options)
    {
        if (wire.Echoes is null && expected.Function.IsSingleWrite())
        {
            TrySendMarker(expected.Unit, unlike: null, options, out _);
            betweenExchanges?.Invoke();
        }
    }

    /// <param name="marker">The one that was sent, if there was any to send.</param>
    /// <returns>Whether a reply came.</returns>
    private bool TrySendMarker(
        byte unit,
        ExpectedReply? unlike,
        in ExchangeOptions options,
        [NotNullWhen(true)] out Marker? marker
    )
    {
        if (!_markers.ContainsKey(unit))
        {
            UseMarkers(unit, DefaultMarkers);
        }

        var markers = _markers[unit];
        marker = markers.Choose(unlike, _quarantine);
        if (marker is null)
        {
            return false;
        }

        var plain = new ExchangeOptions(options.Timeout, options.ExtraGap);
        var result = Ask(marker.Expected, marker.Request, plain, options.Timeout);
        markers.Note(marker, result.Status);
        return result.HasReply;
    }

    /// <summary>One exchange, and what it says about late replies.</summary>
    /// <param name="patience">How long to wait now. The quarantine still reckons with the whole timeout.</param>
    private ModbusResult Ask(
        in ExpectedReply expected,
        ReadOnlySpan<byte> request,
        in ExchangeOptions options,
        TimeSpan patience
    )
    {
        var sentAt = wire.Time.GetTimestamp();
        ExchangeResult exchange;
        try
        {
            _scanner.Expected = expected;
            var frame = _frame.AsSpan(0, framing.Encode(expected.Unit, request, _frame));
            exchange = wire.Exchange(frame, _scanner, options with { Timeout = patience });
        }
        catch (PortException)
        {
            // A serial server may deliver the reply on the next connection.
            _quarantine.AddUnanswered(expected, request, options.Timeout, sentAt);
            throw;
        }

        if (exchange.IsOk)
        {
            return AcceptUnlessDoubted(exchange, expected, request, options.Timeout, sentAt);
        }

        if (exchange.WasSent)
        {
            _quarantine.AddUnanswered(expected, request, options.Timeout, sentAt);
        }

        return ModbusResult.Failure(exchange.Status, exchange.WasSent) with
        {
            KnownCause = ReplyMismatch.Describe(framing, exchange.Rejected.Span, expected),
        };
    }

    /// <summary>A reply fits the request. It is doubted if it could also be a late one to another request.</summary>
    private ModbusResult AcceptUnlessDoubted(
        in ExchangeResult exchange,
        in ExpectedReply expected,
        ReadOnlySpan<byte> request,
        TimeSpan timeout,
        long sentAt
    )
    {
        var pduLength = framing.Decode(exchange.Frame.Span, out _, _reply);
        var result = ModbusResult.FromReply(_reply.AsMemory(0, pduLength), expected);
        var askedAt = _quarantine.Settle(expected, request, isException: !result.IsOk, timeout, sentAt);
        var foreign = FindForeignRead(exchange.Overheard.Span, request, out var unit);
        if (foreign is not null)
        {
            // Nothing tells which of the two requests the device heard first, so either reply may be still to come.
            _quarantine.AddUnanswered(ExpectedReply.To(unit, foreign), foreign, timeout, sentAt);
            if (_quarantine.CouldMislead(expected, request, isException: !result.IsOk))
            {
                _quarantine.AddDoubted(expected, request, timeout, sentAt);
                askedAt = null;
            }
        }

        if (askedAt is null)
        {
            return ModbusResult.Failure(ExchangeStatus.WrongFrame, wasSent: true) with { IsDoubted = true };
        }

        return result with
        {
            AskedAt = askedAt.Value,
            IsOverdue = exchange.IsOverdue,
        };
    }

    /// <summary>If the last thing overheard is another master's read, the reply that follows may be to that.</summary>
    private byte[]? FindForeignRead(ReadOnlySpan<byte> overheard, ReadOnlySpan<byte> ownRequest, out byte unit)
    {
        unit = 0;
        Span<byte> pdu = stackalloc byte[Pdu.HeaderLength];
        var length = framing.FrameLength(Pdu.HeaderLength);
        for (var trailing = 0; trailing <= MostStrayBytes && length + trailing <= overheard.Length; trailing++)
        {
            var frame = overheard[^(length + trailing)..^trailing];
            var isRead = framing.Decode(frame, out unit, pdu) == Pdu.HeaderLength && ((FunctionCode)pdu[0]).IsRead();
            if (isRead && !pdu.SequenceEqual(ownRequest))
            {
                return pdu.ToArray();
            }
        }

        return null;
    }

    private sealed class Scanner(ModbusFraming framing, PortSettings port) : IReplyScanner
    {
        public ExpectedReply Expected { get; set; }

        public int LongestReply => framing.FrameLength(Expected.LongestPdu);

        public int UsualReply => Expected.Rule is null ? framing.FrameLength(Expected.LongestNormalPdu) : 0;

        public TimeSpan LongestPause { get; } = framing.LongestPause(port);

        public Scan Scan(ReadOnlySpan<byte> received) => framing.Scan(received, Expected);
    }
}
