using System.Buffers.Binary;
using Gateway.Iec60870;
using Gateway.Iec60870.Iec101;
using Gateway.Iec60870.Iec104;

namespace Gateway.Iec104;

/// <summary>Fills one ASDU with objects of one type, station and cause.</summary>
internal sealed class AsduWriter
{
    private const int CountIndex = 1;
    private const int TransientBit = 0x80;
    private const int StepMask = 0x7F;
    private const int CounterAdjustedBit = 0x40;
    private const int TimeInvalidIndex = 2;
    private const byte TimeInvalidBit = 0x80;

    private readonly byte[] _bytes = new byte[Apdu.MaxAsduLength];
    private int _length;
    private AsduHeader _header;

    public bool IsEmpty => _length == 0;

    public int Count => IsEmpty ? 0 : _bytes[CountIndex];

    public ReadOnlySpan<byte> Written => _bytes.AsSpan(0, _length);

    /// <summary>Writes CP56Time2a. Its year has two digits, so a time of another century is marked invalid.</summary>
    public static void WriteTime(Span<byte> bytes, DateTimeOffset time, TimeZoneInfo zone)
    {
        TimeTag.Write(bytes, time, zone);
        if (time.Year is < 2000 or > 2099)
        {
            bytes[TimeInvalidIndex] |= TimeInvalidBit;
        }
    }

    public void Clear() => _length = 0;

    /// <summary>Takes a finished ASDU, to which nothing can be added.</summary>
    public void Set(ReadOnlySpan<byte> asdu)
    {
        asdu.CopyTo(_bytes);
        _length = asdu.Length;
        _header = default;
    }

    /// <summary>Adds an object without a time tag.</summary>
    /// <returns>False if it needs an ASDU of its own.</returns>
    public bool TryAdd(in ObjectValue value, Cause cause, byte originator)
    {
        var header = new AsduHeader(value.Point.Form.Type.WithoutTime(), cause, originator, value.Point.CommonAddress);
        return TryAdd(header, value, timeSize: 0);
    }

    /// <summary>Adds a spontaneous change with its time tag.</summary>
    /// <returns>False if it needs an ASDU of its own.</returns>
    public bool TryAddChange(in ObjectValue value, DateTimeOffset time, TimeZoneInfo zone)
    {
        var header = new AsduHeader(value.Point.Form.Type.WithTime(), Cause.Spontaneous, 0, value.Point.CommonAddress);
        if (!TryAdd(header, value, TimeTag.FullSize))
        {
            return false;
        }

        WriteTime(_bytes.AsSpan(_length - TimeTag.FullSize), time, zone);
        return true;
    }

    /// <returns>The element's length.</returns>
    private static int WriteElement(Span<byte> element, in ObjectValue value)
    {
        var quality = (byte)value.Quality;
        switch (value.Point.Form.Type)
        {
            case PointType.Single or PointType.Double:
                element[0] = (byte)(quality | (int)value.Raw);
                return 1;
            case PointType.Step:
                var transient = value.Quality.HasFlag(QualityBits.Transient) ? TransientBit : 0;
                element[0] = (byte)(((int)value.Raw & StepMask) | transient);
                element[1] = (byte)(value.Quality & ~QualityBits.Transient);
                return 2;
            case PointType.Normalized or PointType.Scaled:
                BinaryPrimitives.WriteInt16LittleEndian(element, (short)value.Raw);
                element[2] = quality;
                return 3;
            case PointType.Bitstring:
                BinaryPrimitives.WriteUInt32LittleEndian(element, (uint)value.Raw);
                element[4] = quality;
                return 5;
            case PointType.Counter:
                var adjusted = value.Quality.HasFlag(QualityBits.Adjusted) ? CounterAdjustedBit : 0;
                BinaryPrimitives.WriteInt32LittleEndian(element, (int)value.Raw);
                element[4] = (byte)((int)(value.Quality & QualityBits.Invalid) | adjusted);
                return 5;
            default:
                BinaryPrimitives.WriteSingleLittleEndian(element, (float)value.Raw);
                element[4] = quality;
                return 5;
        }
    }

    // The shortest object has four bytes, so an ASDU is full long before its count reaches the limit of 127.
    private bool TryAdd(in AsduHeader header, in ObjectValue value, int timeSize)
    {
        Span<byte> element = stackalloc byte[sizeof(long)];
        element = element[..WriteElement(element, value)];
        var size = AsduHeader.IoaLength + element.Length + timeSize;
        if (IsEmpty)
        {
            _header = header;
            header.Write(_bytes);
            _length = AsduHeader.Length;
        }
        else if (header != _header || _length + size > _bytes.Length)
        {
            return false;
        }

        LittleEndian.Write(_bytes.AsSpan(_length, AsduHeader.IoaLength), value.Point.Ioa);
        element.CopyTo(_bytes.AsSpan(_length + AsduHeader.IoaLength));
        _length += size;
        _bytes[CountIndex]++;
        return true;
    }
}

/// <summary>What the objects of one ASDU share.</summary>
internal readonly record struct AsduHeader(AsduType Type, Cause Cause, byte Originator, int CommonAddress)
{
    public const int Length = 6;
    public const int IoaLength = 3;

    /// <summary>Writes it with a count of no objects.</summary>
    public void Write(Span<byte> bytes)
    {
        bytes[0] = (byte)Type;
        bytes[1] = 0;
        bytes[2] = (byte)Cause;
        bytes[3] = Originator;
        BinaryPrimitives.WriteUInt16LittleEndian(bytes[4..], (ushort)CommonAddress);
    }
}
