using Gateway.Drivers;
using Gateway.Iec60870.Iec104;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>Reads the window and the timers of an iec104 line, or of the IEC 104 server.</summary>
internal static class Iec104LineReader
{
    private const int ShortestTimerMs = 1000;
    private const int LongestTimerMs = 255_000;
    private const int LongestIdleMs = 172_800_000;
    private static readonly string[] Keys = ["K", "W", "T1Ms", "T2Ms", "T3Ms"];

    public static Iec104Parameters Read(DocumentNode line, LineProtocol? protocol)
    {
        if (protocol is not (null or LineProtocol.Iec104))
        {
            foreach (var key in Keys)
            {
                line[key]?.Report($"{key} is only for an iec104 line. Remove it.");
            }

            return new Iec104Parameters();
        }

        return Read(line);
    }

    public static Iec104Parameters Read(DocumentNode line)
    {
        var standard = new Iec104Parameters();

        // The defaults of w and t2 shrink with k and t1, so that either can be set alone.
        var k = line["K"]?.Integer(1, Iec104Parameters.MaxWindow) ?? standard.K;
        var t1 = line["T1Ms"]?.Milliseconds(2 * ShortestTimerMs, LongestTimerMs) ?? standard.T1;
        var usualW = Math.Clamp(2 * k / 3, 1, standard.W);
        var usualT2 = TimeSpan.FromTicks(Math.Min(2 * t1.Ticks / 3, standard.T2.Ticks));
        var parameters = new Iec104Parameters
        {
            K = k,
            W = line["W"]?.Integer(1, Iec104Parameters.MaxWindow) ?? usualW,
            T1 = t1,
            T2 = line["T2Ms"]?.Milliseconds(ShortestTimerMs, LongestTimerMs) ?? usualT2,
            T3 = line["T3Ms"]?.Milliseconds(ShortestTimerMs, LongestIdleMs) ?? standard.T3,
        };
        foreach (var (name, problem) in parameters.FindProblems())
        {
            var place = line[name] ?? line[$"{name}Ms"] ?? line;
            place.Report(problem);
        }

        return parameters;
    }
}
