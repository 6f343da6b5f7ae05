using Gateway.Iec60870.Ft12;
using Gateway.Serial;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Iec60870.Tests.Ft12.LinkFrames;

namespace Gateway.Iec60870.Tests.Ft12;

public sealed class PrimaryLinkTests : IDisposable
{
    private const byte Activation = 6;
    private const byte Confirmation = 7;
    private const byte Termination = 10;
    private static readonly byte[] InterrogationAsdu = GroupInterrogation(Activation);
    private static readonly string Poll1 = PollClass2(fcb: 1);
    private static readonly string Poll0 = PollClass2(fcb: 0);
    private static readonly string Data = UserData(GroupInterrogation(Confirmation));
    private static readonly string Interrogation = SendConfirm(fcb: 1, InterrogationAsdu);
    private readonly FakeTimeProvider _time = new();
    private readonly Conversation _line;
    private readonly Wire _wire;
    private readonly PrimaryLink _link;

    public PrimaryLinkTests()
    {
        _line = new Conversation(_time);
        _wire = new Wire(new PortSettings("script", 9600, SerialFormat.EightEvenOne), _time);
        _wire.Attach(_line);
        _link = Link(1, 1);
        _line.Expect(ResetLink, Ack);
        _link.Reset(PrimaryFunction.ResetLink);
    }

    public static TheoryData<string> RepliesBehindOtherBytes =>
        [$"{Poll1} {Data}", $"00 10 68 FF {Data} 00", $"10 09 02 0B 16 {Data}"];

    public void Dispose() => _line.Dispose();

    [Fact]
    public void FCB_starts_at_1_and_alternates_over_polls_and_messages()
    {
        _line
            .Expect(Poll1, NoData)
            .Expect(RequestStatus, Status)
            .Expect(Poll0, NoData)
            .Expect(Interrogation, Ack)
            .Expect(Poll0, Data);
        Assert.Equal(SecondaryFunction.NoData, _link.Poll(class1: false).Function);
        Assert.Equal(SecondaryFunction.Status, _link.RequestStatus().Function);
        _link.Poll(class1: false);
        Assert.Equal(SecondaryFunction.Ack, _link.Send(InterrogationAsdu).Function);
        Assert.Equal("64 01 07 01 00 00 15", Hex.Format(_link.Poll(class1: false).Asdu.Span));
    }

    [Theory]
    [Trait("FieldFault", "IEC reply is lost")]
    [InlineData("")]
    [InlineData("68 09 09 68 08 01 64 01 07 01 00 00 15 8C 16")]
    [InlineData("68 09 09 68 08 01 64")]
    [InlineData("10 09 02 0B 16")]
    [InlineData("10 00 01 01 16")]
    [InlineData("69 09 09 68 08 01 64 01 07 01 E5 00 15 70 16")]
    [InlineData("68 09 09 68 08 01 64 01 10 09 01 0A 16 00 16")]
    public void A_lost_damaged_or_foreign_reply_brings_the_same_frame_again(string reply)
    {
        _line.Expect(Poll1, reply).Expect(Poll1, Data).Expect(Poll0, NoData);
        var answer = _link.Poll(class1: false);
        Assert.Equal((SecondaryFunction.Data, 2), (answer.Function, answer.Sends));
        Assert.Equal(SecondaryFunction.NoData, _link.Poll(class1: false).Function);
    }

    [Fact]
    [Trait("FieldFault", "IEC reply is lost")]
    public void A_late_reply_and_the_repeats_reply_count_once()
    {
        var late = TimeSpan.FromMilliseconds(700);
        _line.Expect(Poll1, Data, late).Expect(Poll1, Data, late).Expect(Poll0, NoData, TimeSpan.FromMilliseconds(490));
        Assert.Equal(SecondaryFunction.Data, _link.Poll(class1: false).Function);
        Assert.Equal(SecondaryFunction.NoData, _link.Poll(class1: false).Function);
    }

    [Fact]
    [Trait("FieldFault", "IEC reply is lost")]
    public void A_repeats_reply_that_outlasts_the_wait_does_not_pass_for_the_next_frames()
    {
        var next = UserData(GroupInterrogation(Termination));
        _line
            .Expect(Poll1, Data, TimeSpan.FromMilliseconds(700))
            .Expect(Poll1, Data, TimeSpan.FromMilliseconds(1400))
            .Expect(Poll0, next, TimeSpan.FromMilliseconds(250))
            .Expect(Poll0, next, TimeSpan.FromMilliseconds(100));
        Assert.Equal("64 01 07 01 00 00 15", Hex.Format(_link.Poll(class1: false).Asdu.Span));
        Assert.Equal("64 01 0A 01 00 00 15", Hex.Format(_link.Poll(class1: false).Asdu.Span));
    }

    [Fact]
    public void Data_that_really_is_the_same_as_a_repeated_polls_is_taken_after_one_more_try()
    {
        _line.Expect(Poll1, "").Expect(Poll1, Data).Expect(Poll0, Data).Expect(Poll0, Data).Expect(Poll1, Data);
        Assert.Equal([2, 2, 1], Enumerable.Range(0, 3).Select(_ => _link.Poll(class1: false).Sends));
    }

    [Fact]
    public void After_the_last_repeat_nothing_is_sent_without_a_reset()
    {
        var checks = 0;
        _line.Expect(Interrogation, "").Expect(Interrogation, "").Expect(Interrogation, "");
        Assert.Equal(new LinkReply(ExchangeStatus.Silence, 3), _link.Send(InterrogationAsdu, () => ++checks > 0));
        Assert.Equal(1, checks);
        Assert.Throws<InvalidOperationException>(() => _link.Send(InterrogationAsdu));
    }

    [Fact]
    public void A_cancelled_message_leaves_FCB_as_it_was()
    {
        Assert.Equal(new LinkReply(ExchangeStatus.Cancelled, 0), _link.Send(InterrogationAsdu, () => false));
        _line.Expect(Poll1, NoData);
        Assert.True(_link.Poll(class1: false).IsAnswered);
    }

    [Fact]
    public void ACD_and_DFC_follow_the_last_reply_and_E5_clears_them()
    {
        _line
            .Expect(Interrogation, AckWithAcdAndDfc)
            .Expect(PollClass1(fcb: 0), "E5")
            .Expect(Interrogation, "00 E5 FF");
        _link.Send(InterrogationAsdu);
        Assert.True(_link is { HasClass1: true, IsFull: true });
        Assert.Equal(SecondaryFunction.NoData, _link.Poll(class1: true).Function);
        Assert.True(_link is { HasClass1: false, IsFull: false });
        Assert.Equal(new LinkReply(ExchangeStatus.Ok, 1, SecondaryFunction.Ack), _link.Send(InterrogationAsdu));
    }

    [Theory]
    [MemberData(nameof(RepliesBehindOtherBytes))]
    public void The_reply_is_found_behind_an_echo_noise_or_another_stations_frame(string bytes)
    {
        _line.Expect(Poll1, bytes);
        Assert.Equal(7, _link.Poll(class1: false).Asdu.Length);
    }

    [Theory]
    [InlineData(2, 1, "10 40 02 42 16", "10 7B 02 7D 16", "10 09 02 0B 16")]
    [InlineData(0x0102, 2, "10 40 02 01 43 16", "10 7B 02 01 7E 16", "10 09 02 01 0C 16")]
    [InlineData(9, 0, "10 40 40 16", "10 7B 7B 16", "10 09 09 16")]
    public void Each_station_has_its_own_address_and_FCB(
        int address,
        int size,
        string reset,
        string poll,
        string noData
    )
    {
        var other = Link(address, size);
        _line.Expect(reset, "E5").Expect(Poll1, NoData).Expect(poll, noData).Expect(Poll0, NoData);
        other.Reset(PrimaryFunction.ResetLink);
        Assert.All(new[] { _link, other, _link }, link =>
            Assert.Equal(SecondaryFunction.NoData, link.Poll(class1: false).Function)
        );
    }

    [Fact]
    public void Mutations_of_replies_yield_only_whole_frames()
    {
        var scanner = new ReplyScanner(1, 1) { Request = PrimaryFunction.RequestClass2 };
        Mutations.Run([Hex.Parse(Data), Hex.Parse($"{Poll1} {NoData}"), Hex.Parse("00 E5")], bytes =>
        {
            if (scanner.Scan(bytes) is { Status: ScanStatus.Frame } scan)
            {
                Assert.Equal(
                    Ft12Parse.Frame,
                    Ft12Frame.Parse(bytes.AsSpan(scan.Offset, scan.Length), 1, out var frame)
                );
                Assert.False(frame.IsPrimary);
            }
        });
    }

    private static byte[] GroupInterrogation(byte cause)
    {
        const byte Type = 100;
        const byte Group1 = 21;
        return [Type, 1, cause, 1, 0, 0, Group1];
    }

    private PrimaryLink Link(int address, int size) =>
        new(_wire, address, size, new ExchangeOptions(TimeSpan.FromMilliseconds(500)), repeats: 2);
}
