using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Tests.Manual;

/// <summary>A folder with the devices, profiles and secrets that the manual's examples take for granted.</summary>
internal sealed partial class ExampleSite : IDisposable
{
    private const string Basis = """
        { "Gateway": {
          "Id": "plant1",
          "Lines": {
            "bus1": { "Port": "bus1", "Protocol": "modbus-rtu" },
            "others": { "Port": "others", "Protocol": "modbus-rtu" },
            "stations": { "Port": "stations", "Protocol": "iec101" }
          },
          "Devices": {
            "genset": { "Line": "others", "Address": 1, "Profile": "cat-emcp3", "Writable": ["engine_mode"] },
            "meter": { "Line": "others", "Address": 2, "Profile": "energopribor-et" },
            "feeder": { "Line": "others", "Address": 17, "Profile": "energopribor-et" },
            "tank": { "Line": "others", "Address": 5, "Profile": "tank" },
            "pump": { "Line": "others", "Address": 3, "Profile": "pump" },
            "rtu": { "Line": "stations", "Address": 1, "Profile": "my-rtu" }
          }
        } }
        """;

    private static readonly JsonDocumentOptions WithComments = new() { CommentHandling = JsonCommentHandling.Skip };

    public ExampleSite()
    {
        Directory.CreateDirectory(Folder.Combine("profiles"));
        foreach (var block in ManualPage.All.SelectMany(page => page.BlocksIn("jsonc")))
        {
            var named = ProfileFile().Match(block);
            if (named.Success)
            {
                Folder.Write(named.Groups[1].Value, block);
            }
        }
    }

    public TempFolder Folder { get; } = new();

    /// <summary>Reads a whole object, or members without the braces round them.</summary>
    public static JsonObject Parse(string example)
    {
        var json = example.TrimStart().StartsWith('"') ? $"{{{example}}}" : example;
        return JsonNode.Parse(json, null, WithComments)!.AsObject();
    }

    /// <summary>Writes appsettings.json: the basis, with the sections that these examples show.</summary>
    /// <returns>The file's full path.</returns>
    public string Configure(params IEnumerable<string> examples)
    {
        var configuration = Parse(Basis);
        foreach (var (key, value) in examples.SelectMany(example => Parse(example)))
        {
            AddSection(configuration, key, value!);
        }

        // The variable belongs to the whole process, so a test cannot set it.
        var text = configuration.ToJsonString().Replace("$CREDENTIALS_DIRECTORY/", "");
        WriteSecrets(text);
        return Folder.Write("appsettings.json", text);
    }

    public void Dispose() => Folder.Dispose();

    private static void AddSection(JsonObject configuration, string key, JsonNode section)
    {
        switch (key)
        {
            case "Gateway" or "Logging":
                configuration[key] = section.DeepClone();
                break;
            case "Lines" or "Devices":
                foreach (var (name, member) in section.AsObject())
                {
                    configuration["Gateway"]![key]![name] = member!.DeepClone();
                }

                break;
            default:
                configuration["Gateway"]![key] = section.DeepClone();
                break;
        }
    }

    private void WriteSecrets(string configuration)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=example", key, HashAlgorithmName.SHA256);
        var now = DateTimeOffset.UtcNow;
        using var certificate = request.CreateSelfSigned(now.AddDays(-1), now.AddDays(1));
        foreach (Match file in SecretFile().Matches(configuration))
        {
            var content = file.Groups["kind"].Value switch
            {
                "Key" => key.ExportPkcs8PrivateKeyPem(),
                "Password" or "AccessToken" or "SharedAccessKey" => Convert.ToBase64String("a secret"u8),
                _ => certificate.ExportCertificatePem(),
            };
            Folder.Write(file.Groups["name"].Value, content);
        }
    }

    [GeneratedRegex(@"^// (profiles/\S+\.json)\n")]
    private static partial Regex ProfileFile();

    [GeneratedRegex("""(?<kind>\w+)File":"(?<name>\w[\w.-]*)["]""")]
    private static partial Regex SecretFile();
}
