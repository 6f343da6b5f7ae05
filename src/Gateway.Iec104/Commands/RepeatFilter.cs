using Gateway.Engine.Commands;

namespace Gateway.Iec104;

/// <summary>
/// Finds a command that a client sends again, as it may after it has changed connections. IEC 104 commands have no id,
/// so only two cases are certain enough. Used under the outstation's lock.
/// </summary>
internal sealed class RepeatFilter
{
    private const int SweepEvery = 256;

    private readonly Dictionary<(CommandAddress, CommandContent), Task> _running = [];
    private readonly HashSet<(CommandAddress Address, CommandContent Content, DateTimeOffset SentAt)> _timed = [];
    private int _sinceSweep;

    /// <param name="first">Ends when the first command has been answered.</param>
    /// <returns>Why the command is a repeat, or null if it is new.</returns>
    public Refusal? Check(DecodedCommand command, out Task first)
    {
        var isRunning = _running.TryGetValue((command.Address, command.Content), out var running);
        first = running ?? Task.CompletedTask;
        if (command.SentAt is { } sentAt && _timed.Contains((command.Address, command.Content, sentAt)))
        {
            return new Refusal(CommandReasons.IdReused, "The same command with the same time tag has come before.");
        }

        // A stop may be sent again at any time, since the first one may never arrive.
        if (isRunning && !command.IsStop)
        {
            return new Refusal(CommandReasons.Busy, "The same command is still running.");
        }

        return null;
    }

    /// <param name="answered">Ends when the command has been answered.</param>
    /// <param name="tooOld">
    /// A command with an earlier time tag is refused for its age, and need not be remembered.
    /// </param>
    public void Begin(DecodedCommand command, Task answered, DateTimeOffset tooOld)
    {
        _running[(command.Address, command.Content)] = answered;
        if (command.SentAt is not { } sentAt)
        {
            return;
        }

        _timed.Add((command.Address, command.Content, sentAt));
        if (++_sinceSweep == SweepEvery)
        {
            _sinceSweep = 0;
            _timed.RemoveWhere(earlier => earlier.SentAt < tooOld);
        }
    }

    public void End(DecodedCommand command, CommandResult result)
    {
        _running.Remove((command.Address, command.Content));

        // Nothing was sent, so the client may try the very same command again.
        if (result.Status == CommandStatus.Rejected && command.SentAt is { } sentAt)
        {
            _timed.Remove((command.Address, command.Content, sentAt));
        }
    }
}
