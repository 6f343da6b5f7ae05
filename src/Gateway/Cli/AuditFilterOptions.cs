using System.CommandLine;
using System.Globalization;
using Gateway.Engine.Audit;
using Gateway.Engine.Commands;
using Gateway.Model;

namespace Gateway.Cli;

/// <summary>The options of "gateway audit" that choose records.</summary>
internal sealed class AuditFilterOptions
{
    private static readonly string[] TimeFormats =
    [
        "yyyy-MM-dd",
        "yyyy-MM-dd'T'HH:mmK",
        "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFK",
    ];

    private readonly Option<string> _since = Text(
        "--since",
        "TIME",
        "From this time: 2026-03-01 or 2026-03-01T10:00, in UTC unless it names a zone, or so long ago: "
            + "90s, 30m, 12h, 7d."
    );
    private readonly Option<string> _until = Text("--until", "TIME", "Before this time.");
    private readonly Option<string> _device = Text("--device", "NAME", "Only this device.");
    private readonly Option<string> _tag = Text("--tag", "NAME", "Only this tag.");
    private readonly Option<string> _id = Text("--id", "ID", "Only this command and its repeats.");
    private readonly Option<string> _source = Text("--source", "KIND", $"One of: {Choices<SourceKind>()}.");
    private readonly Option<string> _status = Text("--status", "STATUS", $"One of: {Choices<CommandStatus>()}.");
    private readonly Option<bool> _writes = new("--writes")
    {
        Description = "Only what went, or may have gone, to a device.",
    };

    public Option[] Options => [_since, _until, _device, _tag, _id, _source, _status, _writes];

    /// <param name="last">How many of the newest records to read. Null for all.</param>
    public AuditFilter Read(ParseResult parsed, int? last) =>
        new()
        {
            Since = ReadTime(parsed, _since),
            Until = ReadTime(parsed, _until),
            Device = parsed.GetValue(_device),
            Tag = parsed.GetValue(_tag),
            Id = parsed.GetValue(_id),
            Source = ReadChoice<SourceKind>(parsed, _source),
            Status = ReadChoice<CommandStatus>(parsed, _status),
            WritesOnly = parsed.GetValue(_writes),
            Last = last,
        };

    private static Option<string> Text(string name, string helpName, string description) =>
        new(name) { Description = description, HelpName = helpName };

    private static string Choices<T>()
        where T : struct, Enum => string.Join(", ", Names.All<T>());

    private static T? ReadChoice<T>(ParseResult parsed, Option<string> option)
        where T : struct, Enum
    {
        var text = parsed.GetValue(option);
        if (text is null)
        {
            return null;
        }

        if (!Names.All<T>().Contains(text))
        {
            throw new UsageException($"{option.Name} must be one of: {Choices<T>()}.");
        }

        return Names.Parse<T>(text);
    }

    private static DateTimeOffset? ReadTime(ParseResult parsed, Option<string> option)
    {
        var text = parsed.GetValue(option);
        if (text is null)
        {
            return null;
        }

        if (ParseAge(text) is { } age)
        {
            return TimeProvider.System.GetUtcNow() - age;
        }

        const DateTimeStyles Styles = DateTimeStyles.AssumeUniversal;
        if (DateTimeOffset.TryParseExact(text, TimeFormats, CultureInfo.InvariantCulture, Styles, out var time))
        {
            return time;
        }

        throw new UsageException(
            $"{option.Name} {Names.Printable(text)}: give a time such as 2026-03-01T10:00, "
                + "or an age such as 30m, 12h or 7d."
        );
    }

    private static TimeSpan? ParseAge(string text)
    {
        if (
            text.Length == 0
            || !ushort.TryParse(text[..^1], NumberStyles.None, CultureInfo.InvariantCulture, out var count)
        )
        {
            return null;
        }

        return text[^1] switch
        {
            's' => TimeSpan.FromSeconds(count),
            'm' => TimeSpan.FromMinutes(count),
            'h' => TimeSpan.FromHours(count),
            'd' => TimeSpan.FromDays(count),
            _ => null,
        };
    }
}
