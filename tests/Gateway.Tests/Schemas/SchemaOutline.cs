using System.Text.Json.Nodes;
using Gateway.Testing;

namespace Gateway.Tests.Schemas;

/// <summary>Each rule of a schema, with every path in a document at which it applies.</summary>
internal static class SchemaOutline
{
    /// <summary>In a path, a member whose name the user chooses. It suits units and codes too.</summary>
    public const string AnyName = "1";

    /// <summary>In a path, an item of a list.</summary>
    public const string AnyItem = "[]";

    public static ILookup<JsonNode, string[]> Read(string name)
    {
        var root = JsonNode.Parse(File.ReadAllText(Repository.PathOf($"config/schemas/{name}.schema.json")))!;
        return Walk(root, []).ToLookup(found => found.Rule, found => found.Path);
    }

    /// <summary>Puts a value into a document, making the objects and lists on the way.</summary>
    public static JsonNode Put(JsonNode? document, ReadOnlySpan<string> path, JsonNode value)
    {
        if (path is not [var step, .. var rest])
        {
            return value.DeepClone();
        }

        if (step == AnyItem)
        {
            return new JsonArray(Put(null, rest, value));
        }

        var members = document as JsonObject ?? [];
        members[step] = Put(members[step]?.DeepClone(), rest, value);
        return members;
    }

    private static List<(JsonNode Rule, string[] Path)> Walk(JsonNode? rule, string[] path)
    {
        if (rule is not JsonObject)
        {
            return [];
        }

        List<(JsonNode Rule, string[] Path)> found = [(rule, path)];
        found.AddRange(Walk(TargetOfReference(rule), path));
        foreach (var choice in rule["anyOf"]?.AsArray() ?? [])
        {
            found.AddRange(Walk(choice, path));
        }

        foreach (var (key, member) in rule["properties"]?.AsObject() ?? [])
        {
            found.AddRange(Walk(member, [.. path, key]));
        }

        found.AddRange(Walk(rule["additionalProperties"], [.. path, AnyName]));
        found.AddRange(Walk(rule["items"], [.. path, AnyItem]));
        return found;
    }

    // A reference looks like "#/$defs/name".
    private static JsonNode? TargetOfReference(JsonNode rule)
    {
        var keys = rule["$ref"]?.GetValue<string>().Split('/')[1..];
        return keys?.Aggregate(rule.Root, (node, key) => node[key]!);
    }
}
