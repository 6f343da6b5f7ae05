using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt.Topics;

/// <summary>Takes commands to the guard and requests to their answers, up to a rate. Any thread may call it.</summary>
internal sealed class Inbox(
    Plant plant,
    ICommandGuard guard,
    RequestResponder requests,
    Func<MqttSettings?> settings,
    ILogger log
)
{
    // The source of a command that is parsed only to see whether it is a stop.
    private static readonly CommandSource Unchecked = new(SourceKind.Mqtt, "", () => false);

    private static readonly Refusal Retained = new(
        CommandReasons.Retained,
        "A retained command never runs. Clear it with an empty retained message, "
            + "and send it without the retain flag."
    );
    private readonly Lock _gate = new();
    private readonly RateLimit _commands = new(perSecond: 500, burst: 1000, plant.Time);
    private readonly RateLimit _stops = new(perSecond: 100, burst: 1000, plant.Time);
    private readonly RateLimit _unpermitted = new(perSecond: 10, burst: 100, plant.Time);
    private readonly RateLimit _requests = new(perSecond: 100, burst: 200, plant.Time);
    private readonly RateLimit _warnings = new(1, TimeSpan.FromMinutes(1), plant.Time);

    public static string[] FiltersFor(string prefix) => [$"{prefix}/+/command", $"{prefix}/+/request"];

    /// <returns>False if the sender has no business on that topic.</returns>
    public bool Receive(Incoming message, bool mayCommand)
    {
        var current = settings();
        if (current is null || ParseTopic(message, current) is not { } topic)
        {
            return false;
        }

        // An empty message is how a retained one is cleared.
        if (message.Payload.Length > 0)
        {
            lock (_gate)
            {
                if (topic.IsCommand)
                {
                    // The guard publishes the result itself.
                    _ = Submit(SourceKind.Mqtt, message, mayCommand, current, Parse);
                }
                else
                {
                    TakeRequest(topic.Device, message);
                }
            }
        }

        return mayCommand || !topic.IsCommand;

        Command Parse(CommandSource source) => CommandJson.Parse(message.Payload, source, topic.Device);
    }

    /// <returns>The result, or null if the command was over the rate.</returns>
    public Task<CommandResult>? Submit(
        SourceKind kind,
        Incoming message,
        bool mayCommand,
        MqttSettings arrivedUnder,
        Func<CommandSource, Command> parse
    )
    {
        var source = new CommandSource(kind, message.User, () => mayCommand && IsStillPermitted(kind, arrivedUnder));
        lock (_gate)
        {
            var command = ParseWithinRate(source, mayCommand, parse);
            if (command is null)
            {
                CountDropped();
                NoteFlood();
                return null;
            }

            command = command with { ArrivedAt = message.ArrivedAt, Connection = message.Connection };
            if (message.IsRetained)
            {
                command = command with { Refusal = Retained };
            }

            return guard.SubmitAsync(command);
        }
    }

    public bool IsStop(Incoming message)
    {
        if (ParseTopic(message, settings()) is not { IsCommand: true } topic)
        {
            return false;
        }

        return IsStop(source => CommandJson.Parse(message.Payload, source, topic.Device));
    }

    public bool IsStop(Func<CommandSource, Command> parse) => IsStop(parse(Unchecked));

    /// <summary>Counts the message if it is a command.</summary>
    public void NoteDropped(Incoming message)
    {
        if (message.Payload.Length > 0 && ParseTopic(message, settings()) is { IsCommand: true })
        {
            CountDropped();
        }
    }

    public void CountDropped() => guard.CountDropped();

    /// <returns>Null unless it is a device's topic for commands or for requests.</returns>
    private static DeviceTopic? ParseTopic(Incoming message, MqttSettings? settings)
    {
        if (settings is not { Uplink.Json: true })
        {
            return null;
        }

        var start = settings.Prefix + "/";
        if (!message.Topic.StartsWith(start, StringComparison.Ordinal))
        {
            return null;
        }

        var levels = message.Topic[start.Length..].Split('/', 3);
        if (levels is not [var device, "command" or "request"] || !Names.IsValid(device))
        {
            return null;
        }

        return new DeviceTopic(device, IsCommand: levels[1] == "command");
    }

    // A reload that changes the users or the edge node may have taken the sender's right away.
    private bool IsStillPermitted(SourceKind kind, MqttSettings arrivedUnder)
    {
        var now = settings();
        if (now is not { Commands: true } || now.Embedded != arrivedUnder.Embedded)
        {
            return false;
        }

        return kind != SourceKind.Sparkplug || now.Sparkplug == arrivedUnder.Sparkplug;
    }

    /// <returns>Null if the command is over its rate. Stops have a further allowance of their own.</returns>
    private Command? ParseWithinRate(CommandSource source, bool mayCommand, Func<CommandSource, Command> parse)
    {
        if (!mayCommand)
        {
            var isHeard = _unpermitted.TryTake();
            return isHeard ? parse(source) : null;
        }

        var isWithinRate = _commands.TryTake();
        var command = parse(source);
        if (isWithinRate)
        {
            return command;
        }

        if (!IsStop(command))
        {
            return null;
        }

        return _stops.TryTake() ? command : null;
    }

    private void TakeRequest(string device, Incoming message)
    {
        if (!_requests.TryTake())
        {
            NoteFlood();
        }
        else if (!message.IsRetained)
        {
            requests.Answer(device, message.Payload);
        }
    }

    private bool IsStop(Command command)
    {
        if (command is not { Refusal: null, DryRun: false, Writes.Count: > 0 })
        {
            return false;
        }

        var device = plant.FindDevice(command.Device);
        return command.Writes.All(write => device?.FindTag(write.Tag)?.Write?.Stop.Contains(write.Value) == true);
    }

    private void NoteFlood()
    {
        if (_warnings.TryTake())
        {
            UplinkLog.CommandFlood(log);
        }
    }

    private readonly record struct DeviceTopic(string Device, bool IsCommand);
}
