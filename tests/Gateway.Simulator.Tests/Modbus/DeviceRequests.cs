using Gateway.Testing;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests;

/// <summary>Requests to a device with no line between, as PDUs.</summary>
internal static class DeviceRequests
{
    public static string Send(this ModbusDevice device, string pdu) => Hex.Format(device.Process(Hex.Parse(pdu)));

    /// <returns>The registers, as in "01FD 8000".</returns>
    public static string ReadWords(
        this ModbusDevice device,
        int address,
        int count = 1,
        byte function = Function.ReadHolding
    )
    {
        var request = function == Function.ReadInput ? ReadInput(address, count) : ReadHolding(address, count);
        var reply = Hex.Parse(device.Send(request));
        Assert.Equal([function, (byte)(count * 2)], reply[..2]);
        return string.Join(' ', reply[2..].Chunk(2).Select(Convert.ToHexString));
    }

    /// <summary>Writes with function 6, and expects the echo.</summary>
    public static void WriteWord(this ModbusDevice device, int address, int value) =>
        Assert.Equal(WriteRegister(address, value), device.Send(WriteRegister(address, value)));

    /// <returns>The reply to function 16.</returns>
    public static string WriteWords(this ModbusDevice device, int address, string data)
    {
        var values = Hex.Parse(data).Chunk(2).Select(pair => (pair[0] << 8) | pair[1]);
        return device.Send(WriteRegisters(address, [.. values]));
    }
}
