using Microsoft.Win32.SafeHandles;

namespace Gateway.Engine.Storage;

/// <summary>The folder of everything that outlives a restart. One gateway holds it at a time.</summary>
public sealed class DataFolder : IDisposable
{
    private const UnixFileMode OwnerAndGroup =
        UnixFileMode.UserRead
        | UnixFileMode.UserWrite
        | UnixFileMode.UserExecute
        | UnixFileMode.GroupRead
        | UnixFileMode.GroupExecute;

    private readonly SafeFileHandle _lock;

    private DataFolder(string path, SafeFileHandle held)
    {
        Path = path;
        _lock = held;
        FreeBytes = () => FreeBytesAt(path);
    }

    public string Path { get; }

    /// <summary>The room left on its disk. A test replaces it.</summary>
    internal Func<long> FreeBytes { get; set; }

    /// <summary>Creates the folder if need be, and locks it.</summary>
    /// <exception cref="IOException">It cannot be made, or another gateway holds it.</exception>
    public static DataFolder Open(string path)
    {
        SafeFileHandle? handle = null;
        try
        {
            Directory.CreateDirectory(path, OwnerAndGroup);
            handle = FolderHandle.Open(path);
            if (FolderHandle.TryLock(handle))
            {
                return new DataFolder(path, handle);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            handle?.Dispose();
            throw new IOException($"The data folder {path} cannot be used: {error.Message}", error);
        }

        handle.Dispose();
        throw new IOException(
            $"Another gateway is running on the data folder {path}. Stop it, or give this one its own DataDirectory."
        );
    }

    public string Combine(string name) => System.IO.Path.Combine(Path, name);

    public void Dispose()
    {
        if (!_lock.IsClosed)
        {
            FolderHandle.Unlock(_lock);
            _lock.Dispose();
        }
    }

    // A file system that gives no size sets no limit.
    private static long FreeBytesAt(string path)
    {
        try
        {
            var disk = new DriveInfo(path);
            return disk.TotalSize > 0 ? disk.AvailableFreeSpace : long.MaxValue;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return long.MaxValue;
        }
    }
}
