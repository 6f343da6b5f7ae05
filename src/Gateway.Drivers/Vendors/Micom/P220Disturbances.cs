using System.Globalization;
using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>
/// Saves each disturbance record as COMTRADE files. Reading a record may acknowledge it before it is stored,
/// so what is new is decided by our cursor and never by the relay's flags.
/// </summary>
internal sealed class P220Disturbances(ModbusSession session, P220Time time)
{
    private const int Capacity = P220DisturbanceEntry.Capacity;
    private const int EntryWords = 7;
    private const int WaitingBit = 4;
    private const int ListAddress = 0x3D00;
    private const int FrequencyAddress = 0x0104;
    private readonly StoredRecords _stored = new(session.Context, "disturbances", Capacity);
    private readonly Recurrence _check = new(session.Context.Time, session.Context.Settings.SlowPollInterval);

    // Records that could not be read in this round. They wait for the next, so that newer ones get their turn.
    private readonly HashSet<string> _skipped = [];
    private (string Key, P220Recording Recording)? _unsaved;
    private bool _hasFailed;

    private IDeviceContext Context => session.Context;

    public void StartAfresh() => _check.MakeDue();

    // After a failure the relay's flag is ignored until the next regular check. Otherwise an unreadable record would
    // fill the line.
    public bool HasWork(int status) => _check.IsDue || (!_hasFailed && RegisterBits.IsSet(status, WaitingBit));

    /// <summary>Fetches the oldest record that is new, if there is one.</summary>
    public void Run(Action betweenChannels)
    {
        var entries = ReadList();
        var fresh = entries.FindAll(entry => !IsStored(entry, entries));

        // A full recorder at first contact is history. Once a cursor exists, it means that records were missed.
        if (_stored.IsNew && fresh.Count < Capacity)
        {
            _ = _stored.TryAdd([], []);
        }

        var isDiskFailing = false;
        var next = fresh.Find(entry => !_skipped.Contains(entry.Key));
        if (next is not null)
        {
            var recording = Fetch(next, betweenChannels);
            if (recording is null)
            {
                _skipped.Add(next.Key);
            }
            else
            {
                var isAfterGap = fresh.Count == Capacity && !_stored.IsNew;
                isDiskFailing = !Save(next.Key, recording, isAfterGap);
                fresh.Remove(next);
            }
        }

        var hasMore = !isDiskFailing && fresh.Exists(entry => !_skipped.Contains(entry.Key));
        _hasFailed = isDiskFailing || (!hasMore && fresh.Count > 0);
        if (!hasMore)
        {
            EndRound(fresh.Find(entry => _skipped.Contains(entry.Key)));
        }

        _check.Done(againWithin: hasMore ? TimeSpan.Zero : null);
    }

    private void EndRound(P220DisturbanceEntry? unread)
    {
        _skipped.Clear();
        if (unread is null)
        {
            Context.Notice("disturbances", null);
            return;
        }

        Context.Notice(
            "disturbances",
            $"disturbance record {unread.Number} could not be read, or was overwritten meanwhile."
        );
    }

    private bool IsStored(P220DisturbanceEntry entry, List<P220DisturbanceEntry> listed)
    {
        var formerKeys = entry.KeysUnderOtherNumbers.Except(listed.Select(other => other.Key));
        return formerKeys.Prepend(entry.Key).Any(key => _stored.Count(key) > 0);
    }

    // F55: a count, then each record's number, time, cause and acknowledgement, the oldest first.
    private List<P220DisturbanceEntry> ReadList()
    {
        var words = session.ReadHolding(ListAddress, 1 + (Capacity * EntryWords)).Values;
        if (words is null)
        {
            return [];
        }

        var entries = words[1..].Chunk(EntryWords).Take(words[0]);
        return [.. entries.Select((entry, position) => new P220DisturbanceEntry(entry[..^1], position))];
    }

    private P220Recording? Fetch(P220DisturbanceEntry entry, Action betweenChannels)
    {
        if (_unsaved?.Key == entry.Key)
        {
            return _unsaved.Value.Recording;
        }

        _unsaved = null;
        Context.Explain($"downloading disturbance record {entry.Number}, which is not stored yet.");
        foreach (var place in entry.Places)
        {
            var recording = P220Recording.Download(session, place, entry.Describes, betweenChannels);
            var isStillListed = ReadList().Exists(listed => listed.Key == entry.Key);
            if (!isStillListed)
            {
                return null;
            }

            if (recording is not null)
            {
                _unsaved = (entry.Key, recording);
                return recording;
            }
        }

        return null;
    }

    private bool Save(string key, P220Recording recording, bool afterGap)
    {
        var sourceTime = time.ToUtc(recording.End);
        var end = sourceTime?.UtcDateTime ?? P220Time.Decode(recording.End);
        var comtrade = recording.ToComtrade(Context.Settings, end, ReadNominalFrequency());
        var name = string.Create(
            CultureInfo.InvariantCulture,
            $"disturbance-{end:yyyyMMdd-HHmmss-fff}-{recording.Number}"
        );
        var fields = new JsonObject
        {
            ["number"] = recording.Number,
            ["cause"] = P220LogEvents.NameOf(Context.Settings.Profile, "disturbance_causes", recording.Cause),
            ["samples"] = comtrade.Samples,
            ["files"] = new JsonArray($"{name}.cfg", $"{name}.dat"),
        };
        if (!Context.TrySaveFile($"{name}.dat", comtrade.Data()))
        {
            return false;
        }

        if (!Context.TrySaveFile($"{name}.cfg", comtrade.Configuration()))
        {
            return false;
        }

        if (!_stored.TryAdd([key], [new DeviceEvent("disturbance", fields, sourceTime)], afterGap))
        {
            return false;
        }

        _unsaved = null;
        return true;
    }

    private int ReadNominalFrequency() => session.ReadHolding(FrequencyAddress, 1).Values is [60] ? 60 : 50;
}
