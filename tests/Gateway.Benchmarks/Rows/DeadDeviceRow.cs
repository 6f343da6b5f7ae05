namespace Gateway.Benchmarks;

/// <summary>
/// Lines of 16 devices, polled flat out, of which 4 die. The wait between probes takes a minute to grow, in real time,
/// so the repeats are lines that run side by side.
/// </summary>
internal static class DeadDeviceRow
{
    private const int Registers = 10;
    private const int RequestsUntilAllArePolled = 100;
    private const double Minute = 60_000;
    private const double ProbeLength = 500;
    private static readonly int[] Dead = [3, 7, 8, 14];

    public static async Task<Figure[]> Run(Contender contender)
    {
        using var site = new Site(contender.Program);
        site.AddRegisterProfile(Registers);
        var lines = Enumerable
            .Range(0, 2 * contender.Repeats)
            .Select(number => new Line(site, $"bus{number}"))
            .ToArray();
        site.Configure();
        var recorder = await site.Start($"{Site.Topic}/+/data");
        await Task.WhenAll(lines.Select(line => line.Paced.WaitForRequests(RequestsUntilAllArePolled)));
        var died = Clock.Now;
        Array.ForEach(lines, line => line.Kill());
        await Task.Delay(TimeSpan.FromMilliseconds(Minute));

        // Half of the lines stay as they are. On the others the devices come back at the worst moment.
        var staying = lines[..contender.Repeats];
        var returning = lines[contender.Repeats..];
        var rounds = Task.WhenAll(staying.Select(line => line.WaitForRound(died + Minute)));
        var returns = await Task.WhenAll(returning.Select(line => line.ReviveAfterProbe(died + Minute)));
        var lost = (await rounds).Zip(staying, (round, line) => line.PercentLost(round.From, round.To)).ToArray();
        var arrivals = await recorder.StopCounting(Registers);
        double Seen(Line line, double back) =>
            Dead.Max(unit =>
                arrivals
                    .Where(arrival => arrival.Key.Device == line.NameOf(unit) && arrival.Value > back)
                    .Min(arrival => arrival.Value) - back
            );
        return
        [
            new("Line time lost to 4 dead devices of 16, once settled", lost, "0.00", "%")
            {
                Better = Better.Lower,
                AtMost = 5,
            },
            new(
                "The same in the first minute",
                staying.Select(line => line.PercentLost(died, died + Minute)),
                "0.0",
                "%"
            )
            {
                Better = Better.Lower,
            },
            new(
                "From a return just after a probe to good values at the subscriber",
                returning.Zip(returns, (line, back) => Seen(line, back) / 1000),
                "0.0",
                " s"
            )
            {
                Better = Better.Lower,
                AtMost = 60,
            },
        ];
    }

    private sealed class Line
    {
        private readonly string _name;
        private readonly CountingDevice[] _devices =
        [
            .. Enumerable.Range(1, 16).Select(unit => new CountingDevice(unit)),
        ];

        public Line(Site site, string name)
        {
            _name = name;
            Paced = site.AddLine(name, 9600, _devices);
            foreach (var device in _devices)
            {
                site.Devices[NameOf(device.Address)] = new
                {
                    Line = name,
                    device.Address,
                    Profile = "registers",
                    PollMs = 0,
                };
            }
        }

        public PacedLine Paced { get; }

        public string NameOf(int unit) => $"{_name}_{unit}";

        public void Kill() => Array.ForEach(Dead, unit => Paced.Bus.Remove(_devices[unit - 1]));

        /// <returns>The time from one probe of a dead device to its next.</returns>
        public async Task<(double From, double To)> WaitForRound(double after)
        {
            var from = await Next(Paced.Requests, Dead[0], after);
            return (from, await Next(Paced.Requests, Dead[0], from + ProbeLength));
        }

        /// <returns>When they came back. It returns once all have been read.</returns>
        public async Task<double> ReviveAfterProbe(double after)
        {
            // A probe is two requests.
            await Task.WhenAll(
                Dead.Select(async unit => await Next(Paced.Requests, unit, await Next(Paced.Requests, unit, after)))
            );
            var back = Clock.Now;
            Array.ForEach(Dead, unit => Paced.Bus.Add(_devices[unit - 1]));
            await Task.WhenAll(
                Dead.Select(async unit => await Next(Paced.Replies, unit, await Next(Paced.Replies, unit, back)))
            );
            return back;
        }

        /// <summary>The time from each request to a dead device until the line's next request.</summary>
        public double PercentLost(double from, double to) =>
            100
            / (to - from)
            * Paced
                .Requests.Zip(Paced.Requests.Skip(1))
                .Where(pair => pair.First.Start >= from && pair.First.Start < to && Dead.Contains(pair.First.Unit))
                .Sum(pair => pair.Second.Start - pair.First.Start);

        private static async Task<double> Next(IEnumerable<Frame> frames, int unit, double after) =>
            (
                await Wait.For(
                    () => frames.FirstOrDefault(frame => frame.Unit == unit && frame.Start > after),
                    $"a frame of unit {unit}"
                )
            ).Start;
    }
}
