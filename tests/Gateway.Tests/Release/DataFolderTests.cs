using System.Text.Json.Nodes;
using Gateway.Testing;

namespace Gateway.Tests.Release;

/// <summary>Today's program on the data folder that the release left.</summary>
public sealed class DataFolderTests : IDisposable
{
    private const string ReleasedBoot = "1";
    private const string NextBoot = "2";
    private readonly ReleaseSite _site = new();

    [Fact]
    public async Task The_backlog_arrives_byte_for_byte_in_order_and_nothing_delivered_comes_again()
    {
        var backlog = File.ReadLines(ReleaseFiles.PathOf("backlog.txt"))
            .Select(line => line.Split(' ', 2))
            .ToLookup(parts => parts[0], parts => parts[1]);

        await _site.StartOnReleasedData();

        foreach (var topic in backlog)
        {
            await _site.Json.WaitFor(topic.Key, message => message.Payload == topic.Last());
        }

        var arrived = _site
            .Json.Messages.Where(message => message["boot"] == ReleasedBoot)
            .ToLookup(message => message.Topic, message => message.Payload);
        Assert.Equal(backlog.Select(topic => topic.Key).Order(), arrived.Select(topic => topic.Key).Order());
        Assert.All(backlog, topic => Assert.Equal(topic, arrived[topic.Key]));
        Assert.Equal(NextBoot, (await _site.Json.WaitFor("drive/state"))["boot"]);
    }

    [Fact]
    public async Task Sparkplug_history_goes_on_from_its_own_position()
    {
        await _site.StartOnReleasedData();

        await _site.AnnounceHost();

        // The host had 700 and 710 from the release. The JSON topics had 720 too.
        string[] missed = ["720", "730", "740"];
        await Wait.Until(async () => (await HistoricalSpeeds()).Contains(missed[^1]), "the history");

        // This run has no speed at first, and then 700. Both are history too if they come before the birth.
        Assert.Equal(missed, (await HistoricalSpeeds()).Where(speed => speed is not ("" or "700")));
    }

    [Fact]
    public async Task The_cursors_let_only_new_device_records_through()
    {
        var expected = ReleaseFiles.ReadJson("new-events.json").AsArray().Select(record => Identify(record!)).ToList();
        _site.Devices.AddNewRecords();

        await _site.StartOnReleasedData();

        // A log is published oldest first, so a repeated record would come before the new one.
        await Wait.Until(
            () => !expected.Except(PublishedRecords()).Any() && PublishedRecords().Count >= expected.Count,
            "the new records"
        );
        Assert.Equal(expected.Order(), PublishedRecords().Order());
    }

    [Theory]
    [InlineData("""{"id":"old-done","tag":"speed","value":730}""", "done", null)]
    [InlineData("""{"id":"old-failed","tag":"limit","value":1}""", "failed", "device_refused")]
    [InlineData("""{"id":"old-rejected","tag":"speed","value":100}""", "rejected", "id_reused")]
    [InlineData("""{"id":"old-done","tag":"speed","value":100}""", "rejected", "id_reused")]
    public async Task A_released_command_id_is_answered_from_the_audit_and_writes_nothing(
        string command,
        string status,
        string? reason
    )
    {
        await _site.StartOnReleasedData();

        await _site.Broker.Publish(ReleaseSite.Prefix + "drive/command", command);

        var result = await _site.Json.WaitFor("drive/result", message => message["boot"] == NextBoot);
        Assert.Equal(status, result["status"]);
        Assert.Equal(reason, result["reason"]);
        Assert.DoesNotContain(_site.Devices.Drive.Requests, request => ModbusFrames.IsWrite(request.Function));
    }

    [Fact]
    public async Task The_audit_lists_the_released_records_before_and_after_the_first_start()
    {
        ReleaseFiles.CopyFolder("data", _site.DataFolder);
        await AssertAuditIsKept();

        await _site.Start();
        await _site.Stop();
        await AssertAuditIsKept();
    }

    [Fact]
    public async Task Saved_files_can_be_downloaded()
    {
        var files = Directory.GetFiles(ReleaseFiles.PathOf("data/files/relay"));
        Assert.NotEmpty(files);

        await _site.StartOnReleasedData();

        foreach (var file in files)
        {
            var name = Path.GetFileName(file);
            var response = await _site.Request("relay", $$"""{"id":"{{name}}","file":"{{name}}"}""");
            Assert.Equal(Convert.ToBase64String(File.ReadAllBytes(file)), response["data"]);
        }
    }

    public void Dispose() => _site.Dispose();

    /// <summary>A number is better than a time, since the valve's times depend on the host's clock.</summary>
    private static string Identify(JsonNode record) =>
        $"{record["device"]} {record["kind"]} {record["number"] ?? record["sourceTime"]}";

    private async Task AssertAuditIsKept()
    {
        var run = await GatewayProgram.Run("audit", "--json", "--config", _site.ConfigFile);
        Assert.True(run.ExitCode == 0, run.Errors);
        ReleasedJson.AssertKept(ReleaseFiles.ReadJson("audit.json"), JsonNode.Parse(run.Output)!);
    }

    /// <summary>The IEC 103 relay is left out: it has no log to read again.</summary>
    private List<string> PublishedRecords()
    {
        var events = _site
            .Json.On("event")
            .Where(message => message["boot"] == NextBoot && message["device"] != "motor");
        return [.. events.Select(message => Identify(message.Json))];
    }

    private async Task<List<string>> HistoricalSpeeds()
    {
        var payloads = await _site.ReadDriveSparkplug();
        var speeds = payloads.Select(payload => payload["metrics"]!["speed"]);
        return [.. speeds.Where(speed => $"{speed?["isHistorical"]}" == "true").Select(speed => $"{speed!["value"]}")];
    }
}
