using System.Globalization;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Gateway.Control;

/// <summary>Names the user at the other end of a Unix socket.</summary>
internal static class PeerUser
{
    // SOL_SOCKET and SO_PEERCRED.
    private const int SocketLevel = 1;
    private const int PeerCredentials = 17;

    /// <summary>Such as "root (uid 0)". The number comes from the kernel, so a client cannot choose it.</summary>
    public static string Of(Socket socket)
    {
        // struct ucred: process, user, group.
        Span<uint> credentials = stackalloc uint[3];
        socket.GetRawSocketOption(SocketLevel, PeerCredentials, MemoryMarshal.AsBytes(credentials));
        var uid = credentials[1].ToString(CultureInfo.InvariantCulture);
        var name = NameOf(uid);
        return name is null ? $"uid {uid}" : $"{name} (uid {uid})";
    }

    private static string? NameOf(string uid)
    {
        try
        {
            // Each line is name:password:uid:...
            var accounts = File.ReadLines("/etc/passwd").Select(line => line.Split(':'));
            var account = accounts.FirstOrDefault(fields => fields.ElementAtOrDefault(2) == uid);
            return account?[0];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
