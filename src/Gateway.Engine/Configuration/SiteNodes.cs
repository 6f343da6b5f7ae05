using System.Net;
using Gateway.Drivers;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>Values that several sections of the configuration have.</summary>
public static class SiteNodes
{
    private const string CredentialsVariable = "CREDENTIALS_DIRECTORY";
    private const int MaxSecretBytes = 64 * 1024;

    /// <summary>A full path. It may start with $CREDENTIALS_DIRECTORY, which systemd sets.</summary>
    public static string? FullPath(this DocumentNode node, string folder)
    {
        var text = node.Text();
        if (text is null)
        {
            return null;
        }

        if (text.Length == 0 || text.Contains('\0'))
        {
            node.Report("Expected a path.");
            return null;
        }

        if (text.StartsWith($"${CredentialsVariable}/", StringComparison.Ordinal))
        {
            var credentials = Environment.GetEnvironmentVariable(CredentialsVariable);
            if (credentials is not null)
            {
                text = credentials + text[$"${CredentialsVariable}".Length..];
            }
        }

        return Path.GetFullPath(text, folder);
    }

    /// <summary>The member <paramref name="key"/>, or the content of the file that the member keyFile names.</summary>
    public static Secret? Secret(this DocumentNode section, string key, string folder)
    {
        var inline = section[key];
        var file = section[key + "File"];
        if (file is null)
        {
            var text = inline?.Text();
            return text is null ? null : new Secret(text);
        }

        inline?.Report($"Give either this or {key}File.");
        var path = file.FullPath(folder);
        if (path is null)
        {
            return null;
        }

        var bytes = SiteFiles.Read(path, MaxSecretBytes, file.Place, file.Problems);
        if (bytes is null)
        {
            return null;
        }

        if (!UnicodeText.TryDecode(bytes, out var content, out _))
        {
            file.Report($"{path} is not UTF-8 text.");
        }

        return new Secret(content.TrimEnd('\r', '\n'));
    }

    /// <summary>A name such as Europe/Minsk.</summary>
    public static TimeZoneInfo? TimeZone(this DocumentNode node)
    {
        if (node.Text() is not { } name)
        {
            return null;
        }

        if (!TimeZoneInfo.TryFindSystemTimeZoneById(name, out var zone))
        {
            node.Report(
                $"There is no time zone \"{name}\". Use a name such as Europe/Minsk, "
                    + $"and check that tzdata is installed."
            );
        }

        return zone;
    }

    /// <summary>An address to listen on, such as 127.0.0.1:1502 or [::1]:1502.</summary>
    public static IPEndPoint? Endpoint(this DocumentNode node)
    {
        var text = node.Text()?.Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase);
        if (text is null)
        {
            return null;
        }

        if (IPEndPoint.TryParse(text, out var endpoint) && endpoint.Port > 0)
        {
            return endpoint;
        }

        node.Report("Expected an address and a port, such as 127.0.0.1:1502.");
        return null;
    }
}
