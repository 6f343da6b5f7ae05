using System.Globalization;
using System.Text.Json;

namespace Gateway.Benchmarks;

/// <param name="At">When the subscriber had it, on the <see cref="Clock"/>.</param>
internal sealed record Message(double At, string Topic, string Payload)
{
    public string Device => Topic.Split('/')[^2];

    public JsonElement Json => JsonElement.Parse(Payload);
}

/// <summary>
/// mosquitto_sub at QoS 1, which stamps each message itself and writes it to a file. Nothing is parsed while a run is
/// timed.
/// </summary>
internal sealed class Recorder(Mosquitto broker, string file, string[] filters) : IDisposable
{
    private const string Greeting = "greeting";
    private readonly double _offset = Clock.OffsetOf(() => DateTime.UtcNow - DateTime.UnixEpoch);
    private readonly ChildProcess _subscriber = new(
        "/bin/sh",
        [
            "-c",
            "exec \"$@\" > \"$0\"",
            file,
            "mosquitto_sub",
            "-h",
            "127.0.0.1",
            "-p",
            $"{broker.Port}",
            "-q",
            "1",
            "--nodelay",
            "-F",
            "%U %t %p",
            .. filters.Append(Greeting).SelectMany(filter => new[] { "-t", filter }),
        ]
    );

    public async Task WaitUntilSubscribed()
    {
        await broker.Publish(Greeting, "hello", "-r");
        await Wait.Until(() => new FileInfo(file) is { Exists: true, Length: > 0 }, "the subscriber");
    }

    /// <summary>Ends the recording, after a moment for what is on its way.</summary>
    public async Task<IEnumerable<Message>> Stop()
    {
        await Task.Delay(500);
        await EndSubscriber();

        // A binary payload may hold line ends, which leave lines without a time.
        return File.ReadLines(file)
            .Select(line =>
                line.Split(' ', 3) is [var time, var topic and not Greeting, var payload]
                && double.TryParse(time, CultureInfo.InvariantCulture, out var seconds)
                    ? new Message((seconds * 1000) + _offset, topic, payload)
                    : null
            )
            .OfType<Message>();
    }

    /// <summary>Ends the recording of <see cref="CountingDevice"/>s' data.</summary>
    /// <returns>When each reply arrived with all its values good and right.</returns>
    public async Task<Dictionary<(string Device, int Count), double>> StopCounting(int registers)
    {
        var names = Enumerable.Range(0, registers).Select(n => $"register_{n}").ToArray();
        Dictionary<(string, int), double> arrivals = [];
        foreach (var message in await Stop())
        {
            var tags = message
                .Json.GetProperty("tags")
                .EnumerateObject()
                .Where(tag => tag.Value.GetProperty("quality").ValueEquals("good"))
                .ToArray();
            var values = tags.Select(tag => tag.Value.GetProperty("value").GetInt32()).ToArray();
            if (
                tags.Select(tag => tag.Name).SequenceEqual(names)
                && values.SequenceEqual(Enumerable.Range(values[0], registers))
            )
            {
                arrivals.TryAdd((message.Device, values[0]), message.At);
            }
        }

        return arrivals;
    }

    public void Dispose() => _subscriber.Dispose();

    // mosquitto_sub does not always end on a signal that meets it while it is busy.
    private async Task EndSubscriber()
    {
        await _subscriber.Signal("TERM");
        var exit = _subscriber.WaitForExit();
        await Task.WhenAny(exit, Task.Delay(TimeSpan.FromSeconds(5)));
        if (!exit.IsCompleted)
        {
            await _subscriber.Signal("KILL");
        }

        await exit;
    }
}
