using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>
/// Empties one of the relay's logs: read the oldest record, store it, acknowledge it.
/// A relay that restarts in between consumes what is read, and an acknowledgement then takes the next record unseen.
/// Both stay in their slots, so an audit of those finds whatever was acknowledged and not stored.
/// </summary>
internal sealed class P220Log(ModbusSession session, P220LogLayout layout, Func<ushort[], DeviceEvent> describe)
{
    private readonly StoredRecords _stored = new(session.Context, layout.Name, layout.Slots);
    private readonly P220LogSlots _slots = new(session, layout);
    private readonly P220CommandWord _commandWord = new(session);
    private bool _needsAudit = true;
    private long? _unauditedSince;

    private IDeviceContext Context => session.Context;

    private bool AuditIsDue => _needsAudit || IsRegularAuditDue;

    private bool IsRegularAuditDue =>
        _unauditedSince is { } since && Context.Time.GetElapsedTime(since) >= Context.Settings.SlowPollInterval;

    public void StartAfresh() => _needsAudit = true;

    public bool HasWork(int status) => layout.IsWaiting(status) || AuditIsDue;

    public void Run(int status)
    {
        if (AuditIsDue)
        {
            var held = Audit();
            if (held is null)
            {
                return;
            }
        }

        if (!layout.IsWaiting(status))
        {
            return;
        }

        if (!CheckWrite(_commandWord.KeepRecords()))
        {
            return;
        }

        // The bound gives the other logs their turn during a storm.
        var taken = 0;
        while (taken < layout.Slots && TakeOldest())
        {
            taken++;
        }
    }

    /// <returns>Whether to go on with the next record.</returns>
    private bool TakeOldest()
    {
        _unauditedSince ??= Context.Time.GetTimestamp();
        var record = ReadOldest();
        if (record is null)
        {
            return false;
        }

        if (record.IsAcknowledged || _stored.Count(record.Key) > 0)
        {
            HandleFamiliar(record);
            return false;
        }

        if (!Store(record))
        {
            return false;
        }

        return CheckWrite(_commandWord.Acknowledge(layout));
    }

    /// <summary>
    /// The oldest record is acknowledged or stored already. Either our acknowledgement never arrived, or the read
    /// consumed it, or it has a twin from the same millisecond. An audit tells which.
    /// </summary>
    private void HandleFamiliar(P220LogRecord record)
    {
        Context.Explain("reading every slot of a log, since its oldest record is stored or acknowledged already.");
        var copies = Audit()?.FindAll(held => held.Key == record.Key);
        if (copies is null || copies.TrueForAll(copy => copy.IsAcknowledged))
        {
            return;
        }

        _unauditedSince = Context.Time.GetTimestamp();
        var isStored = _stored.Count(record.Key) > copies.Count(copy => copy.IsAcknowledged);
        if (!isStored)
        {
            isStored = Store(record);
        }

        if (isStored)
        {
            CheckWrite(_commandWord.Acknowledge(layout));
        }
    }

    private P220LogRecord? ReadOldest()
    {
        try
        {
            return P220LogRecord.From(session.ReadHolding(layout.Oldest, layout.Words, repeat: false));
        }
        catch (DeviceLostException)
        {
            // Silence may be a restart, after which a repeat would consume a record. The next poll tells whether the
            // relay is gone.
            _needsAudit = true;
            return null;
        }
    }

    /// <returns>What the relay holds, or null if the audit must be repeated.</returns>
    private List<P220LogRecord>? Audit()
    {
        _needsAudit = true;
        var held = _slots.ReadAll();
        if (held is null)
        {
            return null;
        }

        // What was acknowledged before our first contact is another master's history.
        var acknowledged = held.Where(record => record.IsAcknowledged)
            .OrderBy(record => P220Time.Decode(record.Words.AsSpan(layout.TimeAt)))
            .ToList();
        if (_stored.IsNew && !_stored.TryAdd(acknowledged.Select(record => record.Key), []))
        {
            return null;
        }

        foreach (var (index, record) in acknowledged.Index())
        {
            var copiesSoFar = acknowledged.Take(index + 1).Count(earlier => earlier.Key == record.Key);
            if (copiesSoFar <= _stored.Count(record.Key))
            {
                continue;
            }

            if (!Store(record))
            {
                return null;
            }
        }

        _needsAudit = false;
        _unauditedSince = null;
        return held;
    }

    private bool Store(P220LogRecord record)
    {
        var hasOverflowed = _slots.AreAllNew(_stored);
        if (hasOverflowed is null)
        {
            return false;
        }

        return _stored.TryAdd([record.Key], [describe(record.Words)], afterGap: hasOverflowed.Value);
    }

    /// <summary>
    /// Reports a refusal. A lost reply needs only a fresh read of the oldest record, which the next poll brings.
    /// </summary>
    /// <returns>Whether the relay acknowledged the write.</returns>
    private bool CheckWrite(WriteOutcome outcome)
    {
        if (outcome.Status == WriteStatus.Failed)
        {
            Context.Notice(
                layout.Name,
                $"its {layout.Name} cannot be collected without a write to its command word. {outcome.Message}"
            );
            return false;
        }

        Context.Notice(layout.Name, null);
        return outcome.Status == WriteStatus.Done;
    }
}
