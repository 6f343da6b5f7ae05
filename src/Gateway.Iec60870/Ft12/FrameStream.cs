using Gateway.Serial;

namespace Gateway.Iec60870.Ft12;

/// <summary>A frame that has arrived on a balanced link.</summary>
/// <param name="After">A timestamp at which it had not arrived yet.</param>
internal sealed record StreamFrame(byte[] Bytes, byte Control, byte[] Asdu, long After)
{
    public bool IsPrimary => (Control & Ft12Frame.PrimaryBit) != 0;

    public bool IsSingleCharacter => Bytes.Length == 1;

    public int Function => Control & Ft12Frame.FunctionBits;
}

/// <summary>FT1.2 frames in both directions at once, on a line with two ends.</summary>
internal sealed class FrameStream(Wire wire, int address, int addressSize)
{
    /// <summary>DIR: the frame goes from the controlling station to the controlled one.</summary>
    public const byte DirectionBit = 0x80;
    private const int MostReadsToFlush = 256;

    // USB adapters and serial servers hold bytes back, so a shorter pause does not end a frame.
    private static readonly TimeSpan Latency = TimeSpan.FromMilliseconds(100);
    private readonly byte[] _buffer = new byte[2 * Ft12Frame.MaxLength];
    private int _count;
    private long _byteAt;
    private long _emptyAt;
    private long _writtenAt;
    private TimeSpan _sendingTakes;

    // E5 has no checksum, so after damaged bytes it is more likely a piece of their frame.
    private bool _isInNoise;

    /// <summary>When bytes last came that made no frame.</summary>
    public long? NoiseAt { get; private set; }

    /// <summary>A frame has begun to arrive.</summary>
    public bool IsReceiving => _count > 0;

    /// <summary>The time that the bytes written so far still need to leave the port.</summary>
    public TimeSpan Unsent => TimeSpans.Max(TimeSpan.Zero, _sendingTakes - Time.GetElapsedTime(_writtenAt));

    private TimeProvider Time => wire.Time;

    /// <summary>Throws away what arrived while nobody listened.</summary>
    public void Flush()
    {
        _emptyAt = Time.GetTimestamp();
        Drop(_count);
        for (var reads = 0; reads < MostReadsToFlush && Fill(TimeSpan.Zero); reads++)
        {
            Drop(_count);
        }

        _isInNoise = false;
    }

    public void Write(int control, ReadOnlySpan<byte> asdu = default)
    {
        Span<byte> frame = stackalloc byte[Ft12Frame.MaxLength];
        var length = Ft12Frame.Write(frame, (byte)(control | DirectionBit), address, addressSize, asdu);
        wire.Duplex.Write(frame[..length]);
        _sendingTakes = Unsent + wire.Settings.WireTime(length);
        _writtenAt = Time.GetTimestamp();
    }

    /// <returns>Null if no whole frame has come in that time.</returns>
    public StreamFrame? Read(TimeSpan timeout)
    {
        var started = Time.GetTimestamp();
        for (var hasLooked = false; ; hasLooked = true)
        {
            var frame = TakeFrame();
            if (frame is not null)
            {
                return frame;
            }

            var left = timeout - Time.GetElapsedTime(started);
            if (hasLooked && left <= TimeSpan.Zero)
            {
                return null;
            }

            if (!Fill(TimeSpans.Max(left, TimeSpan.Zero)))
            {
                return null;
            }
        }
    }

    private bool Fill(TimeSpan timeout)
    {
        var lookedAt = Time.GetTimestamp();
        var read = wire.Duplex.Read(_buffer.AsSpan(_count), timeout);
        if (read > 0)
        {
            _count += read;
            _byteAt = Time.GetTimestamp();
            return true;
        }

        if (Time.GetElapsedTime(_byteAt, lookedAt) + timeout > Latency + wire.Settings.SilentInterval)
        {
            DropNoise(_count);
            _isInNoise = false;
        }

        if (_count == 0)
        {
            _emptyAt = lookedAt;
        }

        return false;
    }

    private StreamFrame? TakeFrame()
    {
        while (_count > 0)
        {
            var bytes = _buffer.AsSpan(0, _count);
            var parsed = Ft12Frame.Parse(bytes, addressSize, out var frame);
            if (parsed == Ft12Parse.NeedMore)
            {
                return null;
            }

            if (parsed == Ft12Parse.Invalid || (frame.IsSingleCharacter && _isInNoise))
            {
                // Data inside a damaged frame must not be taken for a frame of its own.
                DropNoise(Ft12Frame.DeclaredLength(bytes) ?? 1);
                continue;
            }

            var taken = new StreamFrame(bytes[..frame.Length].ToArray(), frame.Control, frame.Asdu.ToArray(), _emptyAt);
            wire.Duplex.Note(taken.Bytes, isFrame: true);
            Remove(frame.Length);
            _isInNoise = false;
            return taken;
        }

        return null;
    }

    private void DropNoise(int length)
    {
        if (!Ft12Frame.IsIdleNoise(_buffer.AsSpan(0, length)))
        {
            NoiseAt = Time.GetTimestamp();
            _isInNoise = true;
        }

        Drop(length);
    }

    private void Drop(int length)
    {
        wire.Duplex.Note(_buffer.AsSpan(0, length), isFrame: false);
        Remove(length);
    }

    private void Remove(int length)
    {
        _buffer.AsSpan(length.._count).CopyTo(_buffer);
        _count -= length;
    }
}
