using System.Net;
using Gateway.Engine;
using Gateway.Engine.Devices;
using Gateway.Modbus;
using Microsoft.Extensions.Logging;

namespace Gateway.Scada;

/// <summary>Takes each request to its unit, under the settings and with the devices of the moment.</summary>
internal sealed class UnitRouter(Plant plant, UnitWriter writer, ILogger log) : IModbusHandler
{
    private readonly LineShare _share = new(plant.Time);
    private readonly RateLimit _warnings = new(1, TimeSpan.FromMinutes(1), plant.Time);
    private volatile ScadaSettings? _settings;
    private volatile Routes? _routes;

    public ScadaSettings? Settings
    {
        get => _settings;
        set => _settings = value;
    }

    public HandlerReply Handle(in RequestOrigin origin, ReadOnlySpan<byte> request, Span<byte> reply)
    {
        var function = (FunctionCode)request[0];
        var route = CurrentRoutes().ByUnit[origin.Unit];
        if (function.ChangesData())
        {
            var later = function switch
            {
                FunctionCode.MaskWriteRegister => WriteMasked(origin, route, request.ToArray()),
                FunctionCode.ReadWriteRegisters => WriteThenRead(origin, route, request.ToArray()),
                _ => Write(origin, route, request.ToArray()),
            };
            return new HandlerReply(0, later);
        }

        var code = Read(route, origin, request, reply);
        if (code == ExceptionCode.None)
        {
            return new HandlerReply(ServedPdu.LengthOfReadReply(reply));
        }

        ScadaLog.RequestRefused(log, origin.Client, code, function, origin.Unit);
        return new HandlerReply(Pdu.WriteException(reply, function, code));
    }

    public void Admitted(IPEndPoint client)
    {
        if (log.IsEnabled(LogLevel.Debug))
        {
            ScadaLog.ClientAdmitted(log, client, IsWriter(client.Address));
        }
    }

    public void Left(IPEndPoint client, string reason) => ScadaLog.ClientLeft(log, client, reason);

    public void Dropped(IPAddress client, string reason)
    {
        if (_warnings.TryTake())
        {
            ScadaLog.ClientDropped(log, client, reason);
        }
        else
        {
            ScadaLog.AnotherClientDropped(log, client, reason);
        }
    }

    private async Task<byte[]> Write(RequestOrigin origin, UnitRoute? route, byte[] pdu)
    {
        var malformed = ModbusRequest.Parse(pdu, out var request);
        var code = await Submit(origin, route, request, malformed).ConfigureAwait(false);
        if (code != ExceptionCode.None)
        {
            return Refuse(origin, pdu, code);
        }

        return ServedPdu.ReplyToWrite(pdu);
    }

    private async Task<byte[]> WriteMasked(RequestOrigin origin, UnitRoute? route, byte[] pdu)
    {
        var malformed = MaskWriteRequest.Parse(pdu, out var request);
        if (malformed != ExceptionCode.None)
        {
            var refusal = await writer.RefuseMalformed(origin, PermissionOf(origin), malformed).ConfigureAwait(false);
            return Refuse(origin, pdu, refusal);
        }

        var code = await writer.WriteMasked(origin, PermissionOf(origin), route, request).ConfigureAwait(false);
        if (code != ExceptionCode.None)
        {
            return Refuse(origin, pdu, code);
        }

        return pdu;
    }

    private async Task<byte[]> WriteThenRead(RequestOrigin origin, UnitRoute? route, byte[] pdu)
    {
        var malformed = ReadWriteRequest.Parse(pdu, out var request);
        if (malformed == ExceptionCode.None && route?.Unit.MayHave(ServedPdu.RangeOf(request.Read)) == false)
        {
            malformed = ExceptionCode.IllegalAddress;
        }

        var code = await Submit(origin, route, request.Write, malformed).ConfigureAwait(false);
        if (code != ExceptionCode.None)
        {
            return Refuse(origin, pdu, code);
        }

        // The read may wait for the line, so it gets a thread of its own.
        var reply = new byte[ServedPdu.ReadHeaderBytes + request.Read.Function.DataLength(request.Read.Count)];
        var read = Task.Factory.StartNew(
            () => Read(route!.Unit, origin, request.Read, reply),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
        code = await read.ConfigureAwait(false);
        if (code != ExceptionCode.None)
        {
            // The write has been made. Any other exception would tell the client that it has not.
            return Refuse(origin, pdu, ExceptionCode.TargetSilent);
        }

        reply[0] = (byte)FunctionCode.ReadWriteRegisters;
        return reply;
    }

    private Task<ExceptionCode> Submit(
        RequestOrigin origin,
        UnitRoute? route,
        ModbusRequest request,
        ExceptionCode malformed
    )
    {
        if (malformed != ExceptionCode.None)
        {
            return writer.RefuseMalformed(origin, PermissionOf(origin), malformed);
        }

        var isMultiple = request.Function is FunctionCode.WriteCoils or FunctionCode.WriteRegisters;
        var range = ServedPdu.RangeOf(request);
        return writer.Write(origin, PermissionOf(origin), route, range, ServedPdu.ValuesOf(request), isMultiple);
    }

    // The guard asks again just before the write goes out, since a reload may have changed the writers.
    private Func<bool> PermissionOf(RequestOrigin origin) => () => IsWriter(origin.Client.Address);

    private bool IsWriter(IPAddress client) => _settings?.Writers.Any(network => network.Contains(client)) == true;

    private byte[] Refuse(RequestOrigin origin, byte[] pdu, ExceptionCode code)
    {
        var function = (FunctionCode)pdu[0];
        ScadaLog.RequestRefused(log, origin.Client, code, function, origin.Unit);
        return ServedPdu.ExceptionReply(function, code);
    }

    private static ExceptionCode Read(
        UnitRoute? route,
        in RequestOrigin origin,
        ReadOnlySpan<byte> pdu,
        Span<byte> reply
    )
    {
        if (route is null)
        {
            return ExceptionCode.PathUnavailable;
        }

        var malformed = ModbusRequest.Parse(pdu, out var request);
        if (malformed != ExceptionCode.None)
        {
            return malformed;
        }

        return Read(route.Unit, origin, request, reply);
    }

    private static ExceptionCode Read(
        IServedUnit unit,
        in RequestOrigin origin,
        ModbusRequest request,
        Span<byte> reply
    )
    {
        Span<ushort> values = stackalloc ushort[request.Count];
        var code = unit.Read(ServedPdu.RangeOf(request), origin, values);
        ServedPdu.WriteReadReply(request.Function, values, reply);
        return code;
    }

    // A reload replaces the settings and the list of devices whole. Two threads that both notice build the same routes.
    private Routes CurrentRoutes()
    {
        var routes = _routes;
        var settings = _settings;
        var devices = plant.Devices;
        if (routes is null || !ReferenceEquals(routes.Settings, settings) || routes.Devices != devices)
        {
            routes = new Routes(settings, devices, Bind(settings?.Units ?? []));
            _routes = routes;
        }

        return routes;
    }

    private UnitRoute?[] Bind(IReadOnlyList<UnitSettings> units)
    {
        var routes = new UnitRoute?[byte.MaxValue + 1];
        foreach (var unit in units)
        {
            var served = CreateUnit(unit);
            if (served is null)
            {
                continue;
            }

            routes[unit.Id] = new UnitRoute(served, Selects: false);
            if (unit.SelectUnit is { } select)
            {
                routes[select] = new UnitRoute(served, Selects: true);
            }
        }

        return routes;
    }

    /// <returns>Null if its device is missing, which happens only in the middle of a reload.</returns>
    private IServedUnit? CreateUnit(UnitSettings unit)
    {
        if (unit.Device is null)
        {
            return new MapUnit(unit.Map, plant, _share);
        }

        var device = plant.FindDevice(unit.Device);
        return device is null ? null : new DeviceUnit(device, _share);
    }

    private sealed record Routes(ScadaSettings? Settings, IReadOnlyList<Device> Devices, UnitRoute?[] ByUnit);
}
