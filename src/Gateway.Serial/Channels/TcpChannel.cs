using System.Diagnostics;

namespace Gateway.Serial;

/// <summary>
/// A connection to a device or a serial server. TCP cannot take bytes back, so those that are given up are discarded by
/// a reset, and the next call connects again.
/// </summary>
/// <param name="connect">Throws <see cref="PortException"/> if it cannot.</param>
internal sealed class TcpChannel(Func<DescriptorChannel> connect) : IByteChannel
{
    // A server may delay its acknowledgement this long (RFC 1122), and does when its device is silent.
    private static readonly TimeSpan LongestAckDelay = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan AckCheckPeriod = TimeSpan.FromMilliseconds(5);
    private DescriptorChannel _connection = connect();
    private bool _wasReset;
    private long _writtenAt;

    public bool IsConnected => !_wasReset;

    // A request begins with a read, so the time that connecting takes comes before its last check.
    public int Read(Span<byte> buffer, TimeSpan timeout) => Connection().Read(buffer, timeout);

    public void NotifyWhenReadable(Action notify) => _connection.NotifyWhenReadable(notify);

    public void Gather(TimeSpan duration) => _connection.Gather(duration);

    public void Write(ReadOnlySpan<byte> bytes)
    {
        Connection().Write(bytes);
        _writtenAt = Stopwatch.GetTimestamp();
    }

    public void DiscardUnsent()
    {
        while (_connection.HasUnsent && Stopwatch.GetElapsedTime(_writtenAt) < LongestAckDelay)
        {
            Libc.Sleep(AckCheckPeriod);
        }

        if (_connection.HasUnsent)
        {
            Disconnect();
        }
    }

    public void Disconnect()
    {
        _connection.Dispose();
        _wasReset = true;
    }

    public void Dispose()
    {
        _wasReset = false;
        _connection.Dispose();
    }

    private DescriptorChannel Connection()
    {
        if (_wasReset)
        {
            _connection = connect();
            _wasReset = false;
        }

        return _connection;
    }
}
