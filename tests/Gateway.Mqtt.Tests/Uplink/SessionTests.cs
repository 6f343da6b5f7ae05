using System.IO.Compression;
using System.Text.Json.Nodes;
using Gateway.Engine.Commands;
using Gateway.Mqtt.Connection;
using static Gateway.Mqtt.Tests.Uplink.SessionRig;

namespace Gateway.Mqtt.Tests.Uplink;

public sealed class SessionTests : IDisposable
{
    private const string Metered = """ "Metered": true """;
    private readonly SessionRig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData("", 32, 4, PolledTags + 1)]
    [InlineData(""" "StateMs": 20000 """, 45, 2, PolledTags + 1)]
    [InlineData(Metered, 1000, 1, PolledTags)]
    public async Task State_has_the_period_and_the_tags_that_the_settings_say(
        string keys,
        int seconds,
        int count,
        int tags
    )
    {
        await _rig.Connect(keys);
        _rig.Drain();

        var states = _rig.Run(seconds + 1).FindAll(message => Leaf(message) == "dev/state");

        Assert.Equal(count, states.Count);
        Assert.All(states, state => Assert.Equal(tags, Json(state)["tags"]!.AsObject().Count));
    }

    [Fact]
    public async Task A_metered_meta_goes_only_to_a_broker_that_lacks_it()
    {
        Assert.Equal(1, await MetasAtConnection(Metered));
        Assert.Equal(0, await MetasAtConnection(Metered));

        _rig.Retained.Clear();
        Assert.Equal(1, await MetasAtConnection(Metered));

        Assert.Equal(1, await MetasAtConnection(""));
        Assert.DoesNotContain("p/digest", _rig.Retained.Keys);
    }

    [Fact]
    public async Task In_a_storm_of_connections_meta_waits_for_one_that_lasts()
    {
        var metas = 0;
        for (var connection = 0; connection < 20; connection++)
        {
            metas += await MetasAtConnection("");
        }

        Assert.Equal(6, metas);
        Assert.Single(_rig.Run(61), message => Leaf(message) == "dev/meta");
    }

    [Fact]
    public async Task A_result_and_fresh_data_go_before_a_repeat_of_state()
    {
        await _rig.Connect();
        _rig.Drain();
        _rig.Pass(8);
        _rig.Change(1);
        _rig.Change(2);
        await _rig.Journal.PublishResultAsync("dev", new CommandResult("c", CommandStatus.Done));

        Assert.Equal(["dev/result", "dev/data", "dev/data", "dev/state"], _rig.Drain().Select(Leaf));
    }

    [Fact]
    public async Task After_a_slow_repeat_the_link_is_left_to_data()
    {
        await _rig.Connect();
        _rig.Drain();
        _rig.Pass(9);
        var state = _rig.Session.Next()!.Value;
        _rig.Pass(20);
        state.Done!(PublishOutcome.Accepted);
        _rig.Change(1);

        Assert.Equal(["dev/data"], _rig.Run(75).Select(Leaf));
        Assert.Equal(["dev/state"], _rig.Run(8).Select(Leaf));
    }

    [Fact]
    public async Task Large_messages_are_split_by_tags_and_no_old_piece_stays_retained()
    {
        await _rig.Connect(""" "MaxMessageBytes": 1024 """);
        var messages = _rig.Drain();

        Assert.All(messages, message => Assert.InRange(message.PacketBytes, 0, 1024));
        foreach (var leaf in new[] { "dev/meta/", "dev/state/", "dev/data" })
        {
            var pieces = messages
                .Where(message => Leaf(message).StartsWith(leaf, StringComparison.Ordinal))
                .Select(Json)
                .ToList();
            Assert.Equal(Enumerable.Range(1, pieces.Count), pieces.Select(piece => (int)piece["part"]!));
            Assert.All(pieces, piece => Assert.Equal(pieces.Count, (int)piece["parts"]!));
            Assert.Equal(
                PolledTags + 1,
                pieces.SelectMany(piece => piece["tags"]!.AsObject()).DistinctBy(tag => tag.Key).Count()
            );
        }

        Assert.Equal(0, _rig.Journal.Outbox.Backlog);

        await _rig.Connect();
        _rig.Drain();
        Assert.Equal(["p/dev/meta", "p/dev/state", "p/dev/status", "p/status"], _rig.Retained.Keys.Order());

        await _rig.Connect(""" "MaxMessageBytes": 1024 """);
        _rig.Drain();
        Assert.DoesNotContain("p/dev/state", _rig.Retained.Keys);
    }

    [Theory]
    [InlineData("")]
    [InlineData(""" "Compress": true """)]
    [InlineData(""" "MaxMessageBytes": 1024 """)]
    public async Task Batches_hold_every_change_and_no_result_waits_for_one(string keys)
    {
        await _rig.Connect($""" "BatchMs": 60000, {Metered}, {keys}""");
        _rig.Drain();
        var first = _rig.Run(2).Where(IsBatch).SelectMany(Unpack);
        Assert.Equal(PolledTags + 1, first.Sum(data => data["tags"]!.AsObject().Count));

        for (ushort value = 1; value <= 30; value++)
        {
            _rig.Change(value);
            Assert.Empty(_rig.Drain());
        }

        await _rig.Journal.PublishResultAsync("dev", new CommandResult("c", CommandStatus.Done));
        Assert.Equal(["dev/result"], _rig.Drain().Select(Leaf));
        var batches = _rig.Run(31);
        Assert.All(batches, batch => Assert.True(IsBatch(batch)));
        Assert.Equal(
            Enumerable.Range(1, 30),
            batches.SelectMany(Unpack).Select(data => (int)data["tags"]!["tag_0"]!["value"]!)
        );
        Assert.Equal(keys.Contains("Compress"), batches[0].Payload.Span[0] != '[');
        Assert.Equal(0, _rig.Journal.Outbox.Backlog);
    }

    [Fact]
    public async Task A_refused_batch_comes_again_in_order()
    {
        await _rig.Connect(""" "BatchMs": 1000 """);
        List<Outgoing> refused = [];
        for (ushort value = 1; value <= 3; value++)
        {
            _rig.Change(value);
            refused.AddRange(
                _rig.Drain(message => IsBatch(message) ? PublishOutcome.Refused : PublishOutcome.Accepted)
                    .Where(IsBatch)
            );
        }

        var data = _rig.Run(12).Where(IsBatch).SelectMany(Unpack);

        Assert.NotEmpty(refused);
        Assert.Equal([1, 2, 3, 4], data.Select(message => (int)message["seq"]!));
    }

    private static bool IsBatch(Outgoing message) => Leaf(message) == "dev/batch";

    private static IEnumerable<JsonNode> Unpack(Outgoing batch)
    {
        using var bytes = new MemoryStream(batch.Payload.ToArray());
        using Stream json = batch.Payload.Span[0] == '[' ? bytes : new GZipStream(bytes, CompressionMode.Decompress);
        return JsonNode.Parse(json)!.AsArray().OfType<JsonNode>();
    }

    private async Task<int> MetasAtConnection(string keys)
    {
        await _rig.Connect(keys);
        var messages = _rig.Drain();
        Assert.Contains("status", messages.Select(Leaf));
        Assert.Contains("p/dev/meta", _rig.Retained.Keys);
        return messages.Count(message => Leaf(message) == "dev/meta");
    }
}
