using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// The master of one IEC 60870-5-101 station: starts its link, and hands each ASDU to the part that it concerns.
/// </summary>
internal sealed class Iec101Driver : IDeviceDriver, IStationProtocol
{
    // Bounds the cursor, which is written with every event.
    private const int MostEventsRemembered = 64;
    private const int InitialisationCauseBits = 0x7F;
    private readonly IDeviceContext _context;
    private readonly StationSession _session;
    private readonly StationPoller _poller;
    private readonly StationMap _map;
    private readonly ObjectWatch _watch;
    private readonly StationValues _values;
    private readonly Interrogator _interrogator;
    private readonly StationCommands _commands;
    private readonly StationReads _reads;
    private readonly ProtectionEvents _protection;
    private readonly RawEvents _rawEvents;
    private readonly Recurrence _misfitNotice;

    public Iec101Driver(IDeviceContext context, StationLine line, Iec101Dialect? dialect = null)
    {
        _context = context;
        _session = new StationSession(context, line, this, dialect?.QueueDepth);
        _poller = new StationPoller(context, _session, this);
        _map = new StationMap(context.Settings, line.Settings);
        _watch = new ObjectWatch(context);
        var due = new Housekeeping(context);
        _values = new StationValues(context, _map, _watch, due, dialect);
        _protection = new ProtectionEvents(context, _map, due, CreateEventLog(context, line));
        var requests = new Requests(_map.Sizes, context.Settings.CommonAddress);
        var oldAnswers = new OldAnswers(context.Time, _session);
        _interrogator = new Interrogator(context, _session, oldAnswers, requests, _map, _watch, due);
        _commands = new StationCommands(context, _session, requests, _map);
        _reads = new StationReads(context, _session, oldAnswers, requests, _map);
        _rawEvents = new RawEvents(context);
        _misfitNotice = new Recurrence(context.Time, TimeSpan.FromMinutes(1));
        Jobs = [_poller.Job];
        foreach (var tag in context.Settings.Profile.Tags.Where(tag => tag.Layout.Ioa is not null))
        {
            _watch.Add(tag);
        }
    }

    public IReadOnlyList<DriverJob> Jobs { get; }

    public TimeSpan? Watchdog => _context.Settings.Watchdog;

    public bool AwaitsAnswer => _interrogator.IsBusy;

    public void Connect()
    {
        _session.Connect();
        _protection.Log.Reconnected();
        _commands.Confirmations.Reconnected();
        StartAfresh();
    }

    public void Read(IReadOnlyList<TagDefinition> tags)
    {
        var since = _context.Time.GetTimestamp();
        if (_reads.Read(tags))
        {
            return;
        }

        if (tags.Any(tag => !_context.Get(tag).IsGood))
        {
            _interrogator.InterrogateSoon();
        }

        _poller.CatchUp(since);
    }

    public WriteOutcome Write(WritePermit permit) => _commands.Write(permit);

    public WriteOutcome StopUnconnected(WritePermit permit)
    {
        _session.ConnectForStop();
        _protection.Log.Reconnected();
        _commands.Confirmations.Reconnected();
        return Write(permit);
    }

    public void KeepAlive() => _session.KeepAlive();

    public void PollSoon() => _context.RunSoon(_poller.Job);

    public int? CommonAddressOf(ReadOnlySpan<byte> asdu) => Asdu.CommonAddressOf(asdu, _map.Sizes);

    public bool IsCyclic(ReadOnlySpan<byte> asdu) => Asdu.CauseOf(asdu) is Cause.Periodic or Cause.Background;

    public bool ReleaseHeld(bool isDrained) => _values.ReleaseHeld(isDrained);

    public bool SendDueRequest() => _interrogator.SendDueRequest();

    public bool AskForSignOfLife()
    {
        if (_reads.SeemIgnored)
        {
            _interrogator.InterrogateSoon();
        }

        return !_reads.AreIgnored && _reads.AskForSignOfLife();
    }

    public void SignOfLifeMissed()
    {
        // The interrogation tells a station that ignores reads from one whose application has stopped.
        _reads.WentUnanswered();
        _interrogator.InterrogateSoon();
    }

    public int? Receive(ReadOnlyMemory<byte> bytes)
    {
        var parsed = Asdu.Parse(bytes, _map.Sizes, out var asdu);
        var isCyclic = IsCyclic(bytes.Span);
        if (parsed == AsduParse.WrongLength)
        {
            ReportMisfit(bytes, commonAddress: null);
            return null;
        }

        if (parsed == AsduParse.UnknownType)
        {
            _rawEvents.Announce("unknown_asdu", bytes.Span, recurs: isCyclic);
            return isCyclic ? (int)asdu.Type : null;
        }

        if (asdu.CommonAddress == _context.Settings.CommonAddress)
        {
            Dispatch(asdu, isCyclic);
        }
        else
        {
            ReportMisfit(bytes, asdu.CommonAddress);
        }

        return isCyclic ? CycleKeyOf(asdu) : null;
    }

    private static EventLog CreateEventLog(IDeviceContext context, StationLine line)
    {
        if (!line.IsIec104)
        {
            return new EventLog(context, "iec101");
        }

        return new EventLog(context, "iec104", window: Math.Min(line.Settings.Iec104.K, MostEventsRemembered));
    }

    private static int? CycleKeyOf(in Asdu asdu) => asdu.Count > 0 ? (asdu[0].Address << 8) | (int)asdu.Type : null;

    private void Dispatch(in Asdu asdu, bool isCyclic)
    {
        var interrogatedAt = _interrogator.Receive(asdu);
        var readAt = _reads.Receive(asdu);
        _session.Evidence.RestsOnInterrogations = _reads.AreIgnored;
        if (asdu.Kind == ElementKind.Protection)
        {
            _protection.Receive(asdu);
        }
        else if (asdu.IsMonitoring)
        {
            var trueAt = interrogatedAt ?? readAt ?? _session.TrueAtOf(isCyclic);
            _values.Apply(asdu, new Arrival(trueAt, _session.CameInClass2, FindAskedAt(asdu.Cause, readAt)));
        }
        else if (asdu.Type == AsduType.EndOfInitialisation)
        {
            ReceiveRestart(asdu);
        }
        else if (asdu.Kind != ElementKind.None)
        {
            ReceiveCommandMirror(asdu);
        }
    }

    private long? FindAskedAt(Cause cause, long? readAt) =>
        cause switch
        {
            >= Cause.Interrogated => _interrogator.AskedAt,

            // An answer that cannot be dated may be to any earlier read.
            Cause.Request => readAt ?? long.MinValue,
            _ => null,
        };

    private void ReceiveRestart(in Asdu asdu)
    {
        var cause = ((int)asdu[0].Value & InitialisationCauseBits) switch
        {
            0 => "power_on",
            1 => "local_reset",
            2 => "remote_reset",
            _ => "other",
        };
        _commands.Confirmations.Restarted();
        _protection.Log.Restarted();
        StartAfresh();
        _context.Announce(CommonEvents.Restart(cause));
    }

    private void ReceiveCommandMirror(in Asdu asdu)
    {
        if (asdu is { Cause: Cause.Termination, IsRefusal: true })
        {
            // The command was confirmed, and has its result already.
            _rawEvents.Announce("command_aborted", asdu.Bytes.Span, recurs: false);
        }
        else
        {
            _commands.Confirmations.Receive(asdu);
        }
    }

    private void StartAfresh()
    {
        _values.StartAfresh();
        _watch.Forget();
        _reads.StartAfresh();
        _interrogator.StartAfresh();
    }

    private void ReportMisfit(ReadOnlyMemory<byte> bytes, int? commonAddress)
    {
        // Another common address's change is about to be acknowledged, so each is published.
        var recurs = commonAddress is null || IsCyclic(bytes.Span);
        var message = DescribeMisfit(bytes, commonAddress);
        if (_rawEvents.Announce("unusable_asdu", bytes.Span, recurs) && _misfitNotice.IsDue)
        {
            _misfitNotice.Done();
            _context.Notice("field sizes", message);
        }
    }

    private string DescribeMisfit(ReadOnlyMemory<byte> bytes, int? commonAddress)
    {
        var ours = _context.Settings.CommonAddress;
        if (_session.IsIec104 && commonAddress is null)
        {
            return "The station sends an ASDU whose length does not fit its type and the field sizes of IEC 104.";
        }

        if (_session.IsIec104)
        {
            return $"The station sends ASDUs for common address {commonAddress}, and the device has {ours}. "
                + "Correct its Address, or add a device with that Address to the line.";
        }

        // Some ASDUs fit no other sizes. They must not replace the advice that an earlier one gave.
        var advice = SizeAdvice.Instruct(bytes, _map.Sizes, ours) ?? _interrogator.SizeAdvice;
        if (advice is not null)
        {
            _interrogator.SuspectSizes(advice);
            return $"The station answers, but its ASDUs do not fit the line's field sizes. {advice}";
        }

        if (commonAddress is null)
        {
            return "The station sends an ASDU whose length does not fit its type. Check CommonAddress, "
                + "CommonAddressSize, CauseSize and ObjectAddressSize.";
        }

        return $"The station sends ASDUs for common address {commonAddress}, and the device's CommonAddress is {ours}. "
            + "Correct it, or add a device with the same Address and that CommonAddress.";
    }
}
