using Gateway.Engine.Commands;
using Gateway.Model;

namespace Gateway.Engine.Audit;

/// <summary>
/// Keeps one command's audit record up to date. The record is saved when the command has to wait, when it is accepted
/// (the intent), when it has a result, and when that result is published. Every wait for the disk has a timeout, so a
/// disk that hangs counts as one that fails.
/// </summary>
internal sealed class CommandAuditWriter
{
    // A refused command can be of any size, so only its first writes and the start of its texts are kept.
    private const int MaxRefusedWrites = 8;
    private const int MaxTextLength = 512;
    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan CommandTimeout = TimeSpan.FromSeconds(5);
    private readonly AuditLog _audit;
    private readonly TimeProvider _time;
    private readonly bool _isStop;
    private readonly Func<IReadOnlyList<AuditedWrite>> _readAllWrites;
    private TimeSpan _stopTimeLeft = StopTimeout;
    private volatile AuditEntry _entry;

    /// <summary>Continues a record that an earlier run left open.</summary>
    public CommandAuditWriter(AuditEntry entry, AuditLog audit, TimeProvider time)
    {
        _entry = entry;
        _audit = audit;
        _time = time;
        _readAllWrites = () => entry.Record.Writes;
    }

    public CommandAuditWriter(Command command, bool isStop, Plant plant, AuditLog audit)
        : this(NewEntry(command, plant), audit, plant.Time)
    {
        _isStop = isStop;
        _readAllWrites = () => ReadWrites(command, plant, ValidatedCommand.MaxWrites);
    }

    public AuditRecord Record => _entry.Record;

    /// <summary>Whether this is the first command with its id.</summary>
    public bool OwnsId => _entry.ContentHash is not null;

    public bool IsUnpublished => _entry.IsUnpublished;

    public Refusal DescribeFailure() =>
        new(
            CommandReasons.AuditFailed,
            $"The command cannot be recorded, so only stops pass. {_audit.Store.Fault ?? "The disk does not answer."}"
        );

    public async Task<IdLookup> FindOwnerAsync(string id)
    {
        var lookup = _audit.FindOwnerAsync(id);
        var isAnswered = await WaitBeforeWriteAsync(lookup);
        return isAnswered ? await lookup : IdLookup.Failed;
    }

    public void OwnId(long contentHash) => _entry = _entry with { ContentHash = contentHash };

    public void MarkRepeat() => _entry = _entry with { Record = Record with { Verdict = Verdict.Repeated } };

    /// <summary>Saves the record without waiting, so that the command gets a result even after a crash.</summary>
    public void RecordWaiting() => _ = _audit.SaveAsync(_entry, durable: false);

    /// <returns>Whether the intent has been flushed to the disk.</returns>
    public async Task<bool> RecordIntentAsync()
    {
        var saved = SaveAsync(Record with { Verdict = Verdict.Accepted, Writes = _readAllWrites() });
        var isAnswered = await WaitBeforeWriteAsync(saved);
        return isAnswered && await saved;
    }

    public Task RecordResultAsync(CommandResult result)
    {
        // A record from an earlier run may have its result, and only lack its publication.
        if (Record.Result is not null)
        {
            return Task.CompletedTask;
        }

        var saved = SaveAsync(
            Record with
            {
                Verdict = VerdictOf(result),
                Result = result,
                Finished = _time.GetUtcNow(),
            }
        );
        return WaitUnlessDiskHangsAsync(saved);
    }

    /// <summary>Notes that the result need not be published again, however late the outbox says so.</summary>
    /// <param name="published">Ends with whether the outbox has stored the result.</param>
    public Task RecordPublishedAsync(Task<bool> published) => WaitUnlessDiskHangsAsync(MarkPublishedAsync(published));

    private static AuditEntry NewEntry(Command command, Plant plant)
    {
        var record = new AuditRecord(
            plant.Time.GetUtcNow(),
            Names.Of(command.Source.Kind),
            Shorten(command.Source.Peer),
            Shorten(command.Device),
            ReadWrites(command, plant, MaxRefusedWrites)
        )
        {
            Id = command.Id,
            Mode = command.Mode,
        };
        return new AuditEntry(new AuditRow(), record, IsUnpublished: command.Source.ResultsGoToOutbox);
    }

    private static List<AuditedWrite> ReadWrites(Command command, Plant plant, int maxCount)
    {
        var device = plant.FindDevice(command.Device);
        List<AuditedWrite> writes = [];
        foreach (var write in command.Writes.Take(maxCount))
        {
            var tag = device?.FindTag(write.Tag);
            var old = tag is null ? TagValue.Null : device!.Read(tag).Reading.Value;
            var value = write.Value.Kind == ValueKind.Text ? TagValue.Of(Shorten(write.Value.AsText)) : write.Value;
            writes.Add(new AuditedWrite(Shorten(write.Tag), old, value));
        }

        return writes;
    }

    private static string Shorten(string text)
    {
        if (text.Length <= MaxTextLength)
        {
            return text;
        }

        var length = char.IsHighSurrogate(text[MaxTextLength - 1]) ? MaxTextLength - 1 : MaxTextLength;
        return $"{text[..length]}…";
    }

    private Verdict VerdictOf(CommandResult result)
    {
        if (Record.Verdict == Verdict.Repeated)
        {
            return Verdict.Repeated;
        }

        return result.Status == CommandStatus.Rejected ? Verdict.Refused : Verdict.Accepted;
    }

    // Only a write waits for the disk to flush, so a flood of refusals neither wears it nor holds up an intent.
    private Task<bool> SaveAsync(AuditRecord record)
    {
        _entry = _entry with { Record = record };
        return _audit.SaveAsync(_entry, durable: record.IsWrite, countIfDropped: record.Result is not null);
    }

    private async Task MarkPublishedAsync(Task<bool> published)
    {
        if (await published)
        {
            _entry = _entry with { IsUnpublished = false };
            _ = _audit.SaveAsync(_entry, durable: false);
        }
    }

    // A stop goes out without the disk's answer, so all its waits share one budget. Any other command is refused
    // without that answer, so it gives a stalled disk time to return.
    private async Task<bool> WaitBeforeWriteAsync(Task answer)
    {
        if (!_isStop)
        {
            return await answer.EndsWithin(CommandTimeout, _time);
        }

        var startedAt = _time.GetTimestamp();
        var hasEnded = await answer.EndsWithin(_stopTimeLeft, _time, _audit.Store.Disk.Hanging);
        _stopTimeLeft -= _time.GetElapsedTime(startedAt);
        return hasEnded;
    }

    private Task<bool> WaitUnlessDiskHangsAsync(Task stored) =>
        stored.EndsWithin(_isStop ? StopTimeout : CommandTimeout, _time, _audit.Store.Disk.Hanging);
}
