using System.CommandLine;
using System.Diagnostics;
using Gateway.Benchmarks;

Row[] rows =
[
    new("wire", WireRow.Run),
    new("plan", PlanRow.Run),
    new("dead", DeadDeviceRow.Run),
    new("command", CommandRow.Run),
    new("latency", LatencyRow.Run),
    new("tcp", TcpRow.Run),
    new("iec104", Iec104Row.Run, IsInFirstRelease: false),
    new("footprint", FootprintRow.Run),
    new("scale", ScaleRow.Run),
    new("network", NetworkRow.Run, IsInFirstRelease: false),
    new("backlog", BacklogRow.Run),
    new("uplink", UplinkRow.Run, IsInFirstRelease: false),
];
var names = new Argument<string[]>("rows") { Description = "Only these rows." };
names.AcceptOnlyFromAmong([.. rows.Select(row => row.Name)]);
var against = new Option<FileInfo>("--against-program") { Description = "Another build, to measure by turns." };
against.AcceptExistingOnly();
var repeats = new Option<int>("--repeats") { Description = "The runs of each row.", DefaultValueFactory = _ => 3 };
repeats.Validators.Add(parsed =>
{
    if (parsed.GetValueOrDefault<int>() < 1)
    {
        parsed.AddError("--repeats must be 1 or more.");
    }
});
var command = new RootCommand("Measures the gateway.") { names, against, repeats };
command.SetAction(parsed =>
{
    var chosen = parsed.GetValue(names) ?? [];
    return MeasureAll(
        rows.Where(row => chosen.Length == 0 || chosen.Contains(row.Name)),
        parsed.GetValue(repeats),
        parsed.GetValue(against)?.FullName
    );
});
return await command.Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null });

static async Task<int> MeasureAll(IEnumerable<Row> rows, int repeats, string? otherProgram)
{
    using var turns = new SemaphoreSlim(1);
    var ours = new Contender(Machine.Gateway, repeats, turns);
    var table = new Table(isComparison: otherProgram is not null);
    var hasFailed = false;
    foreach (var row in rows)
    {
        var started = Stopwatch.GetTimestamp();
        List<Contender> contenders = [ours];
        if (otherProgram is not null && row.IsInFirstRelease)
        {
            contenders.Add(ours with { Program = otherProgram });
        }

        try
        {
            var figures = await Task.WhenAll(contenders.Select(row.Run));
            table.Add(row.Name, figures[0], figures.ElementAtOrDefault(1));
            Console.Error.WriteLine($"{row.Name}: measured in {Stopwatch.GetElapsedTime(started).TotalSeconds:0} s");
        }
        catch (Exception error) when (error is InvalidOperationException or TimeoutException or IOException)
        {
            hasFailed = true;
            table.AddFailure(row.Name);
            Console.Error.WriteLine($"{row.Name}: {error.Message}");
        }
    }

    Console.WriteLine($"{await Machine.Describe()}\n\n{table}");
    return hasFailed ? 1 : 0;
}
