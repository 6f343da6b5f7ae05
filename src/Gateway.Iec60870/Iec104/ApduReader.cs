namespace Gateway.Iec60870.Iec104;

/// <summary>Cuts a stream into frames, in whatever pieces its bytes arrive.</summary>
internal sealed class ApduReader(int capacity = 1024)
{
    private readonly byte[] _buffer = new byte[Math.Max(capacity, Apdu.MaxLength)];
    private int _start;
    private int _end;

    /// <summary>The bytes that have arrived and have not been taken as a frame.</summary>
    public ReadOnlyMemory<byte> Unread => _buffer.AsMemory(_start.._end);

    /// <summary>
    /// Where the next bytes go. It is never empty after <see cref="ApduParse.NeedMore"/>. The call overwrites the
    /// frames that were read before it.
    /// </summary>
    public Memory<byte> GetSpace()
    {
        Unread.CopyTo(_buffer);
        _end -= _start;
        _start = 0;
        return _buffer.AsMemory(_end);
    }

    /// <summary>Says how many bytes were put into <see cref="GetSpace"/>.</summary>
    public void Advance(int count) => _end += count;

    public ApduParse Read(out Apdu apdu)
    {
        var result = Apdu.Parse(Unread, out apdu);
        if (result == ApduParse.Valid)
        {
            _start += apdu.Length;
        }

        return result;
    }

    public void Clear()
    {
        _start = 0;
        _end = 0;
    }
}
