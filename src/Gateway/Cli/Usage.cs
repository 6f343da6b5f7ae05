using System.CommandLine;
using Gateway.Drivers;
using Gateway.Hosting;
using Gateway.Model;

namespace Gateway.Cli;

/// <summary>What the commands share.</summary>
internal static class Usage
{
    private const string LocalFile = "appsettings.json";
    private const string InstalledFile = "/etc/gateway/appsettings.json";

    public static Command Command(string name, string summary, params string[] examples) =>
        new(name, $"{summary}\n{string.Join('\n', examples.Select(example => $"Example: {example}"))}");

    public static void AddOptions(this Command command, params Option[] options)
    {
        foreach (var option in options)
        {
            command.Add(option);
        }
    }

    public static Option<string> ConfigOption() =>
        new("--config", "-c")
        {
            Description = $"The configuration. Without {LocalFile} in this folder, {InstalledFile} is the default.",
            HelpName = "FILE",
            DefaultValueFactory = _ =>
                !File.Exists(LocalFile) && File.Exists(InstalledFile) ? InstalledFile : LocalFile,
        };

    public static Option<bool> JsonOption() => new("--json") { Description = "Print JSON instead of a table." };

    /// <summary>An option that takes a member of <typeparamref name="T"/>, spelt as in the configuration.</summary>
    public static Option<T?> ChoiceOption<T>(string name, string description)
        where T : struct, Enum =>
        new(name)
        {
            Description = description,
            HelpName = string.Join('|', Names.All<T>()),
            CustomParser = result =>
            {
                var member = Names.Parse<T>(result.Tokens[0].Value);
                if (member is null)
                {
                    result.AddError($"{name} must be one of: {string.Join(", ", Names.All<T>())}.");
                }

                return member;
            },
        };

    /// <exception cref="UsageException">With every error in the configuration.</exception>
    public static GatewaySettings Load(string file)
    {
        var problems = new Problems();
        return ConfigurationLoader.Load(file, problems) ?? throw Refuse(problems);
    }

    /// <summary>
    /// The rest of the configuration may have errors, or secrets that this user cannot read: a stop must still get
    /// through.
    /// </summary>
    public static string DataDirectory(string file)
    {
        var problems = new Problems();
        return ConfigurationLoader.FindDataDirectory(file, problems) ?? throw Refuse(problems);
    }

    /// <param name="wanted">A profile's file, or the name of a built-in one or of one of the site's.</param>
    public static Profile FindProfile(string wanted, string configFile)
    {
        var problems = new Problems();
        ProfileLibrary library;
        Profile? profile;
        if (wanted.EndsWith(".json", StringComparison.OrdinalIgnoreCase) && File.Exists(wanted))
        {
            library = new ProfileLibrary(Path.GetDirectoryName(Path.GetFullPath(wanted)), problems);
            profile = library.Find(Path.GetFileNameWithoutExtension(wanted));
        }
        else
        {
            library = new ProfileLibrary(ConfigurationLoader.FindProfileDirectory(configFile), problems);
            profile = Names.IsValid(wanted) ? library.Find(wanted) : null;
        }

        if (profile is not null)
        {
            return profile;
        }

        if (problems.Count > 0)
        {
            throw Refuse(problems);
        }

        var suggestion = Names.Suggest(wanted, library.AllNames);
        throw new UsageException($"There is no profile \"{Names.Printable(wanted)}\".{suggestion}");
    }

    /// <summary>
    /// The parser takes an option that it does not know for a word, so a command that takes any words must look for
    /// them.
    /// </summary>
    public static void RefuseUnknownOptions(string command, string[] words)
    {
        var option = Array.Find(words, word => word.StartsWith("--", StringComparison.Ordinal));
        if (option is not null)
        {
            throw new UsageException(
                $"There is no option {Names.Printable(option)}. See \"gateway {command} --help\"."
            );
        }
    }

    public static UsageException Refuse(Problems problems)
    {
        var count = problems.All.Count;
        var summary = count switch
        {
            1 => "",
            < Problems.MaxReported => $"\n{count} errors.",
            _ => $"\nThese are the first {Problems.MaxReported} errors.",
        };
        return new UsageException($"{problems}{summary}");
    }
}
