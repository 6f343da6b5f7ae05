using Gateway.Model;

namespace Gateway.Import;

/// <summary>A tag, with the row that it came from.</summary>
internal sealed record ListedTag(SheetRow Row, string Name, TagLayout Layout)
{
    public string? Unit { get; init; }

    public string? Label { get; init; }

    public string Group { get; init; } = "";

    /// <summary>The list says that it can be written. That is only reported.</summary>
    public bool IsMarkedWritable { get; init; }

    /// <summary>Every name and label that the row has.</summary>
    public string[] Titles { get; init; } = [];
}
