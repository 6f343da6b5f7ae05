using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Gateway.Mqtt.Connection;

/// <summary>Reads from Linux's struct tcp_info how far an upload has come.</summary>
internal static class TcpProgress
{
    private const int TcpInfo = 11;
    private const int UnacknowledgedSegmentsAt = 24;
    private const int AcknowledgedBytesAt = 120;
    private const int UnsentBytesAt = 144;
    private const int InfoBytes = UnsentBytesAt + sizeof(uint);

    /// <returns>The bytes that the peer has acknowledged. Null if none wait, or the kernel does not say.</returns>
    public static long? Read(Socket socket)
    {
        Span<byte> info = stackalloc byte[InfoBytes];
        try
        {
            if (socket.GetRawSocketOption((int)SocketOptionLevel.Tcp, TcpInfo, info) < InfoBytes)
            {
                return null;
            }
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            return null;
        }

        var unacknowledged = MemoryMarshal.Read<uint>(info[UnacknowledgedSegmentsAt..]);
        var unsent = MemoryMarshal.Read<uint>(info[UnsentBytesAt..]);
        if (unacknowledged == 0 && unsent == 0)
        {
            return null;
        }

        return MemoryMarshal.Read<long>(info[AcknowledgedBytesAt..]);
    }
}
