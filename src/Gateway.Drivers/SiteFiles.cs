using Gateway.Model;

namespace Gateway.Drivers;

public static class SiteFiles
{
    private const int ChunkBytes = 8192;

    /// <summary>Reads a file that the site named, or reports at <paramref name="place"/> why it cannot.</summary>
    public static byte[]? Read(string path, int maxBytes, Place place, Problems problems)
    {
        try
        {
            // A pipe or a device has no length to check beforehand.
            using var file = File.OpenRead(path);
            using var content = new MemoryStream(file.CanSeek ? (int)Math.Min(file.Length, maxBytes + ChunkBytes) : 0);
            Span<byte> chunk = stackalloc byte[ChunkBytes];
            while (content.Length <= maxBytes)
            {
                var count = file.Read(chunk);
                if (count == 0)
                {
                    break;
                }

                content.Write(chunk[..count]);
            }

            if (content.Length <= maxBytes)
            {
                return content.Length == content.Capacity ? content.GetBuffer() : content.ToArray();
            }

            problems.Add(place, $"{path} is larger than {maxBytes} bytes.");
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            problems.Add(place, $"There is no file {path}.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            problems.Add(place, $"{path} cannot be read. {error.Message}");
        }

        return null;
    }
}
