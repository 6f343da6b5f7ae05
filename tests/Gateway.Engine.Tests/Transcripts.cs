using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests;

/// <summary>The Modbus functions that these tests look for.</summary>
internal enum ModbusFunction
{
    ReadHolding = 3,
    WriteCoil = 5,
    WriteRegister = 6,
    WriteCoils = 15,
    WriteRegisters = 16,
}

/// <summary>The start of a Modbus RTU request, read without the product's codec.</summary>
/// <param name="Count">Of a read, or of a write of several. A write of one has its value here.</param>
internal readonly record struct RtuRequest(int Unit, ModbusFunction Function, int Address, int Count)
{
    public bool IsRead => Function == ModbusFunction.ReadHolding;

    public bool IsWrite =>
        Function
            is ModbusFunction.WriteCoil
                or ModbusFunction.WriteRegister
                or ModbusFunction.WriteCoils
                or ModbusFunction.WriteRegisters;

    public static RtuRequest Of(byte[] frame) =>
        new(
            Unit: frame[0],
            (ModbusFunction)frame[1],
            Address: (frame[2] << 8) | frame[3],
            Count: (frame[4] << 8) | frame[5]
        );

    public static RtuRequest Read(int unit, int address, int count) =>
        new(unit, ModbusFunction.ReadHolding, address, count);
}

/// <summary>Reads a bus's transcript by name. IEC frames have addresses and causes of one byte.</summary>
internal static class Transcripts
{
    public const byte SingleCommand = 45;
    private const byte FixedFrame = 0x10;
    private const byte VariableFrame = 0x68;
    private const int AddressInFixedFrame = 2;
    private const int AddressInVariableFrame = 5;
    private const int TypeInVariableFrame = 6;
    private const int CauseInVariableFrame = 8;

    public static List<BusFrame> Requests(this PlantRig rig) => [.. rig.Bus.Transcript.Where(frame => frame.IsRequest)];

    public static RtuRequest AsRtu(this BusFrame request) => RtuRequest.Of(request.Bytes);

    public static int Unit(this BusFrame modbus) => modbus.Bytes[0];

    public static bool IsWrite(this BusFrame modbus) => modbus.IsRequest && modbus.AsRtu().IsWrite;

    /// <summary>Chooses the request for a fault.</summary>
    public static bool IsRegisterWrite(byte[] request) =>
        RtuRequest.Of(request).Function == ModbusFunction.WriteRegister;

    public static bool IsRead(this BusFrame modbus, int unit, int address) =>
        modbus.IsRequest && modbus.AsRtu().IsRead && modbus.Unit() == unit && modbus.AsRtu().Address == address;

    public static int Station(this BusFrame iec) =>
        iec.Bytes[iec.Bytes[0] == VariableFrame ? AddressInVariableFrame : AddressInFixedFrame];

    /// <summary>A frame without an ASDU, such as a poll, to or from this station.</summary>
    public static bool IsFixedFrameOf(this BusFrame iec, int station) =>
        iec.Bytes[0] == FixedFrame && iec.Station() == station;

    public static bool Carries(this BusFrame iec, int asduType) =>
        iec.IsRequest && iec.Bytes[0] == VariableFrame && iec.Bytes[TypeInVariableFrame] == asduType;

    public static int CauseOfTransmission(this BusFrame iec) => iec.Bytes[CauseInVariableFrame];

    /// <summary>The longest time without such a frame, from the first of them until now.</summary>
    public static double LongestGap(this PlantRig rig, Func<BusFrame, bool> which)
    {
        List<TimeSpan> times = [.. rig.Requests().Where(which).Select(frame => frame.At), rig.Bus.Now];
        return times.Zip(times.Skip(1), (one, next) => (next - one).TotalSeconds).Max();
    }
}
