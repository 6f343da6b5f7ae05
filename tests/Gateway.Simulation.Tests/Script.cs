namespace Gateway.Simulation.Tests;

/// <summary>
/// A made-up history, with times in seconds. Drives a1 and a2 share a Modbus line, and b1 is an IEC station. Drive a1
/// has a watchdog of 3 s and is interlocked by a2. A value may be 3 s old, and an interlock's input 2 s.
/// </summary>
internal sealed class Script
{
    private static readonly SitePlan Plan = new([
        new LinePlan(
            "a",
            "modbus-rtu",
            115200,
            [
                new MachinePlan("a1", "a", 1, Drive.Model) { Watchdog = TimeSpan.FromSeconds(3), InterlockedBy = "a2" },
                new MachinePlan("a2", "a", 2, Drive.Model),
                new MachinePlan("a3", "a", 3, Drive.Model),
            ]
        ),
        new LinePlan("b", "iec101", 115200, [new MachinePlan("b1", "b", 1, Station.Direct)]),
    ]);

    private readonly List<Entry> _entries = [];
    private double _end;

    public static Write Setpoint { get; } = new(Tags.Setpoint, 900);

    public static Write Stop { get; } = new(Tags.Mode, 1);

    public Script Becomes(double at, long value, string machine = "a1", string tag = Tags.Level) =>
        Add(new Truth(Time(at), machine, tag, value));

    public Script Shows(double at, long value, double age = 0, View view = View.Table) =>
        Add(new Shown(Time(at), "a1", Tags.Level, value, view, Time(age)));

    public Script Submits(double at, Write write, string machine = "a1", int number = 1) =>
        Add(new Submitted(Time(at), machine, number, write, Time(at), Time(at + 5)));

    public Script Sends(double at, Write write, string machine = "a1") =>
        Add(new Request(Time(at), machine, RequestKind.Write, []) { Write = write });

    public Script Executes(double at, Write write, string machine = "a1") =>
        Add(new Executed(Time(at), machine, write));

    public Script AsksBits(double at, long mask, long bits) =>
        Add(new WordAsked(Time(at), "a1", mask, bits, Time(at + 5)));

    public Script GetsWord(double at, long word) => Add(new WordWritten(Time(at), "a1", word));

    public Script ReachesStranger(double at, Write write) => Add(new StrangerWritten(Time(at), "a1", write));

    public Script Answers(double at, string status, string? reason = null, int number = 1) =>
        Add(new Answered(Time(at), "a1", number, status, reason));

    public Script Polls(string machine, params double[] times)
    {
        Array.ForEach(times, at => Add(new Request(Time(at), machine, RequestKind.Poll, [])));
        return this;
    }

    public Script Logs(double at, long number) => Add(new Logged(Time(at), "b1", number));

    public Script HandsOver(double at, long number) => Add(new Fetched(Time(at), "b1", number));

    public Script Delivers(double at, long seq, long? number = null, string? kind = null, string quality = "good") =>
        Add(new Delivered(Time(at), "b1", new MessageId("Event", Boot: 1, seq), number, kind) { Quality = quality });

    public Script ScadaGets(double at, long value, double? askedAt = null) =>
        Add(
            new ScadaGot(
                Time(at),
                "a1",
                Connection: 1,
                value,
                IsChange: askedAt is null,
                askedAt is null ? null : Time(askedAt.Value)
            )
        );

    public Script Suffers(Effect effect, double from, double to, string subject = Entry.Everything) =>
        Add(new Trouble(Time(from), subject, "trouble", effect) { Until = Time(to), Delay = Time(to - from) });

    public Script Add(Entry entry)
    {
        _entries.Add(entry);
        _end = Math.Max(_end, entry.At.TotalSeconds);
        return this;
    }

    public History ToHistory()
    {
        var history = new History(Plan) { End = Time(_end) };
        foreach (var entry in _entries.OrderBy(entry => entry.At))
        {
            history.Add(entry);
        }

        return history;
    }

    private static TimeSpan Time(double seconds) => TimeSpan.FromSeconds(seconds);
}
