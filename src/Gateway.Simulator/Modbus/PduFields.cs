using System.Buffers.Binary;

namespace Gateway.Simulator;

/// <summary>The fields of the standard PDUs.</summary>
internal static class PduFields
{
    /// <summary>The function, the address, and the count or value.</summary>
    public const int HeaderLength = 5;

    private const int MostCoilsInWrite = 1968;
    private const int MostRegistersInWrite = 123;
    private const ushort CoilOn = 0xFF00;
    private const ushort CoilOff = 0x0000;

    /// <returns>0 if the PDU ends before the word does.</returns>
    public static ushort Word(ReadOnlySpan<byte> pdu, int at) =>
        at + 2 <= pdu.Length ? BinaryPrimitives.ReadUInt16BigEndian(pdu[at..]) : (ushort)0;

    public static ushort Address(ReadOnlySpan<byte> request) => Word(request, 1);

    /// <summary>A write of one coil or register has its value here.</summary>
    public static ushort Count(ReadOnlySpan<byte> request) => Word(request, 3);

    public static byte[] Bytes(params ReadOnlySpan<ushort> words)
    {
        var bytes = new byte[words.Length * 2];
        for (var i = 0; i < words.Length; i++)
        {
            BinaryPrimitives.WriteUInt16BigEndian(bytes.AsSpan(i * 2), words[i]);
        }

        return bytes;
    }

    public static byte[] Bytes(ReadOnlySpan<bool> bits)
    {
        var bytes = new byte[(bits.Length + 7) / 8];
        for (var i = 0; i < bits.Length; i++)
        {
            if (bits[i])
            {
                bytes[i / 8] |= (byte)(1 << (i % 8));
            }
        }

        return bytes;
    }

    /// <returns>What a write carries, or null if the request is malformed.</returns>
    public static ushort[]? WrittenValues(ReadOnlySpan<byte> pdu)
    {
        if (pdu.Length == HeaderLength)
        {
            return SingleValue(function: pdu[0], value: Count(pdu));
        }

        var count = Count(pdu);
        if (pdu is not [var function, _, _, _, _, var size, .. var data] || count == 0 || size != data.Length)
        {
            return null;
        }

        return function switch
        {
            ModbusFunction.WriteCoils => CoilValues(data, count),
            ModbusFunction.WriteRegisters => RegisterValues(data, count),
            _ => null,
        };
    }

    private static ushort[]? SingleValue(byte function, ushort value) =>
        (function, value) switch
        {
            (ModbusFunction.WriteCoil, CoilOn) => [1],
            (ModbusFunction.WriteCoil, CoilOff) => [0],
            (ModbusFunction.WriteRegister, _) => [value],
            _ => null,
        };

    private static ushort[]? CoilValues(ReadOnlySpan<byte> data, int count)
    {
        if (count > MostCoilsInWrite || data.Length != (count + 7) / 8)
        {
            return null;
        }

        var values = new ushort[count];
        for (var i = 0; i < count; i++)
        {
            values[i] = (ushort)((data[i / 8] >> (i % 8)) & 1);
        }

        return values;
    }

    private static ushort[]? RegisterValues(ReadOnlySpan<byte> data, int count)
    {
        if (count > MostRegistersInWrite || data.Length != count * 2)
        {
            return null;
        }

        var values = new ushort[count];
        for (var i = 0; i < count; i++)
        {
            values[i] = Word(data, i * 2);
        }

        return values;
    }
}
