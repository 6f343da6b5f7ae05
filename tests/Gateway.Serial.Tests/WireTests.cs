using Gateway.Testing;

namespace Gateway.Serial.Tests;

public sealed class WireTests
{
    private const string Request = "01 02 03 04";
    private const string Reply = "A1 A2 A3 A4 A5";
    private static readonly ExchangeOptions Options = new(TimeSpan.FromMilliseconds(500));

    [Theory]
    [Trait("FieldFault", "requests that follow too closely")]
    [InlineData(9600, 0, 4.011)]
    [InlineData(19200, 0, 2.0053)]
    [InlineData(115200, 0, 1.75)]
    [InlineData(9600, 20, 24.011)]
    public void A_request_waits_exactly_the_silent_interval_after_the_last_byte_seen(
        int baud,
        int extraGap,
        double silence
    )
    {
        using var line = new TimedLine(baud);
        line.Answer((10, Reply), (11, "00"));
        Exchange(line);
        Exchange(line, Options with { ExtraGap = TimeSpan.FromMilliseconds(extraGap) });

        Assert.Equal(11 + silence, line.Sent[1].At - line.Sent[0].At, 2);
    }

    [Fact]
    public void A_prompt_reply_costs_one_wait_before_it_and_one_for_it()
    {
        using var line = new TimedLine(115200);
        line.Answer((5, Reply));

        Assert.Equal(Reply, Hex.Format(Exchange(line).Frame.Span));
        Assert.Equal((2, 6.75), (line.Reads, line.Now));
    }

    [Fact]
    public void The_rest_of_a_long_reply_is_slept_through_and_comes_no_later()
    {
        using var line = new TimedLine(10_000);
        line.Answer((10, "A1"), (14, "A2 A3 A4 A5"));

        Assert.Equal(Reply, Hex.Format(Exchange(line).Frame.Span));
        Assert.Equal([4], line.Gathered);
        Assert.Equal(14, line.Now - line.Sent[0].At, 2);
    }

    [Theory]
    [InlineData(9, 8)]
    [InlineData(65, 4)]
    public void After_a_first_byte_a_short_usual_reply_is_slept_through_at_once(int usualBytes, double sleptMs)
    {
        using var line = new TimedLine(10_000);
        line.Answer((10, "A1"), (14, "A2 A3 A4 A5"));

        var result = line.Wire.Exchange(Hex.Parse(Request), new OneReply(Reply) { UsualReply = usualBytes }, Options);

        Assert.Equal(Reply, Hex.Format(result.Frame.Span));
        Assert.Equal([sleptMs], line.Gathered);
    }

    [Fact]
    public void The_last_few_bytes_of_a_reply_are_waited_for_as_they_come()
    {
        using var line = new TimedLine(10_000);
        line.Answer((10, "A1 A2 A3"), (12, "A4 A5"));

        Assert.Equal(Reply, Hex.Format(Exchange(line).Frame.Span));
        Assert.Empty(line.Gathered);
    }

    [Fact]
    public void Silence_after_a_frame_without_a_reply_counts_from_its_last_byte_on_the_wire()
    {
        using var line = new TimedLine();
        line.Wire.Send(Hex.Parse(Request));
        line.Wire.Send(Hex.Parse(Request));

        Assert.Equal((4 + (3.5 * 1.1)) / 0.96, line.Sent[1].At - line.Sent[0].At, 2);
    }

    [Fact]
    [Trait("FieldFault", "USB latency splits a frame")]
    public void A_split_reply_is_put_together()
    {
        using var line = new TimedLine(115200);
        line.Answer((5, "A1"), (21, "A2 A3"), (221, "A4 A5"));

        Assert.Equal(Reply, Hex.Format(Exchange(line).Frame.Span));
    }

    [Fact]
    [Trait("FieldFault", "stray bytes surround a reply")]
    public void Noise_around_a_reply_is_counted_and_dropped()
    {
        using var line = new TimedLine();
        line.Answer((10, $"00 FF {Reply} 00"));

        Assert.Equal(Reply, Hex.Format(Exchange(line).Frame.Span));
        Assert.Equal(3, line.Wire.Counters.NoiseBytes);
    }

    [Fact]
    [Trait("FieldFault", "a long reply outlasts the timeout")]
    public void The_timeout_is_for_the_first_byte_only()
    {
        using var line = new TimedLine(1200);
        var bytes = Enumerable.Range(10, 200).Select(value => value.ToString("X2", null)).ToArray();
        line.Answer([.. bytes.Select((value, i) => (530 + (i * 8.34), value))]);

        Assert.True(line.Wire.Exchange(Hex.Parse(Request), new OneReply(string.Concat(bytes)), Options).IsOk);
    }

    [Fact]
    [Trait("FieldFault", "a reply comes after its timeout")]
    public void What_came_before_a_request_is_not_its_reply()
    {
        using var line = new TimedLine();
        line.Answer((600, Reply));
        Exchange(line);
        line.Time.Advance(TimeSpan.FromSeconds(1));

        Assert.Equal(ExchangeStatus.Silence, Exchange(line).Status);
        Assert.Equal(5, line.Wire.Counters.NoiseBytes);
    }

    [Theory]
    [InlineData("", ExchangeStatus.Silence, 504.2)]
    [InlineData("00", ExchangeStatus.Silence, 504.2)]
    [InlineData("A1 A2 A3 A4 00", ExchangeStatus.BadChecksum, 64.0)]
    [InlineData("F8 80 78 E0", ExchangeStatus.Garbage, 504.2)]
    [InlineData("A1 A2", ExchangeStatus.Garbage, 559.4)]
    [InlineData("EE", ExchangeStatus.WrongFrame, 504.2)]
    public void Failures_are_told_apart(string received, ExchangeStatus status, double took)
    {
        using var line = new TimedLine();
        line.Answer(received == "" ? [] : [(10, received)]);

        Assert.Equal(status, Exchange(line).Status);
        Assert.Equal(took, line.Now - line.Sent[0].At, 1);
    }

    [Fact]
    [Trait("FieldFault", "a device babbles without end")]
    public void Babble_ends_an_exchange_in_bounded_time_and_keeps_the_next_from_being_sent()
    {
        using var line = new TimedLine();
        line.Answer([.. Enumerable.Range(5, 10_000).Select(at => ((double)at, "55"))]);

        Assert.Equal(ExchangeStatus.Babble, Exchange(line).Status);
        Assert.Equal(new ExchangeResult(ExchangeStatus.Jammed), Exchange(line));
        Assert.Single(line.Sent);
        Assert.InRange(line.Now, 500, 1300);
    }

    [Fact]
    public void The_last_check_runs_after_the_silence_and_can_cancel()
    {
        using var line = new TimedLine(115200);
        line.Arrive(1, "00");
        List<double> checks = [];
        var result = Exchange(
            line,
            Options with
            {
                LastCheck = () =>
                {
                    checks.Add(line.Now);
                    return false;
                },
            }
        );

        Assert.Equal((ExchangeStatus.Cancelled, false), (result.Status, result.WasSent));
        Assert.Equal([2.75], checks);
        Assert.Empty(line.Sent);
    }

    [Fact]
    public void A_pause_lasts_its_time_whatever_arrives()
    {
        using var line = new TimedLine();
        line.Arrive(30, "01 02");
        line.Wire.Pause(TimeSpan.FromMilliseconds(100));

        Assert.Equal((100, 2), (line.Now, line.Wire.Counters.NoiseBytes));
    }

    [Fact]
    public void A_detached_wire_closes_its_port_and_throws()
    {
        using var line = new TimedLine();
        line.Wire.Detach();

        Assert.True(line.IsDisposed);
        Assert.Throws<PortException>(() => Exchange(line));
    }

    [Fact]
    public void Counters_follow_the_exchanges()
    {
        using var line = new TimedLine();
        line.Answer((20, Reply));
        line.Answer((10, "A1 A2 A3 A4 00"));
        Exchange(line);
        Exchange(line);
        Exchange(line);

        var counters = line.Wire.Counters;
        Assert.Equal((3, 1, 1), (counters.Requests, counters.Timeouts, counters.ChecksumErrors));
        Assert.Equal([0, 0, 1, 0, 0, 0, 0, 0, 0, 0], counters.ReplyTimeCounts());
        Assert.Equal(20, counters.ReplyTimeSum.TotalMilliseconds);
        Assert.Equal(line.Now, counters.BusyTime.TotalMilliseconds, tolerance: 4.1);
    }

    [Fact]
    public void An_observer_sees_every_frame_but_no_secret_even_in_a_late_reply()
    {
        using var line = new TimedLine();
        List<string> seen = [];
        line.Wire.Traced += frame => seen.Add($"{frame.Direction} {Hex.Format(frame.Bytes)}");
        line.Answer((10, $"00 {Reply}"));
        line.Answer((10, Reply));
        line.Answer((600, Reply));
        Exchange(line);
        Exchange(line, Options with { Secret = true });
        Exchange(line, Options with { Secret = true });
        line.Wire.Pause(TimeSpan.FromSeconds(1));

        Assert.Equal(
            [
                $"Sent {Request}",
                "Discarded 00",
                $"Received {Reply}",
                "Sent 01 02 2A 2A",
                "Received A1 A2 2A 2A 2A",
                "Sent 01 02 2A 2A",
                "Discarded 2A 2A 2A 2A 2A",
            ],
            seen
        );
    }

    private static ExchangeResult Exchange(TimedLine line, ExchangeOptions? options = null) =>
        line.Wire.Exchange(Hex.Parse(Request), new OneReply(Reply), options ?? Options);
}
