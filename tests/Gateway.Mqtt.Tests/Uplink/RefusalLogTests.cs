using Gateway.Mqtt.Connection;
using Gateway.Rig;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Mqtt.Tests;

public sealed class RefusalLogTests : IDisposable
{
    private readonly FakeTimeProvider _time = new();
    private readonly LogRecorder _log = new();

    private List<string> Warnings =>
        [.. _log.Lines.Where(line => line.StartsWith("Warning", StringComparison.Ordinal))];

    public void Dispose() => _log.Dispose();

    [Fact]
    public void Past_32_topics_only_the_limit_and_a_new_reason_are_logged()
    {
        var refusals = new RefusalLog("broker", _log);
        for (var topic = 0; topic < 100; topic++)
        {
            refusals.Note($"t{topic}", "NotAuthorized");
            refusals.Note($"t{topic}", "NotAuthorized");
        }

        refusals.Note("t99", "QuotaExceeded");

        Assert.Collection(
            Warnings[31..],
            line => Assert.Contains("t31 (NotAuthorized)", line),
            line => Assert.Contains("more than 32 topics", line),
            line => Assert.Contains("t99 (QuotaExceeded)", line)
        );
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(6, 2)]
    public void A_topic_is_logged_again_only_after_a_connection_that_lasted(int minutes, int warnings)
    {
        var memory = new BrokerMemory("broker", _time, _log);
        memory.NoteConnected();
        memory.Refusals.Note("state", "NotAuthorized");
        _time.Advance(TimeSpan.FromMinutes(minutes));
        memory.NoteEnd([]);

        memory.NoteConnected();
        memory.Refusals.Note("state", "NotAuthorized");

        Assert.Equal(warnings, Warnings.Count);
    }
}
