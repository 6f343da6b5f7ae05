namespace Gateway.Modbus;

/// <summary>Cuts the bytes of a Modbus TCP connection into frames, however they arrive. It does no I/O.</summary>
internal sealed class MbapBuffer
{
    // There is room for a whole frame behind the start of another.
    private readonly byte[] _bytes = new byte[2 * Mbap.LongestFrame];
    private int _start;
    private int _end;

    /// <summary>The bytes that have not been taken as a frame.</summary>
    public ReadOnlySpan<byte> Pending => _bytes.AsSpan(_start.._end);

    /// <summary>The pending bytes do not begin with a header, so no later frame can be found either.</summary>
    public bool IsOutOfStep => Mbap.Parse(Pending, out _) == Mbap.NotModbus;

    /// <summary>Where the next bytes go. It overwrites the frames that were taken.</summary>
    public Span<byte> MakeRoom()
    {
        Pending.CopyTo(_bytes);
        _end -= _start;
        _start = 0;
        return _bytes.AsSpan(_end);
    }

    public void Advance(int count) => _end += count;

    public bool TryTake(out Mbap header, out ReadOnlyMemory<byte> frame)
    {
        var length = Mbap.Parse(Pending, out header);
        if (length is Mbap.NeedMore or Mbap.NotModbus)
        {
            frame = default;
            return false;
        }

        frame = _bytes.AsMemory(_start, length);
        _start += length;
        return true;
    }

    public void Clear() => _start = _end;
}
