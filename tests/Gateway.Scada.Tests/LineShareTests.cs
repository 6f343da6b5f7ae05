using System.Collections.Concurrent;
using System.Net;
using Gateway.Modbus;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Scada.Tests;

public sealed class LineShareTests : IDisposable
{
    private readonly PlantRig _rig = PlantRig
        .For("""{ "protocol": "modbus", "tags": { "a": { "table": "input", "address": 0, "type": "u16" } } }""")
        .Start();
    private readonly ConcurrentQueue<(string Host, TaskCompletionSource<bool> Answer)> _line = new();
    private readonly LineShare _share;

    public LineShareTests() => _share = new LineShare(_rig.Time);

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task A_host_with_many_connections_has_one_read_queued_so_another_is_second()
    {
        List<Task<bool>> reads = [.. Enumerable.Range(0, 5).Select(_ => Read("10.0.0.1"))];
        await Wait.Until(() => !_line.IsEmpty, "the first read");
        reads.Add(Read("10.0.0.2"));
        await Wait.Until(() => _line.Any(read => read.Host == "10.0.0.2"), "the other host's read");
        Assert.Equal(["10.0.0.1", "10.0.0.2"], _line.Select(read => read.Host));

        await Wait.Until(AnswerOneOrFindAllDone, "every read");
        Assert.All(await Task.WhenAll(reads), Assert.True);

        bool AnswerOneOrFindAllDone()
        {
            if (_line.TryDequeue(out var read))
            {
                read.Answer.SetResult(true);
            }

            return reads.TrueForAll(task => task.IsCompleted);
        }
    }

    [Fact]
    public async Task A_read_that_waits_too_long_is_busy()
    {
        var read = Read("10.0.0.1");
        await Wait.Until(() => !_line.IsEmpty, "the read");
        _rig.Time.Advance(TimeSpan.FromSeconds(10));

        Assert.False(await read);
    }

    private Task<bool> Read(string host) =>
        Task.Factory.StartNew(
            () =>
                _share.Run(
                    _rig.Device,
                    new RequestOrigin(new IPEndPoint(IPAddress.Parse(host), 1), 1, 0),
                    _ =>
                    {
                        var answer = new TaskCompletionSource<bool>();
                        _line.Enqueue((host, answer));
                        return answer.Task;
                    },
                    whenBusy: false
                ),
            TaskCreationOptions.LongRunning
        );
}
