using Gateway.Drivers;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Microsoft.Extensions.Configuration;

namespace Gateway.Hosting;

/// <summary>Reads the configuration file, with the environment's overrides.</summary>
internal static class ConfigurationLoader
{
    private static readonly string[] OverridableSections = ["Gateway:", "Logging:LogLevel:"];

    /// <returns>Null after reporting every error.</returns>
    public static GatewaySettings? Load(string file, Problems problems)
    {
        var root = Parse(file, problems);
        if (root is null)
        {
            return null;
        }

        var settings = GatewaySettings.Read(root, FolderOf(file));
        return problems.Count == 0 ? settings : null;
    }

    /// <summary>
    /// Works also if the configuration is missing or has errors, such as a profile that is still being written.
    /// </summary>
    public static string? FindProfileDirectory(string file)
    {
        if (file.Length == 0)
        {
            return null;
        }

        var folder = FolderOf(file);
        var gateway = Parse(file, new Problems())?["Gateway"];
        return gateway?["ProfileDirectory"]?.FullPath(folder) ?? Path.Combine(folder, "profiles");
    }

    /// <returns>Null after reporting why the file does not tell.</returns>
    public static string? FindDataDirectory(string file, Problems problems)
    {
        var gateway = Parse(file, problems)?.Required("Gateway");
        if (gateway is null)
        {
            return null;
        }

        var given = gateway["DataDirectory"];
        if (given is null)
        {
            return Path.Combine(FolderOf(file), "data");
        }

        return given.FullPath(FolderOf(file));
    }

    private static string FolderOf(string file) => Path.GetDirectoryName(Path.GetFullPath(file)) ?? "/";

    private static DocumentNode? Parse(string file, Problems problems)
    {
        var bytes = SiteFiles.Read(file, DocumentParser.MaxBytes, new Place(file, 0, ""), problems);
        if (bytes is null)
        {
            return null;
        }

        var root = DocumentParser.Parse(bytes, file, problems);
        if (root is not null)
        {
            ApplyEnvironment(root);
        }

        return root;
    }

    private static void ApplyEnvironment(DocumentNode root)
    {
        var environment = new ConfigurationBuilder().AddEnvironmentVariables().Build().AsEnumerable();
        foreach (var (key, value) in environment.OrderBy(pair => pair.Key, StringComparer.OrdinalIgnoreCase))
        {
            var isOverridable = OverridableSections.Any(section =>
                key.StartsWith(section, StringComparison.OrdinalIgnoreCase)
            );
            if (value is not null && isOverridable)
            {
                var variable = key.Replace(":", "__", StringComparison.Ordinal);
                root.Override(key.Split(':', DocumentParser.MaxDepth), value, $"environment variable {variable}");
            }
        }
    }
}
