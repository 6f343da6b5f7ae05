using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests;

/// <summary>The Mqtt sections of docs/cloud-and-scada/clouds.md.</summary>
internal static class DocumentedExample
{
    public static JsonObject For(string platform)
    {
        var page = File.ReadAllText(Repository.PathOf("docs/cloud-and-scada/clouds.md"));
        var options = new JsonDocumentOptions { CommentHandling = JsonCommentHandling.Skip };
        return Regex
            .Matches(page, "```jsonc\n\"Mqtt\": (.*?)```", RegexOptions.Singleline)
            .Select(block => JsonNode.Parse(block.Groups[1].Value, null, options)!.AsObject())
            .Single(section => (string?)section["Platform"] == platform);
    }

    /// <summary>Writes the files that the examples name, with what the mocks accept.</summary>
    public static void WriteFiles(TempFolder folder)
    {
        Certificates.WriteTo(folder);
        folder.Write("device.key", Convert.ToBase64String("the key of plant1"u8) + "\n");
        folder.Write("access-token", "s3cret-token\n");
    }

    /// <param name="changes">Members that replace the example's. Null removes one.</param>
    public static JsonObject With(this JsonObject section, string changes)
    {
        foreach (var (key, value) in JsonNode.Parse($"{{{changes}}}")!.AsObject())
        {
            section.Remove(key);
            if (value is not null)
            {
                section[key] = value.DeepClone();
            }
        }

        return section;
    }
}
