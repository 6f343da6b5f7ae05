using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>
/// The master of one IEC 60870-5-103 relay: resets and interrogates it, and hands each ASDU to the part that it
/// concerns.
/// </summary>
internal sealed class Iec103Driver : IDeviceDriver, IStationProtocol
{
    private readonly IDeviceContext _context;
    private readonly StationSession _session;
    private readonly StationPoller _poller;
    private readonly RelayMap _map;
    private readonly RelayModes _modes;
    private readonly ObjectWatch _watch;
    private readonly Housekeeping _due;
    private readonly RelayEvents _events;
    private readonly RelayMeasurands _measurands;
    private readonly RelayCommands _commands;
    private readonly RelayDisturbances _disturbances;
    private readonly RawEvents _rawEvents;

    // The number of the last interrogation, which comes back in its answers.
    private byte _scan;
    private long _scanAskedAt;
    private bool _hasEverAnswered;
    private bool _hasScanBegun;

    public Iec103Driver(IDeviceContext context, StationLine line)
    {
        _context = context;
        _session = new StationSession(context, line, this);
        _session.Evidence.RestsOnInterrogations = true;
        _poller = new StationPoller(context, _session, this);
        _map = new RelayMap(context.Settings);
        _watch = new ObjectWatch(context);
        _due = new Housekeeping(context);
        _modes = new RelayModes(context, _map, _due);
        _events = new RelayEvents(context, _map, _modes, _watch, _due);
        _measurands = new RelayMeasurands(context, _map, _modes);
        _commands = new RelayCommands(context, _session, _map);
        _rawEvents = new RawEvents(context);
        _disturbances = new RelayDisturbances(context, _session, _map, _poller.Job);
        Jobs = [_poller.Job, _disturbances.Job];
        foreach (var tag in context.Settings.Profile.Tags)
        {
            if (tag.Layout.Inf is not null && !RelayMap.IsMeasurand(tag))
            {
                _watch.Add(tag, lasts: true);
            }
        }
    }

    public IReadOnlyList<DriverJob> Jobs { get; }

    public TimeSpan? Watchdog => _context.Settings.Watchdog;

    public bool AwaitsAnswer { get; private set; }

    private byte CommonAddress => (byte)_context.Settings.CommonAddress;

    public void Connect()
    {
        _session.Connect();
        _events.Log.Reconnected();

        StartAfresh();
    }

    /// <summary>
    /// IEC 103 cannot ask for one value, but the relay reports every change. Only a missing state needs an
    /// interrogation.
    /// </summary>
    public void Read(IReadOnlyList<TagDefinition> tags)
    {
        if (tags.Any(tag => !RelayMap.IsMeasurand(tag) && _context.Get(tag).Quality == Quality.Bad))
        {
            _due.Interrogation.MakeDue();
        }

        _poller.CatchUp(_context.Time.GetTimestamp());
    }

    public WriteOutcome Write(WritePermit permit) => _commands.Write(permit);

    public WriteOutcome StopUnconnected(WritePermit permit)
    {
        _session.ConnectForStop();
        _events.Log.Reconnected();
        return Write(permit);
    }

    public void KeepAlive() => _session.KeepAlive();

    public void PollSoon() => _context.RunSoon(_poller.Job);

    public int? CommonAddressOf(ReadOnlySpan<byte> asdu) => RelayAsdu.CommonAddressOf(asdu);

    public bool IsCyclic(ReadOnlySpan<byte> asdu) => RelayAsdu.CauseOf(asdu) == RelayCause.Cyclic;

    public bool SendDueRequest()
    {
        _measurands.Expire();
        if (AwaitsAnswer && _due.Patience.IsDue)
        {
            EndInterrogation(finished: false);
        }

        if (_due.ClockIsDue())
        {
            return _due.SetClock(
                _session,
                RelayRequests.ClockSync(CommonAddress, _context.Time.GetUtcNow(), _context.Settings.TimeZone)
            );
        }

        if (_disturbances.SendDueOrder())
        {
            return true;
        }

        return !AwaitsAnswer && _due.Interrogation.IsDue && TryInterrogate();
    }

    public bool AskForSignOfLife()
    {
        _due.Interrogation.MakeDue();
        return false;
    }

    public void SignOfLifeMissed() { }

    public int? Receive(ReadOnlyMemory<byte> bytes)
    {
        var parsed = RelayAsdu.Parse(bytes, out var asdu);
        var isCyclic = !asdu.Bytes.IsEmpty && IsCyclic(asdu);
        if (parsed == AsduParse.Valid)
        {
            Dispatch(asdu);
        }
        else
        {
            var kind = parsed == AsduParse.UnknownType ? "unknown_asdu" : "unusable_asdu";
            _rawEvents.Announce(kind, bytes.Span, recurs: isCyclic || asdu.Bytes.IsEmpty);
        }

        return isCyclic ? (asdu.Information << 8) | (int)asdu.Type : null;
    }

    // In test mode, measurands come with that cause instead of their own.
    private static bool IsCyclic(in RelayAsdu asdu)
    {
        var hasMeasurands = asdu.Type is RelayAsduType.Measurands1 or RelayAsduType.Measurands2 or RelayAsduType.Floats;
        return asdu.Cause == RelayCause.Cyclic || (hasMeasurands && asdu.Cause == RelayCause.TestMode);
    }

    private static TagValue ValueOf(RelayIdentity identity, string field) =>
        field switch
        {
            "manufacturer" => TagValue.Of(identity.Manufacturer),
            "software" => TagValue.Of(identity.Software),
            "level" => TagValue.Of(identity.CompatibilityLevel),
            _ => TagValue.Null,
        };

    private bool TryInterrogate()
    {
        var now = _context.Time.GetTimestamp();
        _scan++;
        if (_session.TrySend(RelayRequests.Interrogation(CommonAddress, _scan)) is null)
        {
            return false;
        }

        AwaitsAnswer = true;
        _scanAskedAt = now;
        _hasScanBegun = false;
        _watch.BeginRound();
        _due.Interrogation.Done();
        _due.Patience.Done();
        _context.Explain("the general interrogation has been sent.");
        return true;
    }

    private long TrueAtOfEvent(in RelayAsdu asdu)
    {
        var answersScan = asdu.Cause == RelayCause.Interrogation && asdu.ReadEvent().Reference == _scan;
        if (answersScan)
        {
            return _session.Evidence.Answered(_scanAskedAt);
        }

        return _session.TrueAtOf(isCyclic: false);
    }

    private void Dispatch(in RelayAsdu asdu)
    {
        if (asdu.Cause == RelayCause.Interrogation)
        {
            _hasScanBegun = true;
            _due.Patience.Done();
        }

        switch (asdu.Type)
        {
            case RelayAsduType.Event when asdu.Cause is RelayCause.Command or RelayCause.CommandRefused:
                _commands.Receive(asdu);
                break;
            case RelayAsduType.Event or RelayAsduType.FaultEvent:
                _events.Receive(asdu, TrueAtOfEvent(asdu));
                break;
            case RelayAsduType.Measurands1 or RelayAsduType.Measurands2 or RelayAsduType.Floats:
                _measurands.Receive(asdu, _session.TrueAtOf(IsCyclic(asdu)));
                break;
            case RelayAsduType.FaultLocation:
                ReceiveFaultLocation(asdu);
                break;
            case RelayAsduType.DisturbanceList when asdu.CommonAddress == CommonAddress:
                _disturbances.ReceiveList(asdu);
                break;
            case >= RelayAsduType.RecordReady and <= RelayAsduType.TransmissionEnd:
                ReceiveDisturbanceData(asdu);
                break;
            case RelayAsduType.Identification:
                Identify(asdu);
                break;
            case RelayAsduType.InterrogationEnd when AwaitsAnswer && asdu.Body[0] == _scan:
                _session.Evidence.Answered(_scanAskedAt);
                EndInterrogation(finished: true);
                break;
        }
    }

    private void ReceiveFaultLocation(in RelayAsdu asdu)
    {
        var item = asdu.ReadFaultLocation();
        var time = item.Time.ToUtc(_context.Time.GetUtcNow(), _context.Settings.TimeZone);
        _measurands.ReceiveFaultLocation(asdu, item.Value, time, _session.TrueAtOf(isCyclic: false));
        _events.RecordFaultLocation(asdu, item, time);
    }

    private void ReceiveDisturbanceData(in RelayAsdu asdu)
    {
        if (!_disturbances.IsOn || asdu.CommonAddress != CommonAddress)
        {
            _rawEvents.Announce("unknown_asdu", asdu.Bytes.Span, recurs: false);
            return;
        }

        // The answer to an interrogation may be waiting behind a channel.
        _due.Patience.Done();
        _disturbances.Receive(asdu);
    }

    private void Identify(in RelayAsdu asdu)
    {
        var identity = asdu.ReadIdentity();
        _map.Identified(asdu.Function);
        var mismatch =
            $"The relay's common address is {asdu.CommonAddress}, and the device's CommonAddress is {CommonAddress}.";
        _context.Notice("common address", asdu.CommonAddress == CommonAddress ? null : mismatch);
        foreach (var tag in _context.Settings.Profile.Tags)
        {
            if (tag.Vendor.TryGetValue("identity", out var field))
            {
                _context.Set(tag, Reading.Good(ValueOf(identity, field.ToString())));
            }
        }

        if (asdu.Cause is RelayCause.Restart or RelayCause.PowerOn)
        {
            _events.Log.Restarted();
            StartAfresh();
            _context.Announce(CommonEvents.Restart(asdu.Cause == RelayCause.PowerOn ? "power_on" : "other"));
        }
    }

    private void StartAfresh()
    {
        AwaitsAnswer = false;
        _measurands.StartAfresh();
        _disturbances.StartAfresh();
        _modes.Forget();
        _watch.Forget();
        _due.StartAfresh();
    }

    private void EndInterrogation(bool finished)
    {
        AwaitsAnswer = false;
        _context.Notice(
            "interrogation",
            finished ? null : "The relay does not finish the general interrogation. Check CommonAddress."
        );
        _hasEverAnswered |= finished;
        _session.Cyclic.IsSuspect = _hasEverAnswered && !finished;
        _watch.EndRound(finished);
        if (finished)
        {
            _due.InterrogationWorked();
        }
        else if (!_hasScanBegun)
        {
            _due.InterrogationFailed();
        }
    }
}
