namespace Gateway.Model;

/// <summary>A file or an environment variable, shared by all the nodes that it gave.</summary>
/// <param name="Spelling">How a variable spells its node's key, which may differ in case from the file.</param>
internal sealed record DocumentSource(string Name, Problems Problems, string? Spelling = null);
