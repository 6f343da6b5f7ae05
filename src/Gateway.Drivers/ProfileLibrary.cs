using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>Finds profiles by name: the site's own in its folder, then the built-in ones. Each is read once.</summary>
public sealed class ProfileLibrary(string? folder, Problems problems)
{
    private const string ResourcePrefix = "profiles/";
    private readonly Dictionary<string, Profile?> _read = [];

    public static IEnumerable<string> BuiltInNames =>
        typeof(ProfileLibrary)
            .Assembly.GetManifestResourceNames()
            .Where(name => name.StartsWith(ResourcePrefix, StringComparison.Ordinal))
            .Select(name => name[ResourcePrefix.Length..])
            .Order();

    public IEnumerable<string> AllNames =>
        BuiltInNames.Union(OwnFiles().Select(path => Path.GetFileNameWithoutExtension(path)));

    /// <returns>Null if there is no such profile, or after reporting its errors.</returns>
    public Profile? Find(string name)
    {
        if (!_read.TryGetValue(name, out var profile))
        {
            profile = Read(name);
            _read[name] = profile;
        }

        return profile;
    }

    // Some editors and memory sticks write .JSON. The usual spelling sorts first.
    private IEnumerable<string> OwnFiles()
    {
        if (!Directory.Exists(folder))
        {
            return [];
        }

        var anyCase = new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive };
        return Directory
            .GetFiles(folder, "*.json", anyCase)
            .Order(StringComparer.OrdinalIgnoreCase)
            .ThenByDescending(path => path, StringComparer.Ordinal);
    }

    private string? FindOwnFile(string name)
    {
        if (folder is null)
        {
            return null;
        }

        // The listing lacks a hidden file, and every file of a folder that may not be listed.
        var candidates = OwnFiles().Append(Path.Combine(folder, name + ".json"));
        return candidates.FirstOrDefault(file => Path.GetFileNameWithoutExtension(file) == name && File.Exists(file));
    }

    private Profile? Read(string name)
    {
        var path = FindOwnFile(name);
        if (path is null)
        {
            return ReadBuiltIn(name);
        }

        var bytes = SiteFiles.Read(path, DocumentParser.MaxBytes, new Place(path, 0, ""), problems);
        return bytes is null ? null : ProfileReader.Read(name, bytes, path, problems);
    }

    private Profile? ReadBuiltIn(string name)
    {
        using var resource = typeof(ProfileLibrary).Assembly.GetManifestResourceStream(ResourcePrefix + name);
        if (resource is null)
        {
            return null;
        }

        var content = new byte[resource.Length];
        resource.ReadExactly(content);
        return ProfileReader.Read(name, content, $"built-in {name}.json", problems);
    }
}
