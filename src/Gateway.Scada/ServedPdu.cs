using System.Buffers.Binary;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>Converts between Modbus PDUs and the ranges and values that units work with.</summary>
internal static class ServedPdu
{
    /// <summary>The function code and the byte count, which begin the reply to a read.</summary>
    public const int ReadHeaderBytes = 2;

    // The function code, the address, and the value or count.
    private const int WriteReplyBytes = 5;

    public static AddressRange RangeOf(in ModbusRequest request) =>
        new(TableOf(request.Function), request.Address, request.Count);

    /// <summary>The values of a write. A coil is 0 or 1.</summary>
    public static ushort[] ValuesOf(in ModbusRequest request)
    {
        var values = new ushort[request.Count];
        var data = request.Data.Span;
        for (var i = 0; i < values.Length; i++)
        {
            if (request.Function.IsForBits())
            {
                values[i] = Convert.ToUInt16(Pdu.Bit(data, i));
            }
            else
            {
                values[i] = Pdu.Word(data, 2 * i);
            }
        }

        return values;
    }

    public static void WriteReadReply(FunctionCode function, ReadOnlySpan<ushort> values, Span<byte> reply)
    {
        var data = reply.Slice(ReadHeaderBytes, function.DataLength(values.Length));
        reply[0] = (byte)function;
        reply[1] = (byte)data.Length;
        data.Clear();
        var isBits = function.IsForBits();
        for (var i = 0; i < values.Length; i++)
        {
            if (isBits)
            {
                data[i / 8] |= (byte)((values[i] & 1) << (i % 8));
            }
            else
            {
                BinaryPrimitives.WriteUInt16BigEndian(data[(2 * i)..], values[i]);
            }
        }
    }

    public static int LengthOfReadReply(ReadOnlySpan<byte> reply) => ReadHeaderBytes + reply[1];

    public static byte[] ReplyToWrite(byte[] request) => request[..WriteReplyBytes];

    public static byte[] ExceptionReply(FunctionCode function, ExceptionCode code) =>
        [(byte)((byte)function | Pdu.ExceptionFlag), (byte)code];

    private static ModbusTable TableOf(FunctionCode function) =>
        function switch
        {
            FunctionCode.ReadDiscreteInputs => ModbusTable.Discrete,
            FunctionCode.ReadInputRegisters => ModbusTable.Input,
            _ when function.IsForBits() => ModbusTable.Coil,
            _ => ModbusTable.Holding,
        };
}
