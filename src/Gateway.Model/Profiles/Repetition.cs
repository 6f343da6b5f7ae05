namespace Gateway.Model;

/// <summary>One repetition of a group of tags.</summary>
/// <param name="Text">What replaces {n} in names, labels and conditions. Null outside a repeated group.</param>
internal sealed record Repetition(string? Text, long AddressShift, int BitShift)
{
    public const string Placeholder = "{n}";

    public static Repetition None { get; } = new(null, 0, 0);

    public string Fill(string template) =>
        Text is null ? template : template.Replace(Placeholder, Text, StringComparison.Ordinal);

    public Condition? Fill(Condition? condition) =>
        condition is null ? null : condition with { Text = Fill(condition.Text) };

    /// <summary>Reads an address and moves it to this repetition. One that passes the limit is reported.</summary>
    public int? ReadAddress(DocumentNode? node, int max)
    {
        var address = node?.Integer(0, max) + AddressShift;
        if (address > max)
        {
            node!.Report($"The group repeats this past {max}.");
            return max;
        }

        return (int?)address;
    }
}
