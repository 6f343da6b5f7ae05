using System.Globalization;
using System.Text.Json;

namespace Gateway.Benchmarks;

/// <summary>The plans that "gateway check" prints for random maps, against the best of all possible plans.</summary>
internal static class PlanRow
{
    private const int MapsPerLine = 200;

    public static async Task<Figure[]> Run(Contender contender)
    {
        using var site = new Site(contender.Program);
        var random = new Random(1);
        Dictionary<string, ScatteredMap> maps = [];
        foreach (var baud in new[] { 2400, 9600, 19200, 38400, 115200 })
        {
            site.DeclareLine($"bus{baud}", baud);
            for (var address = 1; address <= MapsPerLine; address++)
            {
                var name = $"map{maps.Count}";
                maps[name] = new ScatteredMap(random, baud);
                site.AddProfile(name, maps[name].Profile);
                site.Devices[name] = new
                {
                    Line = $"bus{baud}",
                    Address = address,
                    Profile = name,
                };
            }
        }

        site.Configure();
        var plans = JsonElement
            .Parse(await Check.Succeeds(site.Program, "check", "--json", "--config", site.ConfigFile))
            .EnumerateArray()
            .SelectMany(line => line.GetProperty("reads").EnumerateArray())
            .ToLookup(
                read => read.GetProperty("device").GetString()!,
                read => Parse(read.GetProperty("request").GetString()!)
            );
        Check.That(
            maps.All(map => map.Value.Allows([.. plans[map.Key]])),
            "A plan leaves a tag out, or breaks a limit of its profile."
        );
        var times = maps.Select(map =>
                (
                    Planned: map.Value.WireTime(plans[map.Key]),
                    Best: map.Value.BestWireTime(),
                    Plain: map.Value.WireTime(map.Value.Tags)
                )
            )
            .ToArray();
        return
        [
            new(
                $"Plans slower than brute force's best, of {maps.Count} scattered maps",
                [times.Count(time => time.Planned > time.Best + 1e-6)],
                "0"
            )
            {
                Better = Better.Lower,
                AtMost = 0,
            },
            new(
                "Wire time ÷ that of a read for each tag",
                [times.Sum(time => time.Planned) / times.Sum(time => time.Plain)],
                "0.00"
            )
            {
                Better = Better.Lower,
            },
        ];
    }

    // As in "holding 100-109" or "holding 7".
    private static Registers Parse(string request)
    {
        var ends = request
            .Split(' ')[1]
            .Split('-')
            .Select(number => int.Parse(number, CultureInfo.InvariantCulture))
            .ToArray();
        return new Registers(ends[0], ends[^1] + 1);
    }
}
