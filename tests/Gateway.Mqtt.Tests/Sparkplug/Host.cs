using System.Globalization;
using System.Text.Json.Nodes;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests.Sparkplug;

/// <summary>A metric as the outside decoder read it. Its name is the one that the last birth gave its alias.</summary>
internal sealed record HeardMetric(string Name, JsonNode Json)
{
    public string? Value => Json["value"]?.ToString();

    public string Type => Json["type"]!.ToString();

    public long Alias => long.Parse(Json["alias"]!.ToString(), CultureInfo.InvariantCulture);

    public long Time => long.Parse(Json["timestamp"]!.ToString(), CultureInfo.InvariantCulture);

    public bool IsHistorical => Json["isHistorical"]?.GetValue<bool>() == true;

    public string? Property(string key) => Json["properties"]?[key]?["value"]?.ToString();
}

/// <param name="What">The verb, and the device if there is one, as in "DDATA pump".</param>
internal sealed record Heard(int Index, string What, string QoS, int? Seq, IReadOnlyList<HeardMetric> Metrics)
{
    public HeardMetric this[string name] => Metrics.Single(metric => metric.Name == name);

    public bool Has(string name, string? value) => Metrics.Any(metric => metric.Name == name && metric.Value == value);

    public override string ToString() => $"{What} #{Seq} {string.Join(' ', Metrics.Select(Describe))}";

    private static string Describe(HeardMetric metric) =>
        $"{metric.Name}={metric.Value}{(metric.IsHistorical ? "(old)" : "")}";
}

/// <summary>
/// A Sparkplug host made of Mosquitto's clients and npm's sparkplug-payload, for the edge node "t" of the group "site".
/// </summary>
internal sealed class Host(int port, Subscriber subscriber) : IDisposable
{
    public const string Section = """ "Sparkplug": { "Group": "site" } """;
    public const string SectionWithHost = """ "Sparkplug": { "Group": "site", "PrimaryHost": "scada" } """;
    public const string StateTopic = "spBv1.0/STATE/scada";
    private readonly ChildProcess _codec = new(
        "node",
        [Repository.PathOf("tests/Gateway.Mqtt.Tests/Sparkplug/codec.js")]
    );
    private readonly TempFolder _folder = new();
    private readonly List<Heard> _heard = [];
    private readonly Dictionary<string, string> _names = [];
    private long _lastTimestamp;

    /// <summary>All that the edge node had said by the end of the last wait.</summary>
    public IReadOnlyList<Heard> All => _heard;

    public static async Task<Host> Start(int port, params string[] options) =>
        new(port, await Subscriber.Start(port, "spBv1.0/site/#", ["-F", "message %r %t %q %x", .. options]));

    public static string State(bool online, long timestamp) =>
        $$"""{"online":{{(online ? "true" : "false")}},"timestamp":{{timestamp}}}""";

    public Task<ProgramRun> Announce(bool online, long timestamp, params string[] options) =>
        Mosquitto.Publish(port, StateTopic, State(online, timestamp), ["-r", .. options]);

    public async Task<Heard> WaitFor(string what, Func<Heard, bool>? matches = null, Heard? after = null)
    {
        Heard? Find() =>
            _heard
                .Skip(after?.Index + 1 ?? 0)
                .FirstOrDefault(heard => heard.What == what && (matches?.Invoke(heard) ?? true));
        try
        {
            await Wait.Until(async () => await Decode() && Find() is not null, what);
            return Find()!;
        }
        catch (TimeoutException error)
        {
            throw new TimeoutException(
                $"{error.Message} The last messages:\n{string.Join('\n', _heard.TakeLast(20))}",
                error
            );
        }
    }

    /// <param name="metrics">JSON objects for the outside encoder, with ' for ".</param>
    public async Task<byte[]> Encode(string metrics, int ageMs = 0)
    {
        _lastTimestamp = Math.Max(_lastTimestamp + 1, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds());
        return Convert.FromHexString(
            (
                await Convey([
                    $$"""{"timestamp":{{_lastTimestamp - ageMs}},"metrics":[{{metrics.Replace('\'', '"')}}]}""",
                ])
            )[0]
        );
    }

    public async Task<ProgramRun> Publish(string topic, byte[] payload, params string[] options)
    {
        await File.WriteAllBytesAsync(_folder.Combine("payload"), payload);
        return await ChildProcess.Run(
            "mosquitto_pub",
            [
                "-h",
                "127.0.0.1",
                "-p",
                $"{port}",
                "-t",
                $"spBv1.0/site/{topic}",
                "-f",
                _folder.Combine("payload"),
                .. options,
            ]
        );
    }

    public async Task<ProgramRun> Command(string metrics, params string[] options) =>
        await Publish("DCMD/t/pump", await Encode(metrics), options);

    public async Task AskForRebirth(params string[] options) =>
        await Publish("NCMD/t", await Encode("{'name':'Node Control/Rebirth','type':'Boolean','value':true}"), options);

    /// <summary>
    /// The rules that every stream keeps: QoS 0, seq without a gap from each NBIRTH, and no word of a device that is
    /// not alive.
    /// </summary>
    public void AssertInOrder()
    {
        int? next = null;
        HashSet<string> alive = [];
        foreach (var heard in _heard)
        {
            var words = heard.What.Split(' ');
            var verb = words[0];
            var device = words[^1];
            if (verb is "NBIRTH" or "NDEATH")
            {
                alive.Clear();
                next = verb == "NBIRTH" ? 0 : null;
            }

            var isInPlace = verb switch
            {
                "DBIRTH" => next is not null && alive.Add(device),
                "DDEATH" => alive.Remove(device),
                "DDATA" => alive.Contains(device),
                _ => true,
            };
            Assert.True(
                isInPlace && heard.Seq == next && heard.QoS == (verb == "NDEATH" ? "1" : "0"),
                string.Join('\n', _heard.Take(heard.Index + 1).TakeLast(10))
            );
            next = (next + 1) % 256;
        }
    }

    public void Dispose()
    {
        subscriber.Dispose();
        _codec.Dispose();
        _folder.Dispose();
    }

    private async Task<bool> Decode()
    {
        var fresh = subscriber
            .Messages.Where(message => !message.Topic.Contains("CMD/", StringComparison.Ordinal))
            .Skip(_heard.Count)
            .ToList();
        foreach (var (message, line) in fresh.Zip(await Convey([.. fresh.Select(message => message.Payload[2..])])))
        {
            var payload = JsonNode.Parse(line)!;
            var levels = message.Topic.Split('/');
            Assert.Equal("t", levels[3]);
            Assert.NotNull(payload["timestamp"]);
            var seq = payload["seq"] is { } number
                ? int.Parse(number.ToString(), CultureInfo.InvariantCulture)
                : (int?)null;
            _heard.Add(
                new Heard(
                    _heard.Count,
                    $"{levels[2]} {levels.ElementAtOrDefault(4)}".TrimEnd(),
                    message.Payload[..1],
                    seq,
                    [.. payload["metrics"]!.AsArray().Select(Named!)]
                )
            );
        }

        return true;
    }

    private HeardMetric Named(JsonNode metric)
    {
        var alias = metric["alias"]?.ToString() ?? "";
        if (metric["name"] is { } name)
        {
            _names[alias] = name.ToString();
        }

        return new HeardMetric(_names[alias], metric);
    }

    private async Task<string[]> Convey(string[] lines)
    {
        var before = _codec.OutputLines.Count;
        await _codec.Input.WriteAsync(string.Concat(lines.Select(line => line + "\n")));
        await Wait.Until(
            () => _codec.OutputLines.Count == before + lines.Length || _codec.HasExited,
            "the outside codec"
        );
        Assert.False(_codec.HasExited, $"The outside codec failed. Has tests/install-tools been run?\n{_codec.Errors}");
        return [.. _codec.OutputLines.Skip(before)];
    }
}
