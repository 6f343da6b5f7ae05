namespace Gateway.Iec60870.Ft12;

/// <summary>
/// The half of a balanced link that answers the station's frames. A message is acknowledged only once it has been dealt
/// with, so the station keeps it until then.
/// </summary>
internal sealed class SecondaryLink(FrameStream stream, TimeProvider time)
{
    // Only messages that want no acknowledgement can pile up.
    private const int MostWaiting = 256;
    private readonly Queue<StreamFrame> _waiting = [];
    private byte[] _lastCounted = [];
    private StreamFrame? _unacknowledged;
    private StreamFrame? _taken;
    private bool _hasBegun;

    public bool HasMessage => _waiting.Count > 0;

    /// <summary>The station has sent a frame of its own since <see cref="StartAfresh"/>.</summary>
    public bool HasSpoken { get; private set; }

    /// <summary>The station has started its half of the link, and so is able to report.</summary>
    public bool IsOpen { get; private set; }

    /// <summary>Messages may be lost: the station has reset a link that was in use, or too many have come.</summary>
    public bool IsBroken { get; private set; }

    /// <summary>Counts the station's frames that are part of starting a link.</summary>
    public int StartingFrames { get; private set; }

    /// <summary>When the station was last left free to send its next message.</summary>
    public long FreedAt { get; private set; }

    public void StartAfresh(bool keepsOpen)
    {
        IsOpen &= keepsOpen;
        HasSpoken &= keepsOpen;
        IsBroken = false;

        // Many stations answer our reset with one of their own.
        _hasBegun = false;
    }

    public void Receive(StreamFrame frame)
    {
        HasSpoken = true;
        switch ((PrimaryFunction)frame.Function)
        {
            case PrimaryFunction.RequestStatus:
                StartingFrames++;
                stream.Write((int)SecondaryFunction.Status);
                break;
            case PrimaryFunction.ResetLink:
                Reset();
                break;
            case PrimaryFunction.ResetProcess:
                Confirm();
                break;
            case PrimaryFunction.SendConfirm or PrimaryFunction.TestLink:
                ReceiveCounted(frame);
                break;
            case PrimaryFunction.SendNoReply:
                Keep(frame);
                FreedAt = time.GetTimestamp();
                break;
            default:
                stream.Write((int)SecondaryFunction.NotImplemented);
                break;
        }
    }

    public StreamFrame? Take()
    {
        _waiting.TryDequeue(out _taken);
        return _taken;
    }

    /// <summary>Acknowledges the message that was taken last, if the station still waits for that.</summary>
    public void Acknowledge()
    {
        if (_taken is not null && ReferenceEquals(_taken, _unacknowledged))
        {
            _unacknowledged = null;
            Confirm();
        }
    }

    private void Reset()
    {
        StartingFrames++;
        IsBroken |= _hasBegun;
        IsOpen = true;
        _lastCounted = [];
        _unacknowledged = null;
        Confirm();
    }

    // No FCB is expected: the station's half of the link may be older than this process. A repeat is the same frame.
    private void ReceiveCounted(StreamFrame frame)
    {
        var isRepeat = (frame.Control & Ft12Frame.FcvBit) != 0 && frame.Bytes.AsSpan().SequenceEqual(_lastCounted);
        _lastCounted = frame.Bytes;
        IsOpen = true;
        _hasBegun = true;
        if (!isRepeat)
        {
            _unacknowledged = frame.Asdu.Length > 0 ? frame : null;
            Keep(frame);
        }

        if (_unacknowledged is null)
        {
            Confirm();
        }
    }

    private void Keep(StreamFrame frame)
    {
        IsOpen = true;
        if (_waiting.Count == MostWaiting)
        {
            _waiting.Dequeue();
            IsBroken = true;
        }

        if (frame.Asdu.Length > 0)
        {
            _waiting.Enqueue(frame);
        }
    }

    private void Confirm()
    {
        stream.Write((int)SecondaryFunction.Ack);
        FreedAt = time.GetTimestamp();
    }
}
