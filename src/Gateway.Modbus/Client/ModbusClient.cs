using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// The master of one serial line, shared by all its devices and used by the line's thread only. It sends each request
/// but a probe at most once, and never credits a late reply to another request. Only a lost port throws, with
/// <see cref="PortException"/>.
/// </summary>
/// <param name="betweenExchanges">
/// Runs after each wait or frame that precedes a request. It may use this client for other units.
/// </param>
public sealed class ModbusClient(Wire wire, ModbusFraming framing, Action? betweenExchanges = null)
{
    private const int MostMarkers = 3;
    private const int ReadPduLength = 5;
    private const int MostStrayBytes = 2;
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
    private readonly byte[] _reply = new byte[4096];

    public Wire Wire => wire;

    /// <summary>How long after its timeout a request may still get a reply, for all that the client knows.</summary>
    public static TimeSpan LatestReply(TimeSpan timeout) => Quarantine.MemoryFor(timeout);

    /// <summary>Functions 1 to 4.</summary>
    public ModbusResult Read(byte unit, FunctionCode function, int address, int count, in ExchangeOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(function.IsRead(), true, nameof(function));
        CheckCount(function, count);
        return Transact(unit, Pdu.WriteHeader(stackalloc byte[5], function, address, count), null, options);
    }

    /// <summary>Function 5. Register(0) of the result is the value in the reply.</summary>
    public ModbusResult WriteCoil(byte unit, int address, bool value, in ExchangeOptions options) =>
        Transact(
            unit,
            Pdu.WriteHeader(stackalloc byte[5], FunctionCode.WriteCoil, address, value ? Pdu.CoilOn : 0),
            null,
            options
        );

    /// <summary>
    /// Function 6. Register(0) of the result is the value in the reply: some devices refuse by answering with another.
    /// </summary>
    public ModbusResult WriteRegister(byte unit, int address, ushort value, in ExchangeOptions options) =>
        Transact(unit, Pdu.WriteHeader(stackalloc byte[5], FunctionCode.WriteRegister, address, value), null, options);

    /// <summary>Function 15.</summary>
    public ModbusResult WriteCoils(byte unit, int address, ReadOnlySpan<bool> values, in ExchangeOptions options)
    {
        var pdu = StartWrite(FunctionCode.WriteCoils, address, values.Length);
        for (var i = 0; i < values.Length; i++)
        {
            pdu[6 + (i / 8)] |= (byte)(values[i] ? 1 << (i % 8) : 0);
        }

        return Transact(unit, pdu, null, options);
    }

    /// <summary>Function 16.</summary>
    public ModbusResult WriteRegisters(byte unit, int address, ReadOnlySpan<ushort> values, in ExchangeOptions options)
    {
        var pdu = StartWrite(FunctionCode.WriteRegisters, address, values.Length);
        for (var i = 0; i < values.Length; i++)
        {
            BinaryPrimitives.WriteUInt16BigEndian(pdu.AsSpan(6 + (2 * i)), values[i]);
        }

        return Transact(unit, pdu, null, options);
    }

    /// <summary>Any other function that only reads, such as 7, 17 or a vendor's own.</summary>
    public ModbusResult Call(
        byte unit,
        byte function,
        ReadOnlySpan<byte> data,
        ReplyRule rule,
        in ExchangeOptions options
    ) => Transact(unit, [function, .. data], rule, options);

    /// <summary>
    /// Names the reads that may go to a unit to rule out a late reply. Their replies should differ in length. Without
    /// this call they are holding register 0, alone and with its neighbour.
    /// </summary>
    public void UseMarkers(byte unit, IEnumerable<HarmlessRead> reads) =>
        _markers[unit] = new Markers(unit, reads, wire.Time);

    /// <summary>
    /// Asks for a sign of life. Even a doubted reply is one, so nothing is done to rule out a late one.
    /// </summary>
    /// <param name="repeatAfter">
    /// Sends the read again after so much silence, for a device that misses a first request. Both share one timeout.
    /// </param>
    public ModbusResult Probe(byte unit, HarmlessRead read, in ExchangeOptions options, TimeSpan? repeatAfter = null)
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

    /// <summary>
    /// Call it before trusting a unit's replies. Its first may be a late one to an earlier master, as before a reload,
    /// and each later reply would then pass for the next request's. A marker ends such a shift, or its timeout does.
    /// </summary>
    public void SkipInheritedReplies(byte unit, in ExchangeOptions options)
    {
        if (!_quarantine.TakeInheritance(unit, options.Timeout))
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

    private static void CheckCount(FunctionCode function, int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(count, function.MaxCount());
    }

    private static byte[] StartWrite(FunctionCode function, int address, int count)
    {
        CheckCount(function, count);
        var pdu = new byte[6 + function.DataLength(count)];
        Pdu.WriteHeader(pdu, function, address, count);
        pdu[5] = (byte)(pdu.Length - 6);
        return pdu;
    }

    /// <summary>A repeat's own time on the wire comes out of the shared timeout, up to a quarter of the rest.</summary>
    private TimeSpan RestOfTimeout(TimeSpan afterLead)
    {
        var sending = wire.Settings.WireTime(framing.FrameLength(ReadPduLength));
        return afterLead - TimeSpan.FromTicks(Math.Min(sending.Ticks, afterLead.Ticks / 4));
    }

    private ModbusResult Transact(byte unit, ReadOnlySpan<byte> request, ReplyRule? rule, in ExchangeOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfZero(unit); // Broadcast: nobody would answer.
        var expected = ExpectedReply.To(unit, request, rule);

        // An urgent write is not prepared. Its reply is doubted instead.
        if (!options.IsUrgent)
        {
            RuleOutLateReplies(expected, request, options);
            LearnEcho(expected, options);
        }

        return Ask(expected, request, options, options.Timeout);
    }

    /// <summary>If this fails, the request goes out all the same, and its reply is doubted.</summary>
    private void RuleOutLateReplies(in ExpectedReply expected, ReadOnlySpan<byte> request, in ExchangeOptions options)
    {
        var wait = expected.Function.IsWrite() ? TimeSpan.Zero : _quarantine.Wait(expected, request);
        if (wait > TimeSpan.Zero)
        {
            wire.Pause(wait);
            betweenExchanges?.Invoke();
        }

        for (
            var sent = 0;
            sent < MostMarkers && _quarantine.CouldMislead(expected, request, isException: false);
            sent++
        )
        {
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
    /// The echo of function 5 or 6 would look like success. That of a read shows whether there is one.
    /// </summary>
    private void LearnEcho(in ExpectedReply expected, in ExchangeOptions options)
    {
        if (wire.Echoes is null && expected.Function is FunctionCode.WriteCoil or FunctionCode.WriteRegister)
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
    /// <param name="patience">How long to wait for the reply now. It is looked out for by the whole timeout.</param>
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
            return Credit(exchange, expected, request, options.Timeout, sentAt);
        }

        if (exchange.WasSent)
        {
            _quarantine.AddUnanswered(expected, request, options.Timeout, sentAt);
        }

        return ModbusResult.Failure(exchange.Status, exchange.WasSent) with
        {
            Mismatch = ReplyMismatch.Describe(framing, exchange.Rejected.Span, expected),
        };
    }

    private ModbusResult Credit(
        in ExchangeResult exchange,
        in ExpectedReply expected,
        ReadOnlySpan<byte> request,
        TimeSpan timeout,
        long sentAt
    )
    {
        var result = Interpret(exchange.Frame.Span, expected);
        var askedAt = _quarantine.Settle(expected, request, isException: !result.IsOk, timeout, sentAt);
        if (FindForeignRead(exchange.Overheard.Span, request, out var unit) is { } foreign)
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
        Span<byte> pdu = stackalloc byte[ReadPduLength];
        var length = framing.FrameLength(ReadPduLength);
        for (var trailing = 0; trailing <= MostStrayBytes && length + trailing <= overheard.Length; trailing++)
        {
            var frame = overheard[^(length + trailing)..^trailing];
            var isRead = framing.Decode(frame, out unit, pdu) == ReadPduLength && ((FunctionCode)pdu[0]).IsRead();
            if (isRead && !pdu.SequenceEqual(ownRequest))
            {
                return pdu.ToArray();
            }
        }

        return null;
    }

    private ModbusResult Interpret(ReadOnlySpan<byte> frame, in ExpectedReply expected)
    {
        var pdu = _reply.AsMemory(0, framing.Decode(frame, out _, _reply));
        return expected.IsException(_reply[0])
            ? new ModbusResult(ModbusStatus.Exception)
            {
                WasSent = true,
                Exception = (ExceptionCode)_reply[1],
                Data = pdu[2..],
            }
            : new ModbusResult(ModbusStatus.Ok)
            {
                WasSent = true,
                Data = pdu[
                    (
                        expected.Rule is not null ? 1
                        : expected.Function.IsRead() ? 2
                        : 3
                    )..
                ],
            };
    }

    private sealed class Scanner(ModbusFraming framing, PortSettings port) : IReplyScanner
    {
        public ExpectedReply Expected { get; set; }

        public int LongestReply => framing.FrameLength(Expected.LongestPdu);

        public TimeSpan LongestPause { get; } = framing.LongestPause(port);

        public Scan Scan(ReadOnlySpan<byte> received) => framing.Scan(received, Expected);
    }
}
