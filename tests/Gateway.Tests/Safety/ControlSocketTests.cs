using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Gateway.Control;
using Gateway.Rig;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Tests.Safety;

public sealed class ControlSocketTests : IAsyncLifetime, IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly LogRecorder _log = new();
    private readonly FakeTimeProvider _time = new();
    private readonly ControlServer _server;
    private int _streaming;

    public ControlSocketTests()
    {
        _folder.Write("control.sock", "left by a crash");
        _server = new ControlServer(
            _folder.Path,
            new Dictionary<string, ControlHandler> { ["stream"] = Stream },
            _time,
            _log
        );
    }

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync() => await _server.DisposeAsync();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task A_request_in_pieces_streams_its_replies_until_the_client_hangs_up()
    {
        using (var client = await Send("""{"request":"st""", "ream\",\"say\":\"a\\nb\"}\n"))
        {
            Assert.Equal(
                ["""{"said":"a\nb"}""", """{"said":"again"}"""],
                [$"{await client.ReadLineAsync()}", $"{await client.ReadLineAsync()}"]
            );
            Assert.Equal(1, _streaming);
        }

        await Wait.Until(() => Volatile.Read(ref _streaming) == 0, "the handler's end");
        Assert.Matches("^Debug: User .* sent a stream request", Assert.Single(_log.Lines));
    }

    [Theory]
    [InlineData("{\"request\":\"dance\"}\n", 1, "It has: stream")]
    [InlineData("[]\n", 1, "not a JSON object")]
    [InlineData("{\"request\":\"stream\",\"request\":\"x\"}\n", 1, "no key twice")]
    [InlineData("{\"request\":\"\\ud800\"}\n", 1, "not valid JSON")]
    [InlineData("\n", 1, "not valid JSON")]
    [InlineData("[", ControlServer.MaxRequestBytes + 1, "longer than 65536 bytes")]
    public async Task A_bad_request_gets_an_error(string part, int times, string message)
    {
        using var client = await Send(string.Concat(Enumerable.Repeat(part, times)));

        Assert.Contains(message, JsonElement.Parse((await client.ReadLineAsync())!).GetProperty("error").GetString());
    }

    [Fact]
    public async Task Connections_are_bounded_and_silent_ones_time_out()
    {
        List<StreamReader> silent = [];
        for (var i = 0; i < ControlServer.MaxConnections; i++)
        {
            silent.Add(await Send());
        }

        using var extra = await Send("{\"request\":\"stream\"}\n");
        Assert.Contains("64 control connections", await extra.ReadLineAsync());
        using var write = await Send("{\"request\":\"write\"}\n");
        Assert.Contains("has no request", await write.ReadLineAsync());

        var answers = Task.WhenAll(silent.Select(client => client.ReadLineAsync()));
        await Wait.Until(
            () =>
            {
                _time.Advance(TimeSpan.FromSeconds(10));
                return answers.IsCompleted;
            },
            "the timeouts"
        );
        Assert.All(await answers, answer => Assert.Contains("No request came", answer));
        silent.ForEach(client => client.Dispose());
    }

    [Fact]
    public async Task A_socket_that_cannot_be_made_is_logged_and_stops_nothing()
    {
        await using var server = new ControlServer(
            _folder.Combine("missing"),
            new Dictionary<string, ControlHandler>(),
            _time,
            _log
        );

        Assert.Contains("The control socket cannot be made", Assert.Single(_log.Lines));
        Assert.Equal("control", Assert.Single(server.Faults).Part);
        Assert.Null(ControlClient.TryConnect(Directory.CreateDirectory(_folder.Combine("missing")).FullName));
    }

    [Fact]
    public void Mutations_of_a_request_are_refused_or_can_be_read_whole() =>
        Mutations.Run(
            [
                """
                {"request":"write","device":"é\u00e9","command":{"id":"a","tag":"t","value":"-1.5","dryRun":false}}
                """u8.ToArray(),
            ],
            bytes =>
            {
                JsonElement? request = null;
                Assert.True(
                    Record.Exception(() => request = ControlConnection.Parse(bytes)) is null or InvalidDataException
                );
                _ = request?.EnumerateObject().Select(member => $"{member.Name} {member.Value}").ToList();
            }
        );

    private async Task Stream(ControlCall call, CancellationToken ended)
    {
        Interlocked.Increment(ref _streaming);
        await call.ReplyAsync(json => json.WriteString("said", call.Text("say")));
        await call.ReplyAsync(json => json.WriteString("said", "again"));
        await Task.Delay(Timeout.Infinite, ended)
            .ContinueWith(_ => Interlocked.Decrement(ref _streaming), TaskScheduler.Default);
    }

    private async Task<StreamReader> Send(params string[] pieces)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(new UnixDomainSocketEndPoint(_folder.Combine("control.sock")));
        var stream = new NetworkStream(socket, ownsSocket: true);
        foreach (var piece in pieces)
        {
            await stream.WriteAsync(Encoding.UTF8.GetBytes(piece));
        }

        return new StreamReader(stream);
    }
}
