using System.Collections.Concurrent;
using Gateway.Engine.Commands;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Topics;

namespace Gateway.Mqtt.Platforms;

/// <summary>
/// Takes one connection's platform commands to the guard, and holds their answers. An answer ends with its connection,
/// because on the next one its number may belong to another call.
/// </summary>
internal sealed class PlatformCalls(Inbox inbox, MqttSettings settings, Action wake)
{
    private const int MaxWaiting = 4096;
    private static readonly Refusal NoExpiry = new(
        CommandReasons.Malformed,
        "A message that the platform may have kept for hours needs \"expires\"."
    );
    private readonly ConcurrentQueue<Outgoing> _answers = new();

    public void Receive(PlatformCommand call, Incoming message)
    {
        if (call.Fault is not null)
        {
            Answer(call, new CommandResult(null, CommandStatus.Rejected, CommandReasons.Malformed, call.Fault));
            return;
        }

        var result = inbox.Submit(SourceKind.Mqtt, message, mayCommand: true, settings, source => Parse(call, source));
        if (result is not null)
        {
            _ = AnswerWhenDone(call, result);
        }
    }

    public Outgoing? NextAnswer() => _answers.TryDequeue(out var answer) ? answer : null;

    private static Command Parse(PlatformCommand call, CommandSource source)
    {
        var command = CommandJson.Parse(call.Json, source, call.Device);
        var lacksExpiry = call.MayHaveQueued && command is { Expires: null, Refusal: null };
        return lacksExpiry ? command with { Refusal = NoExpiry } : command;
    }

    private async Task AnswerWhenDone(PlatformCommand call, Task<CommandResult> result) => Answer(call, await result);

    private void Answer(PlatformCommand call, CommandResult result)
    {
        if (call.Answer is not null && _answers.Count < MaxWaiting)
        {
            _answers.Enqueue(call.Answer(result));
            wake();
        }
    }
}
