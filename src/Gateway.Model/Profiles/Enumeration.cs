namespace Gateway.Model;

/// <summary>Names for a tag's codes. Several codes may share a name; such a name cannot be written.</summary>
public sealed class Enumeration(IReadOnlyDictionary<long, string> names)
{
    /// <summary>The states of a double point in IEC 60870-5.</summary>
    public static Enumeration DoublePoint { get; } =
        new(
            new Dictionary<long, string>
            {
                [0] = "intermediate",
                [1] = "off",
                [2] = "on",
                [3] = "faulty",
            }
        );

    public static Enumeration DoubleCommand { get; } = new(new Dictionary<long, string> { [1] = "off", [2] = "on" });

    public static Enumeration StepCommand { get; } =
        new(new Dictionary<long, string> { [1] = "lower", [2] = "higher" });

    public IReadOnlyDictionary<long, string> Names => names;

    /// <summary>Null unless exactly one code has the name.</summary>
    public long? CodeOf(string name)
    {
        long? found = null;
        foreach (var (code, candidate) in names)
        {
            if (candidate != name)
            {
                continue;
            }

            if (found is not null)
            {
                return null;
            }

            found = code;
        }

        return found;
    }
}
