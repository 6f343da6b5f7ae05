namespace Gateway.Model;

/// <summary>Where something was written. Line is 0 where there is none, as for an environment variable.</summary>
public sealed record Place(string File, int Line, string Key)
{
    public override string ToString()
    {
        var line = Line > 0 ? $":{Line}" : "";
        var key = Key.Length > 0 ? $": {Names.Printable(Key)}" : "";
        return Names.Printable(File, int.MaxValue) + line + key;
    }
}

public sealed record Problem(Place Place, string Message)
{
    public override string ToString() => $"{Place}: {Message}";
}

/// <summary>Collects every error in a set of files, each once, so that all are reported together.</summary>
public sealed class Problems
{
    public const int MaxReported = 200;
    private const int MaxMessageLength = 1000;
    private readonly List<Problem> _all = [];

    /// <summary>The first <see cref="MaxReported"/>.</summary>
    public IReadOnlyList<Problem> All => _all;

    /// <summary>Grows with every report, repeats too, so a reader can tell whether its own part had any.</summary>
    public int Count { get; private set; }

    public void Add(Place place, string message)
    {
        Count++;
        if (_all.Count == MaxReported)
        {
            return;
        }

        var problem = new Problem(place, Names.Printable(message, MaxMessageLength));
        if (!_all.Contains(problem))
        {
            _all.Add(problem);
        }
    }

    public override string ToString() => string.Join('\n', _all);
}
