using Gateway.Testing;

namespace Gateway.Serial.Tests;

[Trait("FieldFault", "the adapter echoes the request")]
public sealed class EchoTests
{
    private const string Read = "01 02 03 04 05 06";
    private const string Reply = "A1 A2 A3";
    private const string Write = "B1 B2 B3 B4 B5 B6";
    private static readonly ExchangeOptions Options = new(TimeSpan.FromMilliseconds(500));

    [Theory]
    [InlineData(null, 1, false)]
    [InlineData(null, 2, true)]
    [InlineData(true, 1, false)]
    [InlineData(true, 2, true)]
    [InlineData(false, 1, true)]
    public void A_request_that_is_its_own_reply_succeeds_only_if_a_copy_cannot_be_the_echo(
        bool? setting,
        int copies,
        bool succeeds
    )
    {
        using var line = new TimedLine(echo: setting);

        Assert.Equal(succeeds, Exchange(line, Write, Write, [.. Enumerable.Repeat(Write, copies)]).IsOk);
    }

    [Fact]
    public void A_read_teaches_that_the_adapter_echoes()
    {
        using var line = new TimedLine();

        Assert.Equal(Reply, Hex.Format(Exchange(line, Read, Reply, "01 02", "03 04 05 06 A1", "A2 A3").Frame.Span));
        Assert.Equal((true, 0), (line.Wire.Echoes, line.Wire.Counters.NoiseBytes));
        Assert.Equal(ExchangeStatus.Silence, Exchange(line, Write, Write, Write).Status);
    }

    [Fact]
    public void A_read_teaches_that_it_does_not_until_the_port_is_opened_again()
    {
        using var line = new TimedLine();
        Exchange(line, Read, Reply, Reply);
        Assert.True(Exchange(line, Write, Write, Write).IsOk);

        line.Wire.Attach(line);
        Assert.False(Exchange(line, Write, Write, Write).IsOk);
    }

    [Fact]
    public void A_damaged_echo_teaches_nothing()
    {
        using var line = new TimedLine();

        Assert.True(Exchange(line, Read, Reply, "01 02 FF 04 05 06", Reply).IsOk);
        Assert.Null(line.Wire.Echoes);
    }

    [Fact]
    public void It_takes_three_replies_without_an_echo_to_unlearn_it()
    {
        using var line = new TimedLine();
        Exchange(line, Read, Reply, Read);

        Assert.Equal(
            [true, true, false],
            Enumerable.Range(0, 3).Select(_ => Exchange(line, Read, Reply, Reply).IsOk ? line.Wire.Echoes : null)
        );
    }

    [Fact]
    public void The_start_of_an_echo_is_not_taken_for_a_reply()
    {
        using var line = new TimedLine();

        Assert.False(Exchange(line, Read, "01 02 03", "01 02 03", "04 05 06").IsOk);
    }

    [Fact]
    public void A_reply_whose_data_holds_the_request_is_no_echo()
    {
        using var line = new TimedLine();

        Assert.True(Exchange(line, Read, $"A1 {Read} A2", $"A1 {Read} A2").IsOk);
        Assert.False(line.Wire.Echoes);
    }

    [Theory]
    [InlineData(Read, true)]
    [InlineData("00", false)]
    [InlineData("01 02 FF 04 05 06", null)]
    public void A_probe_settles_it(string received, bool? echoes)
    {
        using var line = new TimedLine();
        line.Answer((20, received));
        line.Wire.ProbeEcho(Hex.Parse(Read), Options.Timeout);

        Assert.Equal(echoes, line.Wire.Echoes);
    }

    private static ExchangeResult Exchange(TimedLine line, string request, string reply, params string[] received)
    {
        line.Answer([.. received.Select((piece, i) => (10.0 * (i + 1), piece))]);
        return line.Wire.Exchange(Hex.Parse(request), new OneReply(reply), Options);
    }
}
