using System.Buffers.Binary;

namespace Gateway.Iec60870.Iec101;

/// <summary>Builds the ASDUs that a master sends to one common address.</summary>
public sealed class Requests(FieldSizes sizes, int commonAddress)
{
    private const byte AllCountersWithoutFreeze = 5;
    private const byte FreezeAllCounters = 0x45;
    private const byte SelectBit = 0x80;
    private const uint LargestCommandQualifier = 31;
    private const uint LargestSetpointQualifier = 127;

    /// <param name="group">1 to 16, or 0 for the whole station.</param>
    public byte[] Interrogation(int group = 0) =>
        Build(AsduType.Interrogation, Cause.Activation, 0, [(byte)(Cause.Interrogated + group)]);

    public byte[] CounterInterrogation() =>
        Build(AsduType.CounterInterrogation, Cause.Activation, 0, [AllCountersWithoutFreeze]);

    /// <summary>Has the station copy its running counts to those that it reports. It resets none.</summary>
    internal byte[] CounterFreeze() => Build(AsduType.CounterInterrogation, Cause.Activation, 0, [FreezeAllCounters]);

    /// <summary>Turns a command of types 45 to 51 into the same one with a time tag, of types 58 to 64.</summary>
    internal static byte[] WithTime(byte[] command, DateTimeOffset time, TimeZoneInfo zone)
    {
        var timed = new byte[command.Length + TimeTag.FullSize];
        command.CopyTo(timed, 0);
        timed[0] += ElementLayout.TimedCommandOffset;
        TimeTag.Write(timed.AsSpan(command.Length), time, zone);
        return timed;
    }

    public byte[] Read(int address) => Build(AsduType.Read, Cause.Request, address, []);

    public byte[] ClockSync(DateTimeOffset time, TimeZoneInfo zone)
    {
        Span<byte> tag = stackalloc byte[TimeTag.FullSize];
        TimeTag.Write(tag, time, zone);
        return Build(AsduType.ClockSync, Cause.Activation, 0, tag);
    }

    /// <summary>
    /// Whether a command of this type can carry the raw <paramref name="value"/>, without rounding or wrapping.
    /// </summary>
    public static bool Fits(AsduType type, double value) =>
        type switch
        {
            AsduType.SingleCommand => value is 0 or 1,
            AsduType.DoubleCommand or AsduType.StepCommand => value is 1 or 2,
            AsduType.NormalizedSetpoint or AsduType.ScaledSetpoint => double.IsInteger(value)
                && value is >= short.MinValue and <= short.MaxValue,
            AsduType.FloatSetpoint => float.IsFinite((float)value),
            AsduType.BitstringCommand => double.IsInteger(value) && value is >= 0 and <= uint.MaxValue,
            _ => false,
        };

    /// <param name="qualifier">
    /// QU of a command (1 short pulse, 2 long pulse, 3 persistent), or QL of a set-point.
    /// </param>
    public byte[] Command(
        AsduType type,
        int address,
        double value,
        bool select = false,
        int qualifier = 0,
        Cause cause = Cause.Activation
    )
    {
        // A bitstring command has no select bit, so a "select" would operate.
        if (!Fits(type, value) || (select && type == AsduType.BitstringCommand))
        {
            throw new ArgumentOutOfRangeException(
                nameof(value),
                value,
                $"ASDU {(int)type} cannot carry this {(select ? "selection" : "command")}."
            );
        }

        var isSwitch = type <= AsduType.StepCommand;
        var largestQualifier = isSwitch ? LargestCommandQualifier : LargestSetpointQualifier;
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)qualifier, largestQualifier, nameof(qualifier));

        // A switch has its state in the two lowest bits of the qualifier's byte.
        Span<byte> element = stackalloc byte[ElementLayout.Of(type)!.Value.Size];
        element[^1] = (byte)(isSwitch ? (qualifier << 2) | (int)value : qualifier);
        if (select)
        {
            element[^1] |= SelectBit;
        }

        switch (type)
        {
            case AsduType.NormalizedSetpoint or AsduType.ScaledSetpoint:
                BinaryPrimitives.WriteInt16LittleEndian(element, (short)value);
                break;
            case AsduType.FloatSetpoint:
                BinaryPrimitives.WriteSingleLittleEndian(element, (float)value);
                break;
            case AsduType.BitstringCommand:
                BinaryPrimitives.WriteUInt32LittleEndian(element, (uint)value);
                break;
        }

        return Build(type, cause, address, element);
    }

    private byte[] Build(AsduType type, Cause cause, int address, ReadOnlySpan<byte> element)
    {
        // Cut short, an address would name another object or station.
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)address, (uint)sizes.MaxObjectAddress, nameof(address));
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(
            (uint)commonAddress,
            1u << (8 * sizes.CommonAddress),
            nameof(commonAddress)
        );
        var bytes = new byte[sizes.Header + sizes.ObjectAddress + element.Length];
        bytes[0] = (byte)type;
        bytes[Asdu.QualifierOffset] = 1;
        bytes[Asdu.CauseOffset] = (byte)cause;
        LittleEndian.Write(bytes.AsSpan(Asdu.CauseOffset + sizes.Cause, sizes.CommonAddress), commonAddress);
        LittleEndian.Write(bytes.AsSpan(sizes.Header, sizes.ObjectAddress), address);
        element.CopyTo(bytes.AsSpan(sizes.Header + sizes.ObjectAddress));
        return bytes;
    }
}
