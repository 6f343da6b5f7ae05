using Gateway.Engine.Audit;
using Gateway.Engine.Storage;
using Gateway.Engine.Threading;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Commands;

/// <summary>
/// The only way to write to a device. It gives every command one result, and executes no id twice.
/// </summary>
/// <remarks>
/// A command takes these steps. An invalid one skips steps 3 and 5, and a repeat skips step 5.
/// <list type="number">
/// <item><see cref="ValidatedCommand"/> checks what does not depend on the moment: permission, tags and values.</item>
/// <item>
/// <see cref="OpenCommandLimit"/> admits it. In a flood or a shutdown it is turned away instead, and only counted.
/// </item>
/// <item>
/// It becomes a <see cref="PendingCommand"/>, which has a deadline and a place in <see cref="DeviceCommandQueues"/>.
/// </item>
/// <item>
/// <see cref="CommandIds"/> looks its id up. A repeat gets the first command's result, whatever that was.
/// </item>
/// <item>
/// <see cref="Dispatcher"/> waits for its turn, runs the <see cref="GuardChecks"/>, stores the intent in the audit,
/// and gives the line a permit for one write. The permit runs the checks again just before the first byte.
/// </item>
/// <item>
/// <see cref="CommandAuditWriter"/> stores the result, which then goes to the <see cref="IResultOutbox"/> if the
/// source wants it there, and to the caller.
/// </item>
/// </list>
/// The intent is on the disk before the write is sent. So after a crash a record with an intent and no result ends as
/// "unknown", one without an intent ends as "rejected", and neither is sent again.
/// <para>
/// A stop command writes a value that the profile lists under "stop". It does not wait for its turn, cancels the
/// device's earlier commands, and is sent even if the device is offline or the audit fails. That is the one exception
/// to "no id twice": a stop that the audit could not look up or store is known only in memory.
/// <see cref="ValidatedCommand.LooksLikeStop"/> lists all that is different for a stop.
/// </para>
/// </remarks>
public sealed class Guard : ICommandGuard, IAsyncDisposable
{
    /// <summary>
    /// How many commands may be open for each kind of source, so that a flood on one leaves the others alone. Stop
    /// commands are admitted up to twice this number.
    /// </summary>
    public const int MaxOpen = 1024;

    private static readonly TimeSpan ShutdownTimeout = TimeSpan.FromSeconds(15);
    private readonly Plant _plant;
    private readonly IResultOutbox _outbox;
    private readonly ILogger _log;
    private readonly AuditLog _audit;
    private readonly WriteLedger _ledger;
    private readonly Dispatcher _dispatcher;
    private readonly OpenCommandLimit _openCommands = new(MaxOpen);
    private readonly DeviceCommandQueues _queues = new();
    private readonly CommandIds _ids = new();
    private readonly long[] _resultCounts = new long[Enum.GetValues<CommandStatus>().Length];

    /// <summary>
    /// Opens the audit in the plant's data folder, which must exist, and ends the commands that a crash left open.
    /// </summary>
    /// <exception cref="IOException">A newer gateway wrote the audit.</exception>
    public Guard(Plant plant, IResultOutbox outbox, ILoggerFactory logging)
        : this(plant, outbox, logging, SystemThreads.Instance) { }

    /// <inheritdoc cref="Guard(Plant, IResultOutbox, ILoggerFactory)"/>
    /// <param name="disk">Shared with the folder's other users, so that a hang that one meets is known to all.</param>
    public Guard(Plant plant, IResultOutbox outbox, DiskWatch disk, ILoggerFactory logging)
        : this(plant, outbox, logging, SystemThreads.Instance, disk) { }

    /// <param name="threads">Null does the audit's work in the caller.</param>
    /// <param name="disk">Null watches only the audit's own calls.</param>
    internal Guard(Plant plant, IResultOutbox outbox, ILoggerFactory logging, IThreads? threads, DiskWatch? disk = null)
    {
        _plant = plant;
        _outbox = outbox;
        _log = logging.CreateLogger("Commands");
        _ledger = new WriteLedger(plant);
        _dispatcher = new Dispatcher(plant, _queues, _ledger, _log);

        disk ??= new DiskWatch(plant.Time, _log);
        var store = new AuditStore(plant.Site.DataDirectory, disk, _log, () => plant.Site.Commands.AuditRecords);
        _audit = new AuditLog(store, plant.Time, threads);
        _audit.Start(RestoreEarlierRuns);
    }

    /// <summary>Why the audit cannot be written, in which case only stops pass. Null while all is well.</summary>
    public string? AuditFault => _audit.Store.Fault;

    /// <summary>How many commands since the start have no record of their own in the audit.</summary>
    public long UnrecordedCount => _audit.UnrecordedTotal;

    internal AuditStore Store => _audit.Store;

    /// <summary>How many results had this status since the start.</summary>
    public long CountOf(CommandStatus status) => Volatile.Read(ref _resultCounts[(int)status]);

    public void CountDropped() => _audit.CountUnrecorded();

    public async Task<CommandResult> SubmitAsync(Command command)
    {
        var isValid = ValidatedCommand.TryCreate(command, _plant, out var validated, out var whyInvalid);
        var isOperatingStop = isValid && validated!.LooksLikeStop && command.Operates;
        if (!_openCommands.TryAdmit(command.Source.Kind, isOperatingStop, out var whyNotAdmitted))
        {
            return TurnAway(command, whyNotAdmitted);
        }

        try
        {
            return await AnswerAsync(command, validated, whyInvalid);
        }
        finally
        {
            _openCommands.Release(command.Source.Kind);
        }
    }

    /// <summary>
    /// Refuses what has not been sent, lets stops and the writes in flight finish, and records every result. The plant
    /// must still run.
    /// </summary>
    public async ValueTask DisposeAsync()
    {
        var allEnded = _openCommands.Close();
        _queues.Close();
        await allEnded.EndsWithin(ShutdownTimeout, _plant.Time);
        _audit.Dispose();
    }

    /// <summary>Answers a command without a record, and without asking the disk about its id.</summary>
    private CommandResult TurnAway(Command command, Refusal refusal)
    {
        var result = command.Rejected(refusal);

        // Publish no result during shutdown. The id was not checked, so "rejected" could contradict the real result of
        // a command with the same id.
        var mayPublish = refusal != Refusal.ShuttingDown;

        // In a flood, a repeat of an id in memory gets its first result. If there is none yet, that one will follow.
        if (mayPublish && _ids.IsInMemory(command, out var firstResult))
        {
            mayPublish = firstResult is not null;
            result = firstResult ?? result;
        }

        _audit.CountUnrecorded();
        Interlocked.Increment(ref _resultCounts[(int)result.Status]);
        CommandLog.Ended(_log, command, result);
        if (command.Source.ResultsGoToOutbox && mayPublish)
        {
            _ = _outbox.PublishResultAsync(command.Device, result);
        }

        return result;
    }

    /// <param name="validated">Null for an invalid command, which still gets a record and uses up its id.</param>
    private async Task<CommandResult> AnswerAsync(Command command, ValidatedCommand? validated, Refusal? whyInvalid)
    {
        // The command joins its device's queue before the first await, which keeps the order of arrival.
        using var pending = validated is null ? null : Enqueue(command, validated);
        CommandLog.Arrived(_log, command);
        var auditWriter = new CommandAuditWriter(command, validated?.LooksLikeStop == true, _plant, _audit);
        var resultForRepeats = new TaskCompletionSource<CommandResult>(
            TaskCreationOptions.RunContinuationsAsynchronously
        );

        Task<CommandResult> answer;
        try
        {
            var idCheck = await _ids.ClaimAsync(command, validated, auditWriter, resultForRepeats.Task);
            var refusal = idCheck.Refusal ?? whyInvalid;
            if (idCheck.FirstResult is not null)
            {
                CommandLog.IsRepeat(_log, command);
                command.OnRepeat?.Invoke();
                answer = idCheck.FirstResult;
            }
            else if (refusal is not null)
            {
                answer = Task.FromResult(command.Rejected(refusal));
            }
            else
            {
                answer = Task.FromResult(await _dispatcher.RunAsync(pending!, auditWriter));
            }
        }
        catch (Exception error)
        {
            answer = Task.FromResult(AbortAfterInternalError(command, pending, error));
        }

        // A repeat leaves the queue before it waits for the first command's result, so that it holds up no other.
        if (pending is not null)
        {
            _queues.Leave(pending);
        }

        var result = await answer;
        await RecordAndPublishAsync(auditWriter, result);
        CommandLog.Ended(_log, command, result);
        resultForRepeats.SetResult(result);
        if (auditWriter.OwnsId)
        {
            _ids.MarkEnded(command.Id!, auditWriter.Record.IsWrite);
        }

        return result;
    }

    private PendingCommand Enqueue(Command command, ValidatedCommand validated)
    {
        var pending = new PendingCommand(command, validated, _plant.Site.Commands.QueueTime, _plant.Time);
        _queues.Enter(pending);
        return pending;
    }

    private CommandResult AbortAfterInternalError(Command command, PendingCommand? pending, Exception error)
    {
        CommandLog.InternalError(_log, error);
        var mayBeSent = pending?.Permit is not null && !pending.Permit.TryRevoke();
        var status = mayBeSent ? CommandStatus.Unknown : CommandStatus.Rejected;
        return new CommandResult(command.Id, status, CommandReasons.Interrupted, $"Internal error: {error.Message}");
    }

    private async Task RecordAndPublishAsync(CommandAuditWriter auditWriter, CommandResult result)
    {
        await auditWriter.RecordResultAsync(result);
        Interlocked.Increment(ref _resultCounts[(int)result.Status]);
        if (auditWriter.Record.IsWrite)
        {
            CommandLog.WriteEnded(_log, auditWriter.Record, result);
        }

        if (auditWriter.IsUnpublished)
        {
            var published = _outbox.PublishResultAsync(auditWriter.Record.Device, result);
            await auditWriter.RecordPublishedAsync(published);
        }
    }

    /// <summary>
    /// Restores the times of the last writes, so that least intervals outlast a restart, and gives each command that a
    /// crash left open its result.
    /// </summary>
    private void RestoreEarlierRuns(EarlierRuns earlier)
    {
        foreach (var write in earlier.LastWrites)
        {
            _ledger.RestoreWrite(write.Device, write.Tag, write.Time);
        }

        foreach (var entry in earlier.OpenEntries)
        {
            var record = entry.Record;
            if (record.IsWrite && record.Result is null)
            {
                // The write may have gone out at any time up to the crash, so it counts as made now.
                foreach (var write in record.Writes)
                {
                    _ledger.RestoreWrite(record.Device, write.Tag, _plant.Time.GetUtcNow());
                }
            }

            var result = record.Result ?? record.ResultAfterCrash();
            CommandLog.LeftOpen(_log, new CommandLabel(record.Id, record.Device), new ResultText(result));
            _ = RecordAndPublishAsync(new CommandAuditWriter(entry, _audit, _plant.Time), result);
        }
    }
}
