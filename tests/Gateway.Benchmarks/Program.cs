using System.Diagnostics;
using Gateway.Benchmarks;

(string Name, Func<Task<Figure[]>> Run)[] rows =
[
    ("wire", WireRow.Run),
    ("plan", PlanRow.Run),
    ("dead", DeadDeviceRow.Run),
    ("command", CommandRow.Run),
    ("latency", LatencyRow.Run),
    ("tcp", TcpRow.Run),
    ("iec104", Iec104Row.Run),
    ("footprint", FootprintRow.Run),
    ("scale", ScaleRow.Run),
    ("network", NetworkRow.Run),
    ("backlog", BacklogRow.Run),
    ("uplink", UplinkRow.Run),
];
if (args.Except(rows.Select(row => row.Name)).FirstOrDefault() is { } unknown)
{
    Console.Error.WriteLine(
        $"There is no row \"{unknown}\". The rows are: {string.Join(' ', rows.Select(row => row.Name))}"
    );
    return 2;
}

var failed = false;
List<string> table = ["| Row | What | Median (least to most) | Target | Result |", "|---|---|---|---|---|"];
foreach (var (name, run) in rows.Where(row => args.Length == 0 || args.Contains(row.Name)))
{
    var started = Stopwatch.GetTimestamp();
    try
    {
        table.AddRange((await run()).Select((figure, index) => $"| {(index == 0 ? name : "")} | {figure} |"));
        Console.Error.WriteLine($"{name}: measured in {Stopwatch.GetElapsedTime(started).TotalSeconds:0} s");
    }
    catch (Exception error) when (error is InvalidOperationException or TimeoutException or IOException)
    {
        failed = true;
        table.Add($"| {name} | The run did not do its work, so it has no figure. | | | **failed** |");
        Console.Error.WriteLine($"{name}: {error.Message}");
    }
}

Console.WriteLine($"{await Machine.Describe()}\n\n{string.Join('\n', table)}");
return failed ? 1 : 0;
