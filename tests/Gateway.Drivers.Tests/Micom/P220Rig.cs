using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Micom;

/// <summary>
/// The gateway and a simulated P220, with a place for a test to act before and after each transaction.
/// </summary>
internal sealed class P220Rig : IStation, IDisposable
{
    public P220Rig(string device = "")
    {
        Gateway = PlantRig.For("micom-p220", device: device);
        Relay = new P220Relay(1, Gateway.Time);
        Relay.Memory.Drifts = false;
        Port = new P220ModbusDevice(Relay);
        Gateway.Bus.Add(this);
    }

    public PlantRig Gateway { get; }

    public P220Relay Relay { get; }

    public P220ModbusDevice Port { get; }

    public Action<byte[]>? Before { get; set; }

    /// <summary>Given the request and the reply, returns the reply to send.</summary>
    public Func<byte[], byte[]?, byte[]?>? After { get; set; }

    public Framing Framing => Port.Framing;

    public List<int> CommandWords =>
        [.. Port.Writes.Where(write => write.Address == P220At.CommandWord).Select(write => (int)write.Values[0])];

    public static int AddressOf(byte[] request) => request.Length < 8 ? -1 : request[2] << 8 | request[3];

    /// <summary>Starts the gateway, and lets it look through the relay's logs.</summary>
    public P220Rig Start()
    {
        Gateway.Start().RunFor(6);
        return this;
    }

    public List<DeviceEvent> Events(string kind) => [.. Gateway.Journal.Events.Where(one => one.Kind == kind)];

    public List<int> Numbers(string kind, string field) =>
        [.. Events(kind).Select(one => int.Parse(one.Fields[field]!.ToJsonString(), null))];

    public byte[]? Answer(ReadOnlySpan<byte> frame)
    {
        var request = frame.ToArray();
        Before?.Invoke(request);
        var reply = Port.Answer(request);
        return After is null ? reply : After(request, reply);
    }

    public void Dispose() => Gateway.Dispose();
}
