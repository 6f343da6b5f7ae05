using System.Collections.Concurrent;
using Gateway.Testing;

namespace Gateway.Tests.Soak;

/// <param name="Spacing">The least time between the starts of two faults.</param>
/// <param name="Slack">See <see cref="History.Slack"/>.</param>
internal sealed record SoakSize(int Faults, int Seed, TimeSpan Spacing, TimeSpan LongestFault, double Slack);

/// <summary>One soak: starts everything, runs the faults while plant and clients work, and lets all settle.</summary>
internal sealed class SoakRun : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Mosquitto _broker = new() { Persists = true };
    private readonly ConcurrentQueue<string> _diary = new();
    private readonly SoakSize _size;
    private readonly Field _field;
    private readonly GatewayProcess _gateway;
    private readonly Clients _clients;
    private readonly Saboteur _saboteur;
    private Subscriber? _cloud;
    private volatile bool _measures;
    private volatile bool _ending;

    public SoakRun(SoakSize size)
    {
        var site = new SiteFile(_folder, _broker.Url);
        _size = size;
        History = new History { Slack = size.Slack };
        Plan = FaultPlanner.Plan(size.Faults, size.Seed, size.LongestFault);
        _field = new Field(_folder, History, size.Seed);
        _gateway = new GatewayProcess(site, History);
        _clients = new Clients(site, _broker, History, size.Seed);
        _saboteur = new Saboteur(_field, _gateway, _broker, site, _clients);
    }

    public History History { get; }

    public List<PlannedFault> Plan { get; }

    public async Task Run()
    {
        await _broker.Start();
        _cloud = await _broker.Subscribe($"{SiteFile.Prefix}/+/+", "-c", "-i", "cloud");
        await _gateway.Start();
        await _cloud.WaitFor("meter1/data", message => message["tags.a.quality"] == "good");
        Task[] work =
        [
            Repeat(100, _field.Tick),
            Repeat(40, _clients.UseModbusTcp),
            Repeat(150, () => _clients.SendCommand().Wait()),
            Repeat(500, Measure),
        ];
        try
        {
            var spared = Plan.FindLastIndex(fault => fault.EndsProcess) + 1;
            await Strike(Plan[..spared]);
            _measures = true;
            await Strike(Plan[spared..]);
        }
        finally
        {
            _ending = true;
            await Task.WhenAll(work);
        }

        await Settle();
        History.Messages = [.. _cloud.Messages];
        foreach (var write in _field.Written)
        {
            History.Written.Enqueue(write);
        }
    }

    /// <summary>Keeps what is needed to find the cause of a breach.</summary>
    public void Save(string folder)
    {
        Directory.CreateDirectory(folder);
        File.WriteAllLines(Path.Combine(folder, "log.txt"), _gateway.Log.Concat(_diary).Order(StringComparer.Ordinal));
        File.WriteAllLines(
            Path.Combine(folder, "messages.txt"),
            _cloud?.Messages.Select(message => $"{message.Topic} {message.Payload}") ?? []
        );
    }

    public void Dispose()
    {
        _gateway.Dispose();
        _clients.Dispose();
        _cloud?.Dispose();
        _field.Dispose();
        _broker.Dispose();
        _folder.Dispose();
    }

    private async Task Strike(List<PlannedFault> faults)
    {
        Dictionary<string, Task> holders = [];
        foreach (var fault in faults)
        {
            await Task.WhenAll(fault.Needs.Select(need => holders.GetValueOrDefault(need, Task.CompletedTask)));
            var striking = Task.Run(async () =>
            {
                Note($"begins {fault}");
                await _saboteur.Strike(fault);
                Note($"ends {fault}");
            });
            foreach (var need in fault.Needs)
            {
                holders[need] = striking;
            }

            await Task.Delay(_size.Spacing);
        }

        await Task.WhenAll(holders.Values);
    }

    /// <summary>
    /// Everything must recover by itself. Then an orderly stop, and one more life to send what that one left in the
    /// outbox.
    /// </summary>
    private async Task Settle()
    {
        var healedAt = History.Now;
        await WaitForMessages("every device to recover", messages =>
            _field.StationIsDrained
            && messages
                .Where(message => message.Channel == "data" && message.Time > healedAt && message.Good.Any())
                .Select(message => message.Device)
                .Distinct()
                .Count(device => device != SiteFile.Station) == 5
        );
        try
        {
            await WaitForMessages("all records", messages =>
                !History
                    .Raised.Select(record => (record.Kind, record.Number))
                    .Except(messages.Select(EventChecks.RecordIn).OfType<(string, int)>())
                    .Any()
            );
        }
        catch (TimeoutException)
        {
            // The oracle names those that are missing.
        }

        await _gateway.Terminate();
        await _gateway.StartAgain();
        var boot = History.Endings.Count + 1;
        await _cloud!.WaitFor("meter1/state", message => message["boot"] == $"{boot}");
        await WaitForMessages("the last boot's data and result", messages =>
        {
            // Until the gateway has subscribed, commands go nowhere.
            History.Commanded.Enqueue(new Commanded("last", "meter1", 0, MayOperate: false));
            _broker
                .Publish($"{SiteFile.Prefix}/meter1/command", """{"id":"last","tag":"setpoint","value":-1}""")
                .Wait();
            return messages.Exists(message => message["id"] == "last")
                && messages.Exists(message => (message.Channel, message.Boot) == ("data", boot));
        });
    }

    private Task WaitForMessages(string what, Func<List<NumberedMessage>, bool> enough) =>
        Wait.Until(
            async () =>
            {
                // Reading all messages again costs too much to do a hundred times a second.
                await Task.Delay(250).ConfigureAwait(false);
                return enough(NumberedMessage.All(_cloud!.Messages));
            },
            what
        );

    private void Measure()
    {
        if (_measures)
        {
            History.Footprints.Enqueue(_gateway.Measure());
        }
    }

    private Task Repeat(int pauseMs, Action step) =>
        Task.Factory.StartNew(
            () =>
            {
                while (!_ending)
                {
                    step();
                    Thread.Sleep(pauseMs);
                }
            },
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );

    private void Note(string text) => _diary.Enqueue($"{DateTime.UtcNow:yyyy-MM-ddTHH:mm:ss.fffZ} FAULT {text}");
}
