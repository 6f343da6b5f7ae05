namespace Gateway.Model;

/// <summary>
/// Bounds what a profile grows to once its groups, defaults and formats are written out. Each part is counted before it
/// is made, since a short file can ask for gigabytes.
/// </summary>
internal sealed class ProfileSizeLimit(Problems problems)
{
    public const int MaxValues = 1_000_000;
    public const int MaxCharacters = 8_000_000;

    // A fault in the defaults is reported again for each tag.
    private const int MaxReports = 5 * Problems.MaxReported;
    private const int TagsPerHeapCheck = 256;

    private readonly int _reportsBefore = problems.Count;
    private long _values;
    private long _characters;
    private int _tags;
    private bool _isRefused;

    /// <summary>Whether reading more tags is of no use. A problem has been reported.</summary>
    public bool IsExceeded => _isRefused || problems.Count - _reportsBefore > MaxReports;

    /// <param name="tag">With its defaults and format.</param>
    /// <returns>False after reporting the limit that it passes.</returns>
    public bool TryAddTag(DocumentNode tag, Repetition repetition)
    {
        _tags++;
        if (_tags > ProfileReader.MaxTags)
        {
            return Refuse(tag, $"A profile has at most {ProfileReader.MaxTags} tags.");
        }

        if (_tags % TagsPerHeapCheck == 0 && HeapRoom.IsShort())
        {
            return Refuse(tag, HeapRoom.Shortage);
        }

        CountText(tag.Key, repetition);
        Count(tag, repetition);
        return IsWithinLimits(tag);
    }

    /// <summary>Counts a group's repetitions and defaults, which cost time even if it has no tags.</summary>
    public bool TryAddGroup(DocumentNode group, int values)
    {
        _values += values;
        return IsWithinLimits(group);
    }

    private void Count(DocumentNode node, Repetition repetition)
    {
        _values++;
        CountText(node.Scalar, repetition);

        // Tags share an enumeration, however they came by it.
        if (node.Key.Equals("enum", StringComparison.OrdinalIgnoreCase))
        {
            return;
        }

        foreach (var child in node.Children)
        {
            Count(child, repetition);
        }
    }

    private void CountText(ReadOnlySpan<char> text, Repetition repetition)
    {
        _characters += text.Length;
        if (repetition.Text is { } filling)
        {
            _characters += (long)text.Count(Repetition.Placeholder) * filling.Length;
        }
    }

    private bool IsWithinLimits(DocumentNode node)
    {
        if (_values <= MaxValues && _characters <= MaxCharacters)
        {
            return true;
        }

        return Refuse(
            node,
            $"With its groups, defaults and formats written out, a profile has at most {MaxValues} values "
                + $"and {MaxCharacters} characters of text."
        );
    }

    private bool Refuse(DocumentNode node, string message)
    {
        node.Report(message);
        _isRefused = true;
        return false;
    }
}
