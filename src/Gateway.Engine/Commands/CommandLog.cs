using Gateway.Engine.Audit;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Commands;

/// <summary>
/// The log messages of commands, with ids from 3000. The Debug lines, from 3100, follow one command from its arrival to
/// its result. None is written between a write's last check and its first byte, and none holds a selection's token.
/// </summary>
internal static partial class CommandLog
{
    private const int MaxLoggedWrites = 8;

    public static void WriteEnded(ILogger log, AuditRecord record, CommandResult result)
    {
        var writes = DescribeWrites(record.Writes.Select(write => new CommandedValue(write.Tag, write.Value)));
        WriteEnded(log, record.Device, writes, DescribeSource(record.Source, record.Peer), new ResultText(result));
    }

    public static void Arrived(ILogger log, Command command)
    {
        if (log.IsEnabled(LogLevel.Debug))
        {
            var source = DescribeSource(Names.Of(command.Source.Kind), command.Source.Peer);
            Arrived(log, command, source, Names.Of(command.Mode), DescribeWrites(command.Writes));
        }
    }

    public static void Ended(ILogger log, Command command, CommandResult result) =>
        Ended(log, command, new ResultText(result));

    public static void Sent(ILogger log, Command command, WriteOutcome outcome)
    {
        if (log.IsEnabled(LogLevel.Debug))
        {
            Sent(log, command, new ResultText(command.ResultOf(outcome)));
        }
    }

    [LoggerMessage(3002, LogLevel.Error, "A command failed in the gateway's own code.")]
    public static partial void InternalError(ILogger log, Exception error);

    [LoggerMessage(3101, LogLevel.Debug, "Command {Command} repeats an earlier one, and gets that one's result.")]
    public static partial void IsRepeat(ILogger log, CommandLabel command);

    [LoggerMessage(3102, LogLevel.Debug, "Command {Command} is a stop, and cancels the device's earlier commands.")]
    public static partial void IsStop(ILogger log, CommandLabel command);

    [LoggerMessage(3103, LogLevel.Debug, "Command {Command} waits for the device's earlier commands.")]
    public static partial void WaitsForTurn(ILogger log, CommandLabel command);

    [LoggerMessage(3104, LogLevel.Debug, "Command {Command} waits for the readings that its checks need.")]
    public static partial void WaitsForReadings(ILogger log, CommandLabel command);

    [LoggerMessage(3105, LogLevel.Debug, "Command {Command} has passed its checks. Interlocks checked: {Interlocks}.")]
    public static partial void Checked(ILogger log, CommandLabel command, int interlocks);

    [LoggerMessage(3106, LogLevel.Debug, "Command {Command} is recorded in the audit, and goes to its line.")]
    public static partial void Recorded(ILogger log, CommandLabel command);

    [LoggerMessage(3107, LogLevel.Debug, "Command {Command} is not recorded, but goes to its line as it is a stop.")]
    public static partial void UnrecordedStop(ILogger log, CommandLabel command);

    [LoggerMessage(3109, LogLevel.Debug, "Command {Command} waits for its feedback.")]
    public static partial void WaitsForFeedback(ILogger log, CommandLabel command);

    [LoggerMessage(3111, LogLevel.Debug, "Command {Command} was left open by an earlier run, and is {Outcome}")]
    public static partial void LeftOpen(ILogger log, CommandLabel command, ResultText outcome);

    [LoggerMessage(3112, LogLevel.Debug, "Command {Command} is held back while the id of a later stop is looked up.")]
    public static partial void HeldBack(ILogger log, CommandLabel command);

    [LoggerMessage(3001, LogLevel.Information, "The write of {Writes} to {Device} from {Source} is {Outcome}")]
    private static partial void WriteEnded(
        ILogger log,
        string device,
        string writes,
        string source,
        ResultText outcome
    );

    [LoggerMessage(3100, LogLevel.Debug, "Command {Command} has arrived from {Source}, in mode {Mode}: {Writes}.")]
    private static partial void Arrived(ILogger log, CommandLabel command, string source, string mode, string writes);

    [LoggerMessage(3108, LogLevel.Debug, "Command {Command} was sent, and the driver reports {Outcome}")]
    private static partial void Sent(ILogger log, CommandLabel command, ResultText outcome);

    [LoggerMessage(3110, LogLevel.Debug, "Command {Command} has ended as {Outcome}")]
    private static partial void Ended(ILogger log, CommandLabel command, ResultText outcome);

    private static string DescribeSource(string kind, string peer) => Names.Printable($"{kind} {peer}".TrimEnd());

    private static string DescribeWrites(IEnumerable<CommandedValue> writes)
    {
        var values = writes.Take(MaxLoggedWrites).Select(write => $"{write.Tag} = {write.Value}");
        return Names.Printable(string.Join(", ", values));
    }
}

/// <summary>Names a command in the log, as "c-17 for pump". The text is only made for a line that is written.</summary>
internal readonly record struct CommandLabel(string? Id, string Device)
{
    public static implicit operator CommandLabel(Command command) => new(command.Id, command.Device);

    public override string ToString() => Names.Printable($"{Id ?? "without an id"} for {Device}");
}

/// <summary>A result as the end of a sentence in the log, such as "failed (read_back). The device holds 3."</summary>
internal readonly record struct ResultText(CommandResult Result)
{
    private const int MaxLength = 1000;

    public override string ToString()
    {
        var reason = Result.Reason is null ? "" : $" ({Result.Reason})";
        return Names.Printable($"{Names.Of(Result.Status)}{reason}. {Result.Message}".TrimEnd(), MaxLength);
    }
}
