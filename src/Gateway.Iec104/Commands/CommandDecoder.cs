using Gateway.Engine.Commands;
using Gateway.Iec60870;
using Gateway.Iec60870.Iec101;
using Gateway.Iec60870.Iec104;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>Where a command goes.</summary>
internal readonly record struct CommandAddress(int CommonAddress, int Ioa);

/// <summary>What an execution must share with its selection. The time tag is not part of it.</summary>
internal readonly record struct CommandContent(PointType Type, double Raw, int Qualifier);

/// <summary>A command for a point that exists.</summary>
internal sealed record DecodedCommand(CommandPoint Point, CommandContent Content, bool IsSelect)
{
    /// <summary>Null if the raw value stands for no value of the tag.</summary>
    public TagValue? Value { get; init; }

    /// <summary>Null without a valid time tag.</summary>
    public DateTimeOffset? SentAt { get; init; }

    /// <summary>Why its value, qualifier or time forbids it.</summary>
    public Refusal? Problem { get; init; }

    public CommandAddress Address => new(Point.CommonAddress, Point.Ioa);

    public bool IsStop => Value is { } value && Point.Stops.Contains(value);
}

/// <summary>A command that reaches no point.</summary>
/// <param name="Answer">The ASDU that tells the client.</param>
internal sealed record MisdirectedCommand(byte[] Answer, Refusal Refusal);

/// <summary>Reads commands. It does no I/O and keeps no state.</summary>
internal static class CommandDecoder
{
    private const int SelectMask = 0x7F;
    private const int SwitchQualifierShift = 2;
    private const int SingleCommandReservedBit = 0x02;

    /// <returns>Null if the command is <paramref name="misdirected"/>.</returns>
    public static DecodedCommand? Decode(
        ClientRequest request,
        PointMap map,
        Iec104Settings settings,
        DateTimeOffset now,
        out MisdirectedCommand? misdirected
    )
    {
        misdirected = CheckHeader(request, map, out var asdu);
        if (misdirected is not null)
        {
            return null;
        }

        var points = map.CommandsAt(request.CommonAddress, request.Ioa, request.Type);
        if (points.Count == 0)
        {
            var message =
                $"Station {request.CommonAddress} has no command of type {(int)request.Type} at {request.Ioa}.";
            var answer = request.Negative(Cause.UnknownObjectAddress);
            misdirected = new MisdirectedCommand(answer, new Refusal(CommandReasons.UnknownTag, message));
            return null;
        }

        var item = asdu[0];
        var type = points[0].Form.Type;
        var content = new CommandContent(type, item.Value, QualifierOf(request, type));
        var point = ChoosePoint(points, content);
        var command = new DecodedCommand(point ?? points[0], content, item.Select)
        {
            Value = ValueOf(request, point, content),
            SentAt = item.Time?.ToUtc(now, settings.TimeZone),
        };
        var problem = CheckContent(command, isAmbiguous: point is null) ?? CheckTime(command, item.Time, settings, now);
        return command with { Problem = problem };
    }

    private static MisdirectedCommand? CheckHeader(ClientRequest request, PointMap map, out Asdu asdu)
    {
        if (Asdu.Parse(request.Bytes, Iec104Parameters.Sizes, out asdu) != AsduParse.Valid)
        {
            var message = $"The command of type {(int)request.Type} does not have exactly one object.";
            return new MisdirectedCommand(request.Refusal(), new Refusal(CommandReasons.Malformed, message));
        }

        if (request.Cause is not (Cause.Activation or Cause.Deactivation))
        {
            var refusal = new Refusal(CommandReasons.Malformed, "A command's cause is activation or deactivation.");
            return new MisdirectedCommand(request.Negative(Cause.UnknownCause), refusal);
        }

        // No station has the broadcast address.
        if (!map.HasStation(request.CommonAddress))
        {
            var message = $"There is no station {request.CommonAddress}. A command cannot be broadcast either.";
            var answer = request.Negative(Cause.UnknownCommonAddress);
            return new MisdirectedCommand(answer, new Refusal(CommandReasons.UnknownTag, message));
        }

        return null;
    }

    /// <summary>QU of a single, double or step command, or QL of a set-point.</summary>
    private static int QualifierOf(ClientRequest request, PointType type) =>
        type switch
        {
            PointType.Bitstring => 0,
            PointType.Normalized or PointType.Scaled => request.Element[sizeof(short)] & SelectMask,
            PointType.Float => request.Element[sizeof(float)] & SelectMask,
            _ => (request.Element[0] & SelectMask) >> SwitchQualifierShift,
        };

    /// <returns>Null if several tags have the address, and the qualifier does not single out one.</returns>
    private static CommandPoint? ChoosePoint(List<CommandPoint> points, CommandContent content)
    {
        if (points.Count == 1)
        {
            return points[0];
        }

        var matching = points.FindAll(point => point.Qualifier == content.Qualifier);
        return matching.Count == 1 ? matching[0] : null;
    }

    private static TagValue? ValueOf(ClientRequest request, CommandPoint? point, CommandContent content)
    {
        // With this bit, a client has put a double command's state into a single command, where "on" would read as off.
        var hasReservedBit = content.Type == PointType.Single && (request.Element[0] & SingleCommandReservedBit) != 0;
        var isForbiddenState = content.Type is PointType.Double or PointType.Step && content.Raw is not (1 or 2);
        if (hasReservedBit || isForbiddenState || !double.IsFinite(content.Raw))
        {
            return null;
        }

        return point?.Form.ToValue(content.Raw);
    }

    private static Refusal? CheckContent(DecodedCommand command, bool isAmbiguous)
    {
        var qualifier = command.Content.Qualifier;
        if (isAmbiguous)
        {
            return Invalid(
                $"Several tags have command address {command.Point.Ioa} and qualifier {qualifier} picks none."
            );
        }

        if (command.Value is null)
        {
            return Invalid($"The command's state or number stands for no value of {command.Point.Tag}.");
        }

        if (qualifier != 0 && qualifier != command.Point.Qualifier)
        {
            return Invalid($"The write to {command.Point.Tag} is not what qualifier {qualifier} asks for.");
        }

        return null;
    }

    private static Refusal? CheckTime(DecodedCommand command, TimeTag? tag, Iec104Settings settings, DateTimeOffset now)
    {
        if (tag is null && settings.RequireTimeTags)
        {
            return new Refusal(
                CommandReasons.NotPermitted,
                "The command has no time tag, and Iec104:RequireTimeTags is set."
            );
        }

        if (tag is null)
        {
            return null;
        }

        if (command.SentAt is not { } sentAt)
        {
            return new Refusal(CommandReasons.Malformed, $"The command's time tag is not valid: {tag}.");
        }

        if ((now - sentAt).Duration() <= settings.CommandAge)
        {
            return null;
        }

        return new Refusal(
            CommandReasons.Expired,
            $"The command's time tag, {IsoTime.Format(sentAt)}, is more than Iec104:CommandAgeMs from the gateway's "
                + $"clock, {IsoTime.Format(now)}."
        );
    }

    private static Refusal Invalid(string message) => new(CommandReasons.InvalidValue, message);
}
