using System.Globalization;
using System.Text;
using Gateway.Engine.Storage;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Counts the gateway's starts. The count has its own file, so that it outlives a corrupt store. The file is rewritten
/// in place, which works on a full disk.
/// </summary>
internal sealed class BootCounter
{
    private const string Name = "boot";
    private const int Digits = 15;
    private readonly DataFolder _folder;
    private readonly DiskWatch _disk;
    private readonly string _path;
    private bool _saved;

    /// <summary>
    /// Where the count is lost or cannot be saved, the time in seconds stands in: a repeated number would make new
    /// messages look like repeats.
    /// </summary>
    public BootCounter(DataFolder folder, DiskWatch disk, TimeProvider time)
    {
        _folder = folder;
        _disk = disk;
        _path = folder.Combine(Name);
        var byClock = time.GetUtcNow().ToUnixTimeSeconds();
        var last = ReadLast();
        Value = last is null ? byClock : last.Value + 1;
        EnsureSaved();
        if (!_saved)
        {
            Value = Math.Max(Value, byClock);
        }
    }

    public long Value { get; }

    public void EnsureSaved()
    {
        if (!_saved)
        {
            _saved = Try(Save);
        }
    }

    private void Save()
    {
        var isNew = !File.Exists(_path);
        var text = Value.ToString(CultureInfo.InvariantCulture).PadLeft(Digits, '0') + "\n";
        using var file = File.OpenHandle(_path, FileMode.OpenOrCreate, FileAccess.Write);
        RandomAccess.Write(file, Encoding.ASCII.GetBytes(text), 0);
        RandomAccess.FlushToDisk(file);
        if (isNew)
        {
            FolderHandle.Sync(_folder.Path);
        }
    }

    private bool Try(Action use)
    {
        using var call = _disk.Begin(Name);
        try
        {
            use();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <returns>0 at the very first start. Null if the count is lost.</returns>
    private long? ReadLast()
    {
        var hasRunBefore = File.Exists(_path) || File.Exists(_folder.Combine(OutboxFile.Name));
        long? last = hasRunBefore ? null : 0;
        Try(() =>
        {
            using var file = File.OpenHandle(_path);
            Span<byte> text = stackalloc byte[Digits];
            var length = RandomAccess.Read(file, text, fileOffset: 0);
            var isNumber = long.TryParse(text[..length], CultureInfo.InvariantCulture, out var count);
            last = isNumber ? count : null;
        });
        return last;
    }
}
