using Gateway.Iec60870.Iec104;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Iec60870.Tests.Iec104;

public sealed class DrainProofTests
{
    private const int Window = 8;
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(5);

    private readonly FakeTimeProvider _time = new();
    private readonly DrainProof _proof;
    private long _received;

    public DrainProofTests() => _proof = new DrainProof(_time, Window, Period);

    [Fact]
    public void A_stream_is_recognised_though_a_delay_sometimes_fills_the_window()
    {
        for (var delay = 0; delay < 3; delay++)
        {
            Assert.False(Stream(frames: 300));
            Assert.False(Prove(frames: Window));
        }

        Assert.True(Stream(frames: 300));
    }

    [Fact]
    public void A_stream_is_recognised_though_it_sometimes_has_a_short_pause()
    {
        Assert.False(Stream(frames: 600));
        Assert.True(Prove(frames: 0));

        // The stream goes on until the next proof is wanted.
        _time.Advance(Period);
        _received += 200;

        Assert.True(Stream(frames: 600));
    }

    [Fact]
    public void A_backlog_that_mostly_fills_the_window_is_never_taken_for_a_stream()
    {
        for (var round = 0; round < 2000; round++)
        {
            Assert.False(Prove(frames: Window));
            Assert.False(Prove(frames: Window - 1));
        }
    }

    [Fact]
    public void Slow_bursts_with_quiet_times_between_them_are_never_taken_for_a_stream()
    {
        for (var burst = 0; burst < 4; burst++)
        {
            Assert.False(Stream(frames: 600));
            Assert.True(Prove(frames: 0));
            _time.Advance(Period);
            Assert.True(Prove(frames: 0));
        }
    }

    /// <summary>The station sends one frame during each proof.</summary>
    /// <returns>Whether it counts as drained at the end.</returns>
    private bool Stream(int frames)
    {
        var isDrained = false;
        for (var frame = 0; frame < frames; frame++)
        {
            isDrained = Prove(frames: 1);
        }

        return isDrained;
    }

    /// <summary>Makes the two tests, between which the station sends this many frames.</summary>
    private bool Prove(int frames)
    {
        var first = new TestFrame { SentAt = _time.GetTimestamp(), Acknowledged = _received };
        _proof.Judge(first, _received);
        _time.Advance(DrainProof.Grace);
        _received += frames;
        return _proof.Judge(first with { SentAt = _time.GetTimestamp() }, _received);
    }
}
