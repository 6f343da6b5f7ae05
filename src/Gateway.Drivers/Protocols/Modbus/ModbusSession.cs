using Gateway.Modbus;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Modbus;

/// <summary>
/// Transactions with one device, at the profile's addresses. Each first gives way to more urgent work.
/// Reads are repeated, and end in a reply or <see cref="DeviceLostException"/>; writes go out once. Protected ranges
/// are masked in traces.
/// </summary>
internal sealed class ModbusSession(LineSettings line, ModbusClient client, IDeviceContext context)
{
    private const int BusyRepeats = 3;
    private const int MostDoubtedReplies = 8;
    private const int MostWaitsBehindOtherUnits = 8;
    private static readonly TimeSpan BusyPause = TimeSpan.FromMilliseconds(50);
    private readonly byte _unit = (byte)context.Settings.Address;
    private readonly ModbusLimits _limits = context.Settings.Profile.Modbus;
    private readonly AddressRange[] _protected = [.. context.Settings.Profile.Modbus.Protected];
    private readonly List<AddressRange> _expectedSilences = [];
    private bool _mustSkipInherited;
    private bool _hasPiledUpDoubts;

    /// <summary>The message of a <see cref="DeviceLostException"/> when nothing at all came back.</summary>
    public static string SilenceCause => new ExchangeResult(ExchangeStatus.Silence).Cause;

    /// <summary>Some devices refuse a write in this way, and others acknowledge it. Only a read tells which.</summary>
    public static WriteOutcome AnsweredOtherValue { get; } =
        WriteOutcome.Refused("The device answered with another value than the one written.");

    public LineSettings Line => line;

    public IDeviceContext Context => context;

    /// <summary>How many reads have gone unanswered.</summary>
    public long Silences { get; private set; }

    /// <summary>
    /// Asked before a silent read's last repeat. It may send a probe, and returns true if that is ignored too. The
    /// probe has then taken the repeat's place, so that a dead device costs no more than its repeats.
    /// </summary>
    public Func<AddressRange, bool> IgnoresProbe { get; set; } = static _ => false;

    /// <param name="repeat">False for a read that consumes what it reads.</param>
    public RawRead Read(AddressRange range, bool repeat = true)
    {
        var result = Ask(
            () => client.Read(_unit, range.Table.ReadFunction(), OnWire(range), range.Count, Options(range)),
            repeat,
            range
        );
        if (!result.IsOk)
        {
            return new RawRead(null, (byte)result.Exception);
        }

        var values = range.IsBits ? BitsOf(result, range.Count) : result.ToRegisters();
        return new RawRead(values) { AskedAt = result.AskedAt };
    }

    /// <summary>
    /// Until disposed, this read is not repeated, and its silence does not count as a possible restart.
    /// </summary>
    public IDisposable ExpectSilence(AddressRange range)
    {
        _expectedSilences.Add(range);
        return new ExpectedSilence(_expectedSilences, range);
    }

    /// <summary>See <see cref="ModbusClient.Probe"/>.</summary>
    /// <returns>Why there was no sign of life, or null if there was one.</returns>
    public string? Probe(AddressRange range, TimeSpan? repeatAfter)
    {
        context.GiveWay();
        var result = client.Probe(_unit, ToHarmlessRead(range), Options(range), repeatAfter);
        if (result.IsFromDevice || result.IsDoubted)
        {
            return null;
        }

        Silences++;
        return result.Cause;
    }

    /// <summary>
    /// If the device answers no marker, each lost reply adds a repeat to every read that follows. Only a silence in
    /// which every late reply would have come ends that.
    /// </summary>
    public void WaitOutDoubts()
    {
        if (_hasPiledUpDoubts)
        {
            _hasPiledUpDoubts = false;
            context.Explain("pausing until every late reply must have come, since its replies cannot be told apart.");
            Wait(ModbusClient.LatestReply(context.Settings.Timeout) + context.Settings.Timeout);
        }
    }

    /// <summary>See <see cref="ModbusClient.UseMarkers"/>.</summary>
    public void UseMarkers(IEnumerable<AddressRange> ranges) => client.UseMarkers(_unit, ranges.Select(ToHarmlessRead));

    public RawRead ReadHolding(int address, int count, bool repeat = true) =>
        Read(new AddressRange(ModbusTable.Holding, address, count), repeat);

    /// <summary>Any other function that only reads.</summary>
    /// <returns>Ok or Exception. Its data is good until the line's next transaction.</returns>
    public ModbusResult Call(byte function, byte[] data, ReplyRule rule, bool repeat = true) =>
        Ask(() => client.Call(_unit, function, data, rule, Options(null)), repeat);

    /// <summary>Sends one write, once. A lost reply is an outcome, not an exception.</summary>
    /// <param name="permit">
    /// Used by this frame, unless an earlier one used it. Null for housekeeping, and for a frame that only prepares.
    /// </param>
    public WriteOutcome Write(
        ModbusTable table,
        int address,
        ushort[] values,
        WritePermit? permit,
        WriteFunction? function = null,
        bool secret = false
    )
    {
        context.GiveWay();
        return Send(table, address, values, permit, function, secret, isUrgent: permit is { IsStop: true });
    }

    /// <summary>As <see cref="Write"/>, but withdrawn if the condition is false just before the first byte.</summary>
    public WriteOutcome WriteIf(
        AddressRange range,
        ushort[] values,
        WritePermit permit,
        WriteFunction function,
        Func<bool> condition
    )
    {
        context.GiveWay();
        return Send(range.Table, range.Address, values, permit, function, secret: false, permit.IsStop, condition);
    }

    /// <summary>
    /// Writes what rests on the last read. Only other devices' stops and watchdogs may come between the two.
    /// </summary>
    /// <param name="condition">Asked just before the first byte. If it is false, the write is withdrawn.</param>
    public WriteOutcome WriteAfterRead(
        AddressRange range,
        ushort[] values,
        WritePermit permit,
        WriteFunction function,
        Func<bool> condition
    )
    {
        context.GiveWayBetweenRepeats();
        if (context.StopIsWaiting && !permit.IsStop)
        {
            context.GiveWay();
        }

        return Send(range.Table, range.Address, values, permit, function, secret: false, permit.IsStop, condition);
    }

    /// <summary>Sends a secret that a stop may need first, as urgently as the stop itself.</summary>
    public WriteOutcome UnlockForStop(int address, ushort[] secret)
    {
        context.GiveWay();
        return Send(ModbusTable.Holding, address, secret, permit: null, function: null, secret: true, isUrgent: true);
    }

    /// <summary>Writes the device's local time, taken after other work has had its turn. A failure is logged.</summary>
    public WriteOutcome SetClock(int address, Func<DateTime, ushort[]> encode)
    {
        context.GiveWay();
        var now = context.Settings.ToDeviceClock(context.Time.GetUtcNow());
        var outcome = Send(ModbusTable.Holding, address, encode(now), permit: null, function: null, secret: false);
        var isSet = outcome.Status == WriteStatus.Done;
        context.Notice("clock", isSet ? null : $"its clock could not be set. {outcome.Message}");
        return outcome;
    }

    /// <summary>Lets time pass. Other work uses the line meanwhile, which can make the wait longer.</summary>
    public void Wait(TimeSpan duration) => context.Wait(duration);

    private WriteOutcome Send(
        ModbusTable table,
        int address,
        ushort[] values,
        WritePermit? permit,
        WriteFunction? function,
        bool secret,
        bool isUrgent = false,
        Func<bool>? condition = null
    )
    {
        if (permit is null && !secret && !context.IsIdentified)
        {
            return WriteOutcome.NotSent(Reasons.WrongDevice, "The device has not met its profile's identity yet.");
        }

        var range = new AddressRange(table, address, values.Length);
        var single = values.Length == 1 && (function ?? _limits.WriteFunction) != WriteFunction.Multiple;
        var options = Options(range) with { LastCheck = () => condition?.Invoke() != false && MayGoOut(permit) };
        options = options with { Secret = options.Secret || secret, IsUrgent = isUrgent };
        var result = (range.IsBits, single) switch
        {
            (true, true) => client.WriteCoil(_unit, OnWire(range), values[0] != 0, options),
            (true, false) => client.WriteCoils(_unit, OnWire(range), [.. values.Select(value => value != 0)], options),
            (false, true) => client.WriteRegister(_unit, OnWire(range), values[0], options),
            (false, false) => client.WriteRegisters(_unit, OnWire(range), values, options),
        };
        if (result.IsOk && single && !IsEcho(result, range, values[0]))
        {
            return AnsweredOtherValue;
        }

        return ToOutcome(result);
    }

    private WriteOutcome ToOutcome(in ModbusResult result)
    {
        if (result.IsOk)
        {
            return WriteOutcome.Done;
        }

        if (result.Status == ModbusStatus.Cancelled)
        {
            return WriteOutcome.Withdrawn;
        }

        if (!result.WasSent)
        {
            return WriteOutcome.NotSent(NotSentReasons.DeviceOffline, $"The write was not sent: {result.Cause}.");
        }

        // Two exceptions are no refusal: with one the device has begun, and with the other a bridge heard nothing back.
        var mayHaveActed = result.Exception is ExceptionCode.Acknowledge or ExceptionCode.TargetSilent;
        if (result.Status == ModbusStatus.Exception && (!mayHaveActed || IsBusy(result)))
        {
            return WriteOutcome.Refused($"The write was refused: {result.Cause}.");
        }

        return WriteOutcome.Unknown($"The write was sent, but {result.Cause}.");
    }

    /// <summary>See <see cref="ModbusClient.SkipInheritedReplies"/>.</summary>
    public void SkipInheritedReplies()
    {
        _mustSkipInherited = false;
        context.GiveWay();
        client.SkipInheritedReplies(_unit, Options(null));
    }

    /// <summary>For a write that goes out before the device has connected, and is then read back.</summary>
    public void SkipInheritedRepliesBeforeNextRead() => _mustSkipInherited = true;

    private ModbusResult Ask(Func<ModbusResult> request, bool repeat, AddressRange? range = null)
    {
        var expectsSilence = range is not null && _expectedSilences.Contains(range.Value);
        if (_mustSkipInherited)
        {
            SkipInheritedReplies();
        }

        var failures = 0;
        var refusals = 0;
        var doubts = 0;
        var waitsBehindOthers = 0;
        var wasOverdue = false;
        while (true)
        {
            context.GiveWay();
            var result = request();
            if (repeat && result.IsDoubted && doubts < MostDoubtedReplies)
            {
                context.Explain("repeating a read, since the reply may belong to an earlier request.");
                doubts++;
                _hasPiledUpDoubts |= doubts > 1;
            }
            else if (repeat && result.WaitedBehindOtherUnit && waitsBehindOthers < MostWaitsBehindOtherUnits)
            {
                // The converter was busy with a silent unit, so this timeout says nothing about this device.
                context.Explain("repeating a read, since it may have waited behind a request to a silent unit.");
                waitsBehindOthers++;
            }
            else if (!result.IsFromDevice)
            {
                if (!expectsSilence)
                {
                    Silences++;
                }

                failures++;
                if (!repeat || expectsSilence || failures > line.Retries)
                {
                    throw new DeviceLostException(result.Cause);
                }

                var isLastRepeatNext = failures == line.Retries && result.Status == ModbusStatus.Timeout;
                if (isLastRepeatNext && range is not null && IgnoresProbe(range.Value))
                {
                    throw new DeviceLostException(result.Cause) { IgnoredProbe = true };
                }

                if (context.IsExplaining)
                {
                    context.Explain(
                        $"repeating a read ({failures} of {line.Retries}), since it failed: {result.Cause}."
                    );
                }
            }
            else if (repeat && result.IsOverdue && !wasOverdue)
            {
                context.Explain("repeating a read, since the reply lay in the port while the gateway was paused.");
                wasOverdue = true;
            }
            else if (repeat && IsBusy(result) && refusals < BusyRepeats)
            {
                context.Explain("repeating a read after a pause, since it answers that it is busy.");
                refusals++;
                Wait(BusyPause);
            }
            else
            {
                _hasPiledUpDoubts &= doubts > 0;
                context.Answered(result.AskedAt);
                return result;
            }
        }
    }

    private static ushort[] BitsOf(in ModbusResult result, int count)
    {
        var values = new ushort[count];
        for (var i = 0; i < count; i++)
        {
            values[i] = Convert.ToUInt16(result.Bit(i));
        }

        return values;
    }

    /// <summary>Whether the reply to a write of one coil or register carries the value that was written.</summary>
    private static bool IsEcho(in ModbusResult result, AddressRange range, ushort written)
    {
        var answered = result.Register(0);
        return range.IsBits ? (answered != 0) == (written != 0) : answered == written;
    }

    private static bool MayGoOut(WritePermit? permit) => permit is null || permit.IsUsed || permit.TryUse();

    private bool IsBusy(in ModbusResult result) =>
        result.Status == ModbusStatus.Exception && _limits.BusyCodes.Contains((byte)result.Exception);

    private HarmlessRead ToHarmlessRead(AddressRange range) =>
        new(range.Table.ReadFunction(), OnWire(range), range.Count);

    private int OnWire(AddressRange range) => context.Settings.ToWire(range).Address;

    private ExchangeOptions Options(AddressRange? range) =>
        new(context.Settings.Timeout, context.Settings.Gap)
        {
            Secret = _protected.Length > 0 && range is { } own && Array.Exists(_protected, own.Overlaps),
        };

    private sealed class ExpectedSilence(List<AddressRange> ranges, AddressRange range) : IDisposable
    {
        public void Dispose() => ranges.Remove(range);
    }
}
