using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Gateway.Engine.Storage;

/// <summary>The system calls on a folder itself, which .NET does not open.</summary>
internal static partial class FolderHandle
{
    private const int ReadOnlyCloseOnExec = 0x80000; // O_RDONLY | O_CLOEXEC
    private const int ExclusiveWithoutWaiting = 2 | 4; // LOCK_EX | LOCK_NB
    private const int Release = 8; // LOCK_UN
    private const int WouldBlock = 11; // EWOULDBLOCK

    public static SafeFileHandle Open(string path)
    {
        var descriptor = OpenPath(path, ReadOnlyCloseOnExec);
        if (descriptor < 0)
        {
            throw new IOException(Marshal.GetLastPInvokeErrorMessage());
        }

        return new SafeFileHandle(descriptor, ownsHandle: true);
    }

    /// <summary>
    /// Holds until the handle closes or the process dies. It writes nothing, so it works on a full or read-only disk.
    /// </summary>
    /// <returns>False if somebody else holds the lock.</returns>
    public static bool TryLock(SafeFileHandle folder)
    {
        var isLocked = Flock((int)folder.DangerousGetHandle(), ExclusiveWithoutWaiting) == 0;
        if (!isLocked && Marshal.GetLastPInvokeError() != WouldBlock)
        {
            throw new IOException(Marshal.GetLastPInvokeErrorMessage());
        }

        return isLocked;
    }

    /// <summary>Closing alone would leave the lock with a child process that is just being started.</summary>
    public static void Unlock(SafeFileHandle folder) => _ = Flock((int)folder.DangerousGetHandle(), Release);

    /// <summary>Makes the names in a folder survive a power cut.</summary>
    public static void Sync(string path)
    {
        using var folder = Open(path);
        RandomAccess.FlushToDisk(folder);
    }

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int OpenPath(string path, int flags);

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    private static partial int Flock(int descriptor, int operation);
}
