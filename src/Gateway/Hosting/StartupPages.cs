using System.Globalization;
using System.Runtime.InteropServices;

namespace Gateway.Hosting;

/// <summary>
/// Gives back the pages of the program's own file. Much of it is read only at start-up, and the kernel maps again what
/// the service goes on using. It is done after each stage of the start, so that their needs do not add up.
/// </summary>
internal static partial class StartupPages
{
    // MADV_DONTNEED
    private const int DontNeed = 4;
    private static List<(nuint Start, nuint End)>? _mappings;

    public static void Release()
    {
        _mappings ??= ReadMappings();
        foreach (var (start, end) in _mappings)
        {
            _ = Advise(start, end - start, DontNeed);
        }
    }

    /// <summary>
    /// The file's read-only mappings, except those that the loader has written to: that would be undone.
    /// </summary>
    internal static List<(nuint Start, nuint End)> FindUnchangedMappings(IEnumerable<string> smaps, string? file)
    {
        List<(nuint, nuint)> found = [];
        (nuint, nuint)? candidate = null;
        var hasOwnPages = false;
        var ending = $" {file}";
        foreach (var line in smaps)
        {
            if (line.EndsWith(ending, StringComparison.Ordinal))
            {
                candidate = ParseIfReadOnly(line);
                hasOwnPages = false;
            }
            else if (
                line.StartsWith("Anonymous:", StringComparison.Ordinal)
                || line.StartsWith("Swap:", StringComparison.Ordinal)
            )
            {
                hasOwnPages |= !line.EndsWith(" 0 kB", StringComparison.Ordinal);
            }
            else if (line.StartsWith("VmFlags:", StringComparison.Ordinal))
            {
                if (candidate is { } mapping && !hasOwnPages)
                {
                    found.Add(mapping);
                }

                candidate = null;
            }
        }

        return found;
    }

    private static List<(nuint Start, nuint End)> ReadMappings()
    {
        try
        {
            return FindUnchangedMappings(File.ReadLines("/proc/self/smaps"), Environment.ProcessPath);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Without /proc the pages only stay where they are.
            return [];
        }
    }

    /// <param name="heading">As in "55d0-55f0 r-xp 00001000 fe:00 12 /usr/bin/gateway".</param>
    private static (nuint, nuint)? ParseIfReadOnly(string heading)
    {
        if (heading.Split(' ') is not [var range, "r--p" or "r-xp", ..])
        {
            return null;
        }

        var ends = range.Split('-');
        return (ParseAddress(ends[0]), ParseAddress(ends[1]));
    }

    private static nuint ParseAddress(string hex) =>
        nuint.Parse(hex, NumberStyles.HexNumber, CultureInfo.InvariantCulture);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nuint start, nuint length, int advice);
}
