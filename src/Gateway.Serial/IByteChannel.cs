namespace Gateway.Serial;

/// <summary>An open port. One thread owns it, and every call blocks.</summary>
public interface IByteChannel : IDisposable
{
    /// <summary>False from the reset of a TCP connection until the next one is made.</summary>
    bool IsConnected => true;

    /// <summary>Returns as soon as any bytes are there, or 0 once <paramref name="timeout"/> has passed.</summary>
    /// <exception cref="PortException">The port is gone.</exception>
    int Read(Span<byte> buffer, TimeSpan timeout);

    /// <summary>
    /// Sleeps while bytes gather for the next read. It only saves wake-ups, so a channel may return at once.
    /// </summary>
    void Gather(TimeSpan duration) { }

    /// <summary>Hands the bytes to the port. They may still be on their way out when it returns.</summary>
    /// <exception cref="PortException">The port is gone.</exception>
    void Write(ReadOnlySpan<byte> bytes);

    /// <summary>
    /// Gives up written bytes that have not left this host for certain, so that they cannot go out later.
    /// </summary>
    void DiscardUnsent() { }

    /// <summary>
    /// Resets a TCP connection, which discards its unsent bytes. The next read or write connects again. A serial port
    /// does nothing.
    /// </summary>
    void Disconnect() { }

    /// <summary>
    /// Calls <paramref name="notify"/> once, on any thread, when a read would not have to wait. A later call replaces
    /// it. Only a TCP connection does this.
    /// </summary>
    void NotifyWhenReadable(Action notify) { }
}
