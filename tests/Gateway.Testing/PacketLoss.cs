using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Gateway.Testing;

public static class PacketLoss
{
    private const int SocketLevel = 1;
    private const int AttachFilter = 26;
    private const int DetachFilter = 27;

    // The filter instruction "ret 0", which drops every packet.
    private const long DropAll = 0x06;

    /// <summary>A socket of the test's own hears nothing while the action runs.</summary>
    public static void During(Socket socket, Action action)
    {
        var instruction = GC.AllocateArray<long>(1, pinned: true);
        instruction[0] = DropAll;
        long[] program = [instruction.Length, Marshal.UnsafeAddrOfPinnedArrayElement(instruction, 0)];
        socket.SetRawSocketOption(SocketLevel, AttachFilter, MemoryMarshal.AsBytes(program.AsSpan()));
        GC.KeepAlive(instruction);
        action();
        socket.SetRawSocketOption(SocketLevel, DetachFilter, new byte[4]);
    }
}
