namespace Gateway.Benchmarks;

/// <summary>
/// 104 devices of 100 tags, all changing each second, through the IEC 104 server to a SCADA that loses its connection.
/// Mosquitto gets them too.
/// </summary>
internal static class Iec104Row
{
    private const int Lines = 4;
    private const int DevicesPerLine = 26;
    private const int Registers = 100;
    private const int Points = Lines * DevicesPerLine * Registers;
    private const int ServerWindow = 12;
    private const int WarmUpSeconds = 3;
    private const int ConnectedSeconds = 8;
    private const int AwaySeconds = 5;

    public static async Task<Figure[]> Run(Contender contender)
    {
        var runs = await contender.Repeat(() => Measure(contender));
        return
        [
            new(
                "Changes a second, none lost or out of order across a reconnection",
                runs.Select(run => run.Rate),
                "#,0"
            )
            {
                AtLeast = 10_000,
            },
            new(
                $"From reconnecting after {AwaySeconds} s until the backlog and an interrogation have come",
                runs.Select(run => run.CatchUpMilliseconds),
                "0",
                " ms"
            ),
            new("Share of a core", runs.Select(run => run.Percent), "0.0", "%"),
            new("Most resident", runs.Select(run => run.Megabytes), "0", " MB"),
        ];
    }

    private static async Task<Result> Measure(Contender contender)
    {
        using var site = new Site(contender.Program);
        var port = Loopback.FreePort();
        site.AddRegisterProfile(Registers);
        site.Configure(iec104: new { Listen = $"127.0.0.1:{port}", Stations = AddStations(site) });
        await site.Broker.Start();
        await site.StartGateway();

        var ledger = new ChangeLedger();
        using var first = ledger.Connect(port);
        ReadFor(first, WarmUpSeconds);
        CatchUp(first);
        var started = Clock.Now;
        var changesBefore = ledger.Changes;
        var usedBefore = site.ProcessorMilliseconds();
        ReadFor(first, ConnectedSeconds);

        // The connection ends with a full window of frames that were never acknowledged.
        first.Client.Window = int.MaxValue;
        first.ReadUntil(() => first.Client.Unacknowledged == ServerWindow);
        first.Dispose();
        await Task.Delay(TimeSpan.FromSeconds(AwaySeconds));

        var reconnected = Clock.Now;
        using var second = ledger.Connect(port);
        CatchUp(second);
        var catchUp = Clock.Now - reconnected;
        ReadFor(second, ConnectedSeconds);

        var elapsed = Clock.Now - started;
        Check.That(ledger.PointsSeen == Points, $"Only {ledger.PointsSeen} of {Points} points changed.");
        return new Result(
            Rate: (ledger.Changes - changesBefore) * 1000 / elapsed,
            CatchUpMilliseconds: catchUp,
            Percent: 100 * (site.ProcessorMilliseconds() - usedBefore) / elapsed,
            Megabytes: site.PeakMegabytes()
        );
    }

    private static void ReadFor(ScadaSocket scada, int seconds)
    {
        var end = Clock.Now + (1000 * seconds);
        scada.ReadUntil(() => Clock.Now >= end);
    }

    // An interrogation is answered after every older change.
    private static void CatchUp(ScadaSocket scada) => scada.Ask(ScadaRequests.Interrogation());

    /// <returns>Station 1, with every register of every device.</returns>
    private static Dictionary<string, object> AddStations(Site site)
    {
        List<object> map = [];
        var units = Enumerable.Range(1, DevicesPerLine).ToArray();
        for (var line = 0; line < Lines; line++)
        {
            site.AddLine($"bus{line}", 115200, units.Select(unit => new CountingDevice(unit)));
            foreach (var unit in units)
            {
                // A poll that timed out would skip a count, which would look like a lost change.
                var name = $"meter_{line}_{unit}";
                site.Devices[name] = new
                {
                    Line = $"bus{line}",
                    Address = unit,
                    Profile = "registers",
                    TimeoutMs = 5000,
                };
                for (var register = 0; register < Registers; register++)
                {
                    map.Add(new { Ioa = map.Count + 1, Tag = $"{name}/register_{register}" });
                }
            }
        }

        return new() { ["1"] = new { Map = map } };
    }

    private sealed record Result(double Rate, double CatchUpMilliseconds, double Percent, double Megabytes);

    /// <summary>
    /// Takes each change once its frame is acknowledged, as the server does. Every point must then count up by one.
    /// </summary>
    private sealed class ChangeLedger
    {
        private readonly Dictionary<int, double> _last = [];

        public long Changes { get; private set; }

        public int PointsSeen => _last.Count;

        public ScadaSocket Connect(int port)
        {
            var scada = new ScadaSocket(port);
            List<ScadaValue> unacknowledged = [];
            scada.Client.AsduReceived += asdu =>
            {
                var hasJustAcknowledged = scada.Client.Unacknowledged == 1;
                if (hasJustAcknowledged)
                {
                    unacknowledged.ForEach(Take);
                    unacknowledged.Clear();
                }

                unacknowledged.AddRange(asdu.ReadValues());
            };
            return scada.Start();
        }

        private void Take(ScadaValue value)
        {
            var isFirst = !_last.TryGetValue(value.Ioa, out var last);
            if (isFirst && (value.Quality != ScadaQuality.Good || value.Cause != ScadaCause.Spontaneous))
            {
                return;
            }

            // An interrogation may meet a reading whose change is about to be published.
            var isChange = value.Cause == ScadaCause.Spontaneous;
            var follows = value.Value == last + 1 || (!isChange && value.Value == last);
            if (!isFirst && (!follows || value.Quality != ScadaQuality.Good))
            {
                throw new InvalidOperationException($"After {last} came {value}, with the cause {value.Cause}.");
            }

            if (isChange)
            {
                _last[value.Ioa] = value.Value;
                Changes++;
            }
        }
    }
}
