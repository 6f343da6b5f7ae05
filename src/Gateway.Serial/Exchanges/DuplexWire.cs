namespace Gateway.Serial;

/// <summary>
/// A <see cref="Wire"/> whose two ends may send together, as over TCP. Nothing that arrives is discarded: the caller
/// finds the frames, and reports all bytes to <see cref="Note"/>.
/// </summary>
internal sealed class DuplexWire(Wire wire)
{
    /// <summary>See <see cref="IByteChannel.IsConnected"/>.</summary>
    public bool IsConnected => wire.Channel.IsConnected;

    /// <summary>It changes whenever the bytes that follow are of another TCP connection.</summary>
    public int ConnectionNumber { get; private set; }

    public void NoteNewConnection() => ConnectionNumber++;

    /// <summary>Writes at once, without a silent interval.</summary>
    public void Write(ReadOnlySpan<byte> frame, in ExchangeOptions options = default)
    {
        wire.Channel.Write(frame);
        wire.Counters.AddBusy(wire.Settings.WireTime(frame.Length));
        wire.TraceSent(frame, options);
    }

    public int Read(Span<byte> buffer, TimeSpan timeout) => wire.Channel.Read(buffer, timeout);

    /// <summary>See <see cref="IByteChannel.NotifyWhenReadable"/>.</summary>
    public void NotifyWhenReadable(Action notify) => wire.Channel.NotifyWhenReadable(notify);

    /// <summary>Counts and traces bytes that were read.</summary>
    public void Note(ReadOnlySpan<byte> bytes, bool isFrame, bool isSecret = false)
    {
        if (isFrame)
        {
            wire.Counters.AddBusy(wire.Settings.WireTime(bytes.Length));
            wire.Trace(FrameDirection.Received, bytes, isSecret);
        }
        else
        {
            wire.Reject(bytes);
        }
    }

    /// <summary>Counts a request. One without an answer must not outlive its exchange, unless it is a stop.</summary>
    public void EndRequest(ExchangeStatus status, TimeSpan took, bool isUrgent)
    {
        if (status != ExchangeStatus.Ok && !isUrgent)
        {
            wire.Channel.DiscardUnsent();
        }

        if (!IsConnected)
        {
            NoteNewConnection();
        }

        wire.Counters.AddRequest();
        wire.Counters.AddOutcome(status, took);
    }

    /// <summary>See <see cref="IByteChannel.Disconnect"/>.</summary>
    public void Disconnect()
    {
        wire.Channel.Disconnect();
        NoteNewConnection();
    }
}
