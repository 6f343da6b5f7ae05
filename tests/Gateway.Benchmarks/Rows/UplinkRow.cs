using System.IO.Compression;
using System.Text.Json;
using Gateway.Simulator;

namespace Gateway.Benchmarks;

/// <summary>
/// The bytes a day for one stopped EMCP 3. Bytes do not depend on the load, so all runs go side by side.
/// </summary>
internal static class UplinkRow
{
    // The run holds a whole number of batches. It starts after the second, which has the slow tags' first values.
    private const int WarmUpSeconds = 90;
    private const int Seconds = 180;
    private const int BatchMs = 60_000;
    private const double SecondsPerDay = 86_400;

    // The run is too short to hold a state, so the last one is counted for each quarter of an hour.
    private const int StatesPerDay = 96;
    private const int StatePacketBytes = 40;
    private const int TcpAndIpBytes = 52;

    public static async Task<Figure[]> Run(Contender contender)
    {
        var plainRuns = contender.RepeatSideBySide(() => Measure(contender, batches: false));
        var batched = await contender.RepeatSideBySide(() => Measure(contender, batches: true));
        var plain = await plainRuns;
        return
        [
            new("One stopped EMCP 3, Metered: MQTT bytes a day, both ways", plain.Select(run => run.Mqtt), "0.0", " MB")
            {
                AtMost = 30,
            },
            new(
                "With TCP and IP headers on each segment with data",
                plain.Select(run => run.WithHeaders),
                "0.0",
                " MB"
            ),
            new("With one-minute compressed batches", batched.Select(run => run.Mqtt), "0.00", " MB") { AtMost = 3 },
            new("The same with those headers", batched.Select(run => run.WithHeaders), "0.00", " MB"),
        ];
    }

    private static async Task<(double Mqtt, double WithHeaders)> Measure(Contender contender, bool batches)
    {
        using var site = new Site(contender.Program);
        site.Devices["genset"] = new
        {
            Line = "bus",
            Address = 1,
            Profile = "cat-emcp3",
        };
        site.AddLine("bus", 9600, [SimulatorCatalog.Create("cat-emcp3", 1, TimeProvider.System)!]);
        var relay = site.Own(new CountingRelay(site.Broker.Port));
        site.Configure(
            mqtt: new
            {
                Broker = relay.Url,
                Metered = true,
                BatchMs = batches ? BatchMs : 0,
                Compress = batches,
            }
        );

        // In hexadecimal, since a batch is not text.
        await site.Broker.Start();
        using var subscriber = await site.Broker.Subscribe($"{Site.Topic}/genset/#", "-F", "message %r %t %x");
        await site.StartGateway();
        await Task.Delay(TimeSpan.FromSeconds(WarmUpSeconds));
        var bytesBefore = relay.Bytes;
        var segmentsBefore = relay.Segments;
        await Task.Delay(TimeSpan.FromSeconds(Seconds));
        var bytes = relay.Bytes - bytesBefore;
        var segments = relay.Segments - segmentsBefore;

        var numbers = batches
            ? subscriber.On("batch").SelectMany(batch => NumbersInBatch(batch.Payload)).ToList()
            :
            [
                .. subscriber
                    .On("data")
                    .Select(data => NumberOf(JsonElement.Parse(Convert.FromHexString(data.Payload)))),
            ];
        Check.That(relay.Connections == 1, "The gateway lost its connection.");
        Check.That(numbers.Count > Seconds / 2, $"Only {numbers.Count} data messages arrived.");
        Check.That(numbers.SequenceEqual(Enumerable.Range(1, numbers.Count)), "A change was lost or repeated.");

        var stateBytes = (subscriber.On("state")[^1].Payload.Length / 2) + StatePacketBytes;
        var mqtt = (bytes * SecondsPerDay / Seconds) + (StatesPerDay * stateBytes);
        var allSegments =
            (segments * SecondsPerDay / Seconds) + (StatesPerDay * ((stateBytes / CountingRelay.SegmentBytes) + 2));
        return (mqtt / 1e6, (mqtt + (allSegments * TcpAndIpBytes)) / 1e6);
    }

    private static int NumberOf(JsonElement data) => data.GetProperty("seq").GetInt32();

    private static List<int> NumbersInBatch(string hex)
    {
        using var gzip = new GZipStream(new MemoryStream(Convert.FromHexString(hex)), CompressionMode.Decompress);
        using var batch = JsonDocument.Parse(gzip);
        return [.. batch.RootElement.EnumerateArray().Select(NumberOf)];
    }
}
