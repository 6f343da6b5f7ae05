using System.Buffers;
using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Lines;
using Gateway.Web.Server;
using Microsoft.AspNetCore.Http;

namespace Gateway.Web.Api;

/// <summary>
/// Streams a line's frames, a JSON object to a line of text. Each batch is sent even if it is empty, which shows that
/// the gateway is there.
/// </summary>
internal sealed class TraceRoute(Plant plant)
{
    public const int MaxReaders = 4;
    public static readonly TimeSpan BatchPeriod = TimeSpan.FromMilliseconds(250);
    private int _readers;

    /// <returns>A refusal, or null after the stream has ended.</returns>
    public async Task<HttpReply?> StreamAsync(HttpContext context, QueryParameters query)
    {
        var line = query.Text("line")
            ?? throw new BadHttpRequestException("Name the line, as in /api/trace?line=bus1.");
        if (plant.FindLine(line) is null)
        {
            return HttpReply.Error(StatusCodes.Status404NotFound, $"There is no line {line}.");
        }

        try
        {
            if (Interlocked.Increment(ref _readers) > MaxReaders)
            {
                return HttpReply.Error(
                    StatusCodes.Status429TooManyRequests,
                    $"{MaxReaders} traces are open already. Close one of them."
                );
            }

            context.Response.ContentType = "application/x-ndjson; charset=utf-8";
            if (HttpMethods.IsGet(context.Request.Method))
            {
                await FollowAsync(line, context.Response, context.RequestAborted);
            }

            return null;
        }
        finally
        {
            Interlocked.Decrement(ref _readers);
        }
    }

    private static byte[] Batch(LineTrace trace)
    {
        var json = JsonPayload.Begin();
        json.WriteNumber("dropped", trace.Dropped);
        json.WriteStartArray("frames");
        for (var count = 0; count < LineTrace.Capacity && trace.TryRead(out var entry); count++)
        {
            json.WriteStartObject();
            entry.WriteMembers(json);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        return JsonPayload.End(json);
    }

    private async Task FollowAsync(string line, HttpResponse response, CancellationToken ended)
    {
        using var trace = new LineTrace(plant, line);
        using var tick = new PeriodicTimer(BatchPeriod, plant.Time);
        await response.StartAsync(ended);
        do
        {
            response.BodyWriter.Write(Batch(trace));
            response.BodyWriter.Write("\n"u8);
            await response.BodyWriter.FlushAsync(ended);
        } while (await tick.WaitForNextTickAsync(ended) && plant.FindLine(line) is not null);
    }
}
