using Gateway.Hosting;

namespace Gateway.Control;

/// <summary>Serves <c>{"request":"reload"}</c>, and replies when the reload has ended.</summary>
internal sealed class ReloadHandler(ReloadQueue reloads)
{
    public const string Name = "reload";

    public async Task HandleAsync(ControlCall call, CancellationToken ended)
    {
        var errors = await reloads.RequestAsync().WaitAsync(ended);
        if (errors.Count > 0)
        {
            await call.FailAsync(string.Join('\n', errors));
            return;
        }

        await call.ReplyAsync(json => json.WriteString("status", "done"));
    }
}
