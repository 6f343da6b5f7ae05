using System.Globalization;
using System.Text.Json.Nodes;
using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>
/// Fetches each new record in the relay's list, and saves it as COMTRADE files. The polls carry the transfer, and a
/// background job uses the disk. The relay may delete a record that is acknowledged, so that comes last.
/// </summary>
internal sealed class RelayDisturbances
{
    private const int Capacity = 8;
    private const int MostTries = 3;
    private static readonly TimeSpan LongestWaitToDrain = TimeSpan.FromSeconds(2);
    private readonly IDeviceContext _context;
    private readonly StationSession _session;
    private readonly RelayMap _map;
    private readonly DriverJob _poll;
    private readonly StoredRecords _stored;
    private readonly Recurrence _patience;
    private readonly Dictionary<string, int> _failures = [];
    private List<RecordedFault> _toTry = [];
    private DisturbanceTransfer? _transfer;
    private bool _mayHaveMissedSome;
    private bool _isSaved;
    private long _heardAt;

    public RelayDisturbances(IDeviceContext context, StationSession session, RelayMap map, DriverJob poll)
    {
        _context = context;
        _session = session;
        _map = map;
        _poll = poll;
        _stored = new StoredRecords(context, "disturbances", Capacity);
        _patience = new Recurrence(context.Time, TimeSpan.FromSeconds(30) + (2 * context.Settings.PollInterval));
        IsOn = context.Settings.Number("disturbance_records") != 0;
        Job = new DriverJob(JobKind.Background, period: null, UseDisk);
    }

    public bool IsOn { get; }

    public DriverJob Job { get; }

    /// <summary>The relay lists its records again with the next interrogation.</summary>
    public void StartAfresh()
    {
        _transfer = null;
        _toTry = [];
    }

    public void ReceiveList(in RelayAsdu asdu)
    {
        _toTry = IsOn ? DisturbanceMessages.ReadList(asdu) : [];
        foreach (var key in _failures.Keys.Except(_toTry.Select(fault => fault.Key)).ToList())
        {
            _failures.Remove(key);
        }

        if (_toTry.Count > 0)
        {
            _context.RunSoon(Job);
        }
    }

    public void Receive(in RelayAsdu asdu)
    {
        _transfer?.Receive(asdu);
        _heardAt = _context.Time.GetTimestamp();
        _patience.Done();
        if (_transfer is { IsComplete: true })
        {
            _context.RunSoon(Job);
        }
    }

    /// <returns>Whether the relay took an order.</returns>
    public bool SendDueOrder()
    {
        if (_transfer is not { } transfer)
        {
            return false;
        }

        if (transfer is { IsComplete: false, Failure: null } && _patience.IsDue)
        {
            transfer.Fail("the relay stopped sending it");
        }

        if (!transfer.Orders.TryPeek(out var next) || MustDrainBefore(next))
        {
            return false;
        }

        var commonAddress = (byte)_context.Settings.CommonAddress;
        var order = DisturbanceMessages.Order(commonAddress, transfer.Fault, next.Order, next.Channel);
        if (_session.TrySend(order) is null)
        {
            return false;
        }

        transfer.Orders.TryDequeue(out _);
        _patience.Done();
        if (_isSaved || transfer.Failure is not null)
        {
            Finish(transfer);
        }

        return true;
    }

    // A channel fills class 1 for seconds, so values would turn stale without a poll of class 2 between two of them.
    private bool MustDrainBefore(PendingOrder next)
    {
        var isDrained = _session.Evidence.DrainedAt >= _heardAt;
        var hasWaitedEnough = _context.Time.GetElapsedTime(_heardAt) > LongestWaitToDrain;
        if (next.Order != DisturbanceOrder.RequestChannel || isDrained || hasWaitedEnough)
        {
            return false;
        }

        _context.RunSoon(_poll);
        return true;
    }

    private void Finish(DisturbanceTransfer transfer)
    {
        var fault = transfer.Fault;
        _transfer = null;
        _toTry.RemoveAll(other => other.Key == fault.Key);
        if (transfer.Failure is { } why)
        {
            _failures[fault.Key] = _failures.GetValueOrDefault(fault.Key) + 1;
            _context.Notice("disturbances", $"Disturbance record {fault.Number} was not saved: {why}.");
        }
        else
        {
            _context.Notice("disturbances", null);
        }

        _context.RunSoon(Job);
    }

    private void UseDisk()
    {
        if (_transfer is { IsComplete: true, Failure: null } complete && !_isSaved)
        {
            SaveAndAcknowledge(complete);
        }
        else if (_transfer is null && _toTry.Count > 0)
        {
            BeginNext();
        }
    }

    private void BeginNext()
    {
        // Reading the cursor waits for the disk, and a poll may bring another list meanwhile.
        var isFirstContact = _stored.IsNew;
        var fresh = isFirstContact ? _toTry : _toTry.FindAll(fault => _stored.Count(fault.Key) == 0);
        _mayHaveMissedSome = !isFirstContact && fresh.Count >= Capacity;
        var next = fresh.Find(fault => _failures.GetValueOrDefault(fault.Key) < MostTries);
        if (next is not null)
        {
            _context.Explain($"fetching disturbance record {next.Number}, which is not stored yet.");
            _transfer = new DisturbanceTransfer(next);
            _isSaved = false;
            _patience.Done();
            _context.RunSoon(_poll);
        }
    }

    private void SaveAndAcknowledge(DisturbanceTransfer transfer)
    {
        if (TrySave(transfer))
        {
            _isSaved = true;
            transfer.Orders.Enqueue(new PendingOrder(DisturbanceOrder.DataReceived));
        }
        else
        {
            transfer.Fail("the disk refused it", DisturbanceOrder.DataNotReceived);
        }

        _context.RunSoon(_poll);
    }

    private bool TrySave(DisturbanceTransfer transfer)
    {
        var fault = transfer.Fault;
        var now = _context.Time.GetUtcNow();
        var sourceTime = fault.Time.ToUtc(now, _context.Settings.TimeZone);
        var comtrade = DisturbanceFiles.ToComtrade(transfer, sourceTime ?? now, _context.Settings, _map);
        var name = string.Create(
            CultureInfo.InvariantCulture,
            $"disturbance-{comtrade.Trigger:yyyyMMdd-HHmmss-fff}-{fault.Number}"
        );
        var fields = new JsonObject
        {
            ["number"] = fault.Number,
            ["gridFault"] = transfer.Header!.GridFault,
            ["trip"] = fault.HasTrip,
            ["test"] = fault.IsTest,
            ["samples"] = comtrade.Samples,
            ["files"] = new JsonArray($"{name}.cfg", $"{name}.dat"),
        };
        return _context.TrySaveFile($"{name}.dat", comtrade.Data())
            && _context.TrySaveFile($"{name}.cfg", comtrade.Configuration())
            && _stored.TryAdd([fault.Key], [new DeviceEvent("disturbance", fields, sourceTime)], _mayHaveMissedSome);
    }
}
