using Gateway.Engine.Commands;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>
/// Makes a command of every write, and an exception code of its result. Even what is refused here goes to the guard,
/// for the audit.
/// </summary>
internal sealed class UnitWriter(ICommandGuard guard)
{
    /// <param name="route">Null for an unknown unit.</param>
    public Task<ExceptionCode> Write(
        RequestOrigin origin,
        Func<bool> mayWrite,
        UnitRoute? route,
        AddressRange range,
        ushort[] values,
        bool isMultiple
    ) => Write(origin, mayWrite, route, range, route?.Unit.Decode(range, values), isMultiple);

    /// <summary>It blocks while the register is read.</summary>
    public Task<ExceptionCode> WriteMasked(
        RequestOrigin origin,
        Func<bool> mayWrite,
        UnitRoute? route,
        MaskWriteRequest request
    )
    {
        var range = new AddressRange(ModbusTable.Holding, request.Address, 1);

        if (!mayWrite())
        {
            // The refusal is final. The register is not read, so a permission that came a moment later would write
            // zeros over the bits that are to be kept.
            return Write(origin, mayWrite: () => false, route, range, [request.Apply(0)], isMultiple: false);
        }

        // The register need not be read if no bit of it is kept.
        if (route is null || request.Keep == 0)
        {
            return Write(origin, mayWrite, route, range, [request.Apply(0)], isMultiple: false);
        }

        var write = route.Unit.Decode(request, origin, out var failure);
        ExceptionCode? answer = failure == ExceptionCode.None ? null : failure;
        return Write(origin, mayWrite, route, range, write, isMultiple: false, answer);
    }

    /// <summary>A client that may not write is told that, and not what was wrong with its request.</summary>
    public Task<ExceptionCode> RefuseMalformed(RequestOrigin origin, Func<bool> mayWrite, ExceptionCode code)
    {
        var message = $"The write to unit {origin.Unit} breaks the protocol: {code.Describe()}.";
        var command = new Command(SourceOf(origin, mayWrite), "", [])
        {
            Refusal = new Refusal(CommandReasons.Malformed, message),
        };
        return Submit(command, answer: mayWrite() ? code : null);
    }

    /// <param name="write">Null for an unknown unit.</param>
    /// <param name="answer">Replaces the exception that the guard's refusal would give.</param>
    private Task<ExceptionCode> Write(
        RequestOrigin origin,
        Func<bool> mayWrite,
        UnitRoute? route,
        AddressRange range,
        UnitWrite? write,
        bool isMultiple,
        ExceptionCode? answer = null
    )
    {
        var source = SourceOf(origin, mayWrite);

        // The raw values stay out of the audit: they may be a password meant for the device.
        var attempt = $"Unit {origin.Unit}, {range}.";
        if (route is null || write is null)
        {
            var why = origin.Unit == 0 ? "Broadcast is not allowed." : "There is no such unit.";
            var unknownUnit = new Refusal(CommandReasons.UnknownTag, $"{attempt} {why}");
            return Submit(new Command(source, "", []) { Refusal = unknownUnit }, ExceptionCode.PathUnavailable);
        }

        CommandedValue[] values = [.. write.Values.Select(value => new CommandedValue(value.Tag.Name, value.Value))];
        var command = new Command(source, write.Device, values)
        {
            ArrivedAt = origin.Arrived,
            Connection = origin.Client,
            IsGivenUp = origin.IsClosed,
            Select = route.Selects,
            Registers = write.Registers,
            PrefersMultiple = isMultiple && write.Registers is not null,
            RestsOn = write.RestsOn,
            Refusal = FindRefusal(write, mayWrite(), attempt),
        };
        return Submit(command, answer);
    }

    private static CommandSource SourceOf(RequestOrigin origin, Func<bool> mayWrite) =>
        new(SourceKind.ModbusTcp, origin.Client.Address.ToString(), mayWrite);

    private static Refusal? FindRefusal(UnitWrite write, bool mayWrite, string attempt)
    {
        if (!mayWrite)
        {
            return new Refusal(CommandReasons.NotPermitted, $"{attempt} The client is not among ModbusTcp:Writers.");
        }

        if (write.Refusal is null)
        {
            return null;
        }

        var reason = write.IsBadValue ? CommandReasons.InvalidValue : CommandReasons.UnknownTag;
        return new Refusal(reason, $"{attempt} {write.Refusal}");
    }

    private static ExceptionCode CodeOf(CommandResult result, CommandSource source) =>
        result.Status switch
        {
            CommandStatus.Done or CommandStatus.Selected => ExceptionCode.None,
            CommandStatus.Unknown => ExceptionCode.TargetSilent,
            CommandStatus.Rejected => CodeOfRejection(result.Reason, source),
            _ => ExceptionCode.DeviceFailure,
        };

    private static ExceptionCode CodeOfRejection(string? reason, CommandSource source) =>
        reason switch
        {
            CommandReasons.DeviceOffline => ExceptionCode.TargetSilent,
            CommandReasons.NotPermitted when !source.MayWrite() => ExceptionCode.IllegalFunction,
            CommandReasons.NotPermitted or CommandReasons.UnknownTag => ExceptionCode.IllegalAddress,
            CommandReasons.InvalidValue or CommandReasons.OutOfRange or CommandReasons.Malformed =>
                ExceptionCode.IllegalValue,
            CommandReasons.RateLimited or CommandReasons.Busy or CommandReasons.Expired => ExceptionCode.Busy,
            _ => ExceptionCode.DeviceFailure,
        };

    private async Task<ExceptionCode> Submit(Command command, ExceptionCode? answer)
    {
        var result = await guard.SubmitAsync(command).ConfigureAwait(false);
        return answer ?? CodeOf(result, command.Source);
    }
}
