using Gateway.Engine.Storage;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

public sealed record StoredFile(string Name, long Size, DateTimeOffset Time);

/// <param name="Size">Of the whole file.</param>
public sealed record FilePiece(byte[] Bytes, long Size);

/// <summary>Devices' files, such as disturbance records. Past the cap the oldest go first.</summary>
public sealed class FileStore
{
    internal const string FolderName = "files";
    private const int MaxNameLength = 200;
    private readonly Lock _saving = new();
    private readonly string _folder;
    private readonly DiskWatch _disk;
    private readonly DiskCallQueue _calls;
    private readonly ILogger _log;
    private bool _isFailing;

    internal FileStore(DataFolder folder, DiskWatch disk, DiskCallQueue calls, ILogger log)
    {
        _folder = folder.Combine(FolderName);
        _disk = disk;
        _calls = calls;
        _log = log;
    }

    internal long MaxBytes { get; set; }

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<StoredFile> List(string device)
    {
        if (!Names.IsValid(device))
        {
            return [];
        }

        var files = ReadOrNull(() => ListOldestFirst(Path.Combine(_folder, device))) ?? [];
        return files.ConvertAll(file => new StoredFile(file.Name, file.Length, file.LastWriteTimeUtc));
    }

    /// <returns>Null if there is no such file, or it cannot be read.</returns>
    public FilePiece? Read(string device, string name, long offset, int most)
    {
        var path = PathOf(device, name);
        if (path is null)
        {
            return null;
        }

        return ReadOrNull(() =>
        {
            using var file = File.OpenRead(path);
            var bytes = new byte[Math.Clamp(file.Length - offset, 0, most)];
            file.Position = Math.Min(offset, file.Length);
            file.ReadExactly(bytes);
            return new FilePiece(bytes, file.Length);
        });
    }

    /// <summary>As <see cref="List"/>, for a caller that must not wait for the disk.</summary>
    public Task<IReadOnlyList<StoredFile>> ListAsync(string device) =>
        _calls.TryQueue(() => List(device)) ?? Task.FromResult<IReadOnlyList<StoredFile>>([]);

    /// <summary>As <see cref="Read"/>, for a caller that must not wait for the disk.</summary>
    public Task<FilePiece?> ReadAsync(string device, string name, long offset, int most) =>
        _calls.TryQueue(() => Read(device, name, offset, most)) ?? Task.FromResult<FilePiece?>(null);

    internal bool TrySave(string device, string name, ReadOnlySpan<byte> content)
    {
        lock (_saving)
        {
            using var call = _disk.Begin(FolderName);
            try
            {
                Save(device, name, content);
                _isFailing = false;
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                if (!_isFailing)
                {
                    StoreLog.FileNotStored(_log, Names.Printable(name), device, error.Message);
                }

                _isFailing = true;
            }

            return !_isFailing;
        }
    }

    private T? ReadOrNull<T>(Func<T> read)
        where T : class
    {
        using var call = _disk.Begin(FolderName);
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    private static List<FileInfo> ListOldestFirst(string folder) =>
        [
            .. new DirectoryInfo(folder)
                .EnumerateFiles("*", new EnumerationOptions { RecurseSubdirectories = true })
                .OrderBy(file => file.LastWriteTimeUtc),
        ];

    /// <returns>Null for a name that could lead out of the device's folder.</returns>
    private string? PathOf(string device, string name)
    {
        var isValid = Names.IsValid(device) && name.Length <= MaxNameLength && name.Split('.').All(Names.IsValid);
        return isValid ? Path.Combine(_folder, device, name) : null;
    }

    private void Save(string device, string name, ReadOnlySpan<byte> content)
    {
        var path = PathOf(device, name);
        if (path is null)
        {
            throw new IOException("Its name has other characters than letters, digits, _, - and dots.");
        }

        if (content.Length > MaxBytes)
        {
            throw new IOException("It is larger than Store:MaxFileMegabytes.");
        }

        // Hidden, so it is never listed, and renamed only when whole.
        var partial = Path.Combine(_folder, ".partial");
        var folder = Path.GetDirectoryName(path)!;
        Directory.CreateDirectory(folder);
        try
        {
            using var file = File.OpenHandle(partial, FileMode.Create, FileAccess.Write);
            RandomAccess.Write(file, content, 0);
            RandomAccess.FlushToDisk(file);
            File.Move(partial, path, overwrite: true);
        }
        finally
        {
            File.Delete(partial);
        }

        // Each of these folders may have a new entry, which must survive a power cut.
        FolderHandle.Sync(folder);
        FolderHandle.Sync(_folder);
        FolderHandle.Sync(Path.GetDirectoryName(_folder)!);
        DeleteOldestOverCap(keptPath: path);
    }

    private void DeleteOldestOverCap(string keptPath)
    {
        var files = ListOldestFirst(_folder);
        var excess = files.Sum(file => file.Length) - MaxBytes;
        foreach (var file in files.Where(file => file.FullName != keptPath))
        {
            if (excess <= 0)
            {
                return;
            }

            excess -= file.Length;
            file.Delete();
        }
    }
}
