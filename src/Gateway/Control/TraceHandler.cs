using Gateway.Engine;
using Gateway.Engine.Lines;
using Gateway.Model;

namespace Gateway.Control;

/// <summary>
/// Serves <c>{"request":"trace","line":"bus1"}</c> with a reply for each frame, until the client hangs up.
/// </summary>
internal sealed class TraceHandler(Plant plant)
{
    public const string Name = "trace";

    public async Task HandleAsync(ControlCall call, CancellationToken ended)
    {
        var name = call.Text("line") ?? "";
        if (plant.FindLine(name) is null)
        {
            var lines = string.Join(", ", plant.Lines.Select(line => line.Name));
            await call.FailAsync($"There is no line \"{Names.Printable(name)}\". The lines are: {lines}.");
            return;
        }

        using var trace = new LineTrace(plant, name);
        while (await trace.WaitToReadAsync(ended) && trace.TryRead(out var entry))
        {
            await call.ReplyAsync(json =>
            {
                entry.WriteMembers(json);
                json.WriteString("protocol", Names.Of(entry.Line.Protocol));
                json.WriteNumber(
                    "unixMicroseconds",
                    (entry.Frame.Time - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond
                );
                json.WriteNumber("dropped", trace.Dropped);
            });
        }
    }
}
