using Gateway.Simulator.Et;
using Gateway.Simulator.P220;

namespace Gateway.Simulator;

/// <summary>Makes a simulated device by the name of its profile.</summary>
public static class SimulatorCatalog
{
    private static readonly (string Name, Func<int, TimeProvider, IStation> Create)[] Entries =
    [
        ("cat-emcp3", (address, time) => new Emcp3Device(address, time)),
        ("energopribor-et", (address, time) => new EtModbusDevice(new EtTransducer(address, time))),
        ("energopribor-et-iec101", (address, time) => new EtIec101Station(new EtTransducer(address, time))),
        ("generic", (address, time) => new GenericDevice(address, time)),
        ("irz-esp", (address, time) => new IrzDevice(address, time)),
        ("micom-p220", (address, time) => new P220ModbusDevice(new P220Relay(address, time))),
        ("micom-p220-iec103", (address, time) => new P220Iec103Station(new P220Relay(address, time))),
        ("vimu-actuator", (address, time) => new VimuDevice(address, time)),
    ];

    public static IReadOnlyList<string> Models { get; } = Array.ConvertAll(Entries, entry => entry.Name);

    /// <returns>Null if there is no such model.</returns>
    public static IStation? Create(string model, int address, TimeProvider time)
    {
        var entry = Array.Find(Entries, entry => entry.Name.Equals(model, StringComparison.OrdinalIgnoreCase));
        return entry.Create?.Invoke(address, time);
    }
}
