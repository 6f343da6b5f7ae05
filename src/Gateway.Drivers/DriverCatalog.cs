using Gateway.Drivers.Caterpillar;
using Gateway.Drivers.Energopribor;
using Gateway.Drivers.Iec;
using Gateway.Drivers.Iec101;
using Gateway.Drivers.Iec103;
using Gateway.Drivers.Irz;
using Gateway.Drivers.Micom;
using Gateway.Drivers.Modbus;
using Gateway.Drivers.SunSpec;
using Gateway.Drivers.Vimu;
using Gateway.Iec60870.Ft12;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers;

/// <summary>
/// Makes the drivers of one line's devices, by the protocol and the "driver" that their profiles name.
/// </summary>
/// <param name="betweenExchanges">Feeds watchdogs inside a Modbus transaction that takes more than one timeout.</param>
public sealed class DriverCatalog(LineSettings line, Wire wire, Action betweenExchanges)
{
    private static readonly Dictionary<
        (ProfileProtocol Protocol, string? Driver),
        Func<DriverCatalog, IDeviceContext, IDeviceDriver>
    > Makers = new()
    {
        [(ProfileProtocol.Modbus, null)] = (catalog, context) => new ModbusDriver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Modbus, "cat-emcp3")] = (catalog, context) => new EmcpDriver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Modbus, "energopribor-et")] = (catalog, context) =>
            new EtModbusDriver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Modbus, "micom-p220")] = (catalog, context) => new P220Driver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Modbus, "irz-esp")] = (catalog, context) => new IrzDriver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Modbus, "vimu-actuator")] = (catalog, context) =>
            new VimuDriver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Modbus, "sunspec")] = (catalog, context) => new SunSpecDriver(catalog.ModbusSession(context)),
        [(ProfileProtocol.Iec101, null)] = (catalog, context) => new Iec101Driver(context, catalog.StationLine),
        [(ProfileProtocol.Iec101, "energopribor-et")] = (catalog, context) =>
            new Iec101Driver(context, catalog.StationLine, new EtDialect(context)),
        [(ProfileProtocol.Iec103, null)] = (catalog, context) => new Iec103Driver(context, catalog.StationLine),
        [(ProfileProtocol.Iec103, "relay")] = (catalog, context) => new Iec103Driver(context, catalog.StationLine),
    };

    private readonly Dictionary<int, IDeviceContext> _contextOfUnit = [];
    private ModbusClient? _modbus;

    private StationLine StationLine { get; } = new(line, wire, new UnansweredFrames(wire.Time));

    public static bool Knows(Profile profile) => Makers.ContainsKey((profile.Protocol, profile.Driver));

    /// <summary>Whether each address that is written names a whole value, however many registers that has.</summary>
    public static bool WritesObjects(Profile profile) => profile.Driver == "vimu-actuator";

    /// <summary>What its driver finds wrong with a device's configuration.</summary>
    public static IEnumerable<string> Mistakes(LineSettings line, DeviceSettings device) =>
        device.Profile.Protocol switch
        {
            ProfileProtocol.Iec101 => new StationMap(device, line).Mistakes,
            ProfileProtocol.Iec103 => RelayMap.Mistakes(device),
            _ => [],
        };

    /// <summary>The settings that its driver will not act on, or finds risky.</summary>
    public static IEnumerable<string> Warnings(DeviceSettings device) => DriverWarnings.For(device);

    public IDeviceDriver Create(IDeviceContext context) =>
        Makers[(context.Settings.Profile.Protocol, context.Settings.Profile.Driver)](this, context);

    private ModbusSession ModbusSession(IDeviceContext context)
    {
        _modbus ??= NewModbusClient();
        _contextOfUnit[context.Settings.Address] = context;
        return new ModbusSession(line, _modbus, context);
    }

    private ModbusClient NewModbusClient() =>
        line.Protocol switch
        {
            LineProtocol.ModbusTcp => ModbusClient.ForTcp(wire, (unit, text) => _contextOfUnit[unit].Explain(text)),
            LineProtocol.ModbusAscii => new ModbusClient(wire, ModbusFraming.Ascii, betweenExchanges),
            _ => new ModbusClient(wire, ModbusFraming.Rtu, betweenExchanges),
        };
}
