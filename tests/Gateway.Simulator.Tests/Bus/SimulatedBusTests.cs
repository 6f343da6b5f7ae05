using System.Text;
using Gateway.Serial;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests;

public sealed class SimulatedBusTests : IDisposable
{
    // A read of three registers from unit 0x11, its reply, and a write of one register.
    private const string Request = "11 03 00 6B 00 03 76 87";
    private const string Reply = "11 03 06 AE 41 56 52 43 40 49 AD";
    private const string Write = "11 06 00 01 00 03 9A 9B";
    private const double CharacterMs = 10 / 9.6;
    private readonly FakeTimeProvider _time = new();
    private readonly SimulatedBus _bus;
    private readonly TableDevice _device;
    private readonly IByteChannel _channel;
    private readonly List<double> _arrivalsMs = [];

    public SimulatedBusTests()
    {
        _bus = new SimulatedBus(_time) { KeepsTranscript = true };
        _device = _bus.Add(new TableDevice(0x11, _time));
        _device.Holding.Set(0x6B, 0xAE41, 0x5652, 0x4340);
        _device.Holding[1] = 0;
        _channel = _bus.Open(_time.Advance);
    }

    public void Dispose() => _channel.Dispose();

    [Fact]
    public void Request_silence_and_reply_take_their_wire_time()
    {
        Assert.Equal(Reply, Exchange(Request));
        // The silent interval counts characters of 11 bits, whatever the format.
        const double Silence = 3.5 * 11 / 10;
        Assert.Equal((8 + Silence + 1) * CharacterMs, _arrivalsMs[0], 0.01);
        Assert.Equal((8 + Silence + 11) * CharacterMs, _arrivalsMs[^1], 0.01);
        Assert.Equal([$"> {Request}", $"< {Reply}"], _bus.Transcript.Select(frame => frame.ToString()));
    }

    [Fact]
    public void A_request_may_come_in_pieces_but_not_across_a_silence()
    {
        _channel.Write(Hex.Parse("11 03 00"));
        Assert.Equal(Reply, Exchange("6B 00 03 76 87"));
        Assert.Empty(Exchange("11 03 00"));
        Assert.Empty(Exchange("6B 00 03 76 87"));
        Assert.Empty(Exchange("11 03 00 6B 00 03 76 88"));
        Assert.Equal(Reply, Exchange(Request));
    }

    [Fact]
    public void Ascii_frames_are_answered_in_ascii()
    {
        _device.Framing = Framing.ModbusAscii;
        var reply = Exchange(Hex.Format(":1103006B00037E\r\n"u8));
        Assert.Equal(":110306AE4156524340CC\r\n", Encoding.ASCII.GetString(Hex.Parse(reply)));
        Assert.Empty(Exchange(Request));
    }

    [Theory]
    [InlineData("10 49 49 16")]
    [InlineData("10 49 01 4A 16")]
    [InlineData("10 49 01 02 4C 16")]
    [InlineData("68 09 09 68 73 01 64 01 06 01 00 00 14 F4 16")]
    public void Ft12_frames_of_every_address_size_reach_their_stations(string frame)
    {
        _bus.Add(new Parrot());
        Assert.Equal(frame, Exchange(frame));
        Assert.Equal(Reply, Exchange(Request));
    }

    [Fact]
    public void A_request_inside_the_silent_interval_is_counted_and_missed_by_a_deaf_station()
    {
        _bus.Remove(_device);
        _bus.Add(_device, needsSilence: TimeSpan.FromMilliseconds(10));
        Assert.Equal(Reply, Exchange(Request, quietMs: 3, firstByteMs: 50));
        Assert.Empty(Exchange(Request));
        Assert.Equal(Reply, Exchange(Request, quietMs: 5, firstByteMs: 50));
        Assert.Empty(Exchange(Request));
        Assert.Equal((4, 1), (_bus.RequestCount, _bus.EarlyRequestCount));
    }

    [Theory]
    [InlineData(Fault.Echo, $"{Write} {Write}", 1)]
    [InlineData(Fault.LostRequest, "", 0)]
    [InlineData(Fault.LostReply, "", 1)]
    [InlineData(Fault.Busy, "11 86 06 C3 A7", 1)]
    public void A_single_shot_strikes_only_the_request_that_it_waits_for(Fault fault, string received, int writesHeard)
    {
        _bus.Faults.Once(fault, frame => IsRequestFor(frame, Function.WriteRegister));
        Assert.Equal(Reply, Exchange(Request));
        Assert.Equal(received, Exchange(Write));
        Assert.Equal(writesHeard, _device.Writes.Count);
        Assert.Equal(Write, Exchange(Write));
    }

    [Fact]
    public void A_late_reply_outlasts_the_timeout()
    {
        _bus.Faults.Once(Fault.LateReply);
        Assert.Empty(Exchange(Request, firstByteMs: 500));
        Assert.Equal(Reply, Exchange(""));
    }

    [Fact]
    public void A_split_reply_stalls_once()
    {
        _bus.Faults.Once(Fault.SplitReply);
        Assert.Equal(Reply, Exchange(Request));
        Assert.Single(_arrivalsMs.Zip(_arrivalsMs.Skip(1)), pair => pair.Second - pair.First >= 20);
    }

    [Fact]
    public void Replies_are_damaged()
    {
        _bus.Faults.Once(Fault.StrayBytes);
        Assert.Matches($"^((00|FF) )+{Reply}( (00|FF))+$", Exchange(Request));
        _bus.Faults.Once(Fault.CorruptReply);
        Assert.Single(Hex.Parse(Exchange(Request)).Zip(Hex.Parse(Reply)), pair => pair.First != pair.Second);
    }

    [Fact]
    public void A_dead_device_returns_after_the_outage()
    {
        _bus.Faults.Once(Fault.DeadDevice);
        Assert.Empty(Exchange(Request));
        Assert.Empty(Exchange(Request));
        _time.Advance(_bus.Faults.Outage);
        Assert.Equal(Reply, Exchange(Request));
    }

    [Fact]
    public void Babble_fills_the_line_and_drowns_requests_in_bounded_memory()
    {
        _bus.Babble(true);
        _channel.Write(Hex.Parse(Write));
        _time.Advance(TimeSpan.FromDays(1));
        _bus.Babble(false);
        Assert.InRange(Hex.Parse(Exchange("")).Length, 1000, 5000);
        Assert.Empty(_device.Writes);
        Assert.Equal(Reply, Exchange(Request));
    }

    [Fact]
    public void Unplugging_ends_a_channel_for_good()
    {
        _bus.Unplug();
        Assert.Throws<PortException>(() => _bus.Open(_time.Advance));
        _bus.PlugIn();
        Assert.Throws<PortException>(() => Exchange(Request));
        using var again = _bus.Open(_time.Advance);
        Assert.Equal(Reply, Exchange(Request, channel: again));
    }

    [Fact]
    public void A_burst_of_babble_and_a_brief_unplugging_end_by_themselves()
    {
        _bus.Faults.Outage = TimeSpan.FromSeconds(1);
        _bus.Faults.Once(Fault.Babble);
        Assert.InRange(Hex.Parse(Exchange(Request)).Length, 960, 972);

        _bus.Faults.Once(Fault.Unplug);
        Assert.Throws<PortException>(() => Exchange(Write));
        Assert.Equal(3, _device.Holding[1]);
        _time.Advance(TimeSpan.FromSeconds(2));
        using var again = _bus.Open(_time.Advance);
        Assert.Equal(Reply, Exchange(Request, channel: again));
    }

    [Fact]
    public void A_master_with_another_format_is_not_understood()
    {
        using var wrong = _bus.Open(_time.Advance, new PortSettings("any", 9600, SerialFormat.EightEvenOne));
        Assert.Empty(Exchange(Request, channel: wrong));
    }

    [Fact]
    public void A_rate_strikes_its_share_and_a_seed_repeats()
    {
        static bool[] Run(int seed)
        {
            var plan = new FaultPlan(seed);
            plan.SetRate(Fault.LostReply, 0.25);
            return [.. Enumerable.Range(0, 1000).Select(_ => plan.Strikes(Fault.LostReply, []))];
        }

        Assert.InRange(Run(7).Count(struck => struck), 200, 300);
        Assert.Equal(Run(7), Run(7));
        Assert.NotEqual(Run(7), Run(8));
    }

    [Fact]
    public void The_bus_still_answers_after_Mutations_of_every_framing()
    {
        _bus.KeepsTranscript = false;

        // Now and then a mutation is a sound write.
        _device.Functions = [Function.ReadHolding];
        byte[][] samples =
        [
            Hex.Parse(Request),
            ":1103006B00037E\r\n"u8.ToArray(),
            Hex.Parse("10 49 01 4A 16"),
            Hex.Parse("68 03 03 68 73 01 64 D8 16"),
        ];
        Mutations.Run(samples, bytes =>
        {
            Exchange(Hex.Format(bytes));
            Assert.Equal(Reply, Exchange(Request));
        });
    }

    /// <returns>All that arrives before the line falls quiet.</returns>
    private string Exchange(string request, int quietMs = 100, int firstByteMs = 200, IByteChannel? channel = null)
    {
        channel ??= _channel;
        var started = _time.GetTimestamp();
        var buffer = new byte[64];
        var received = new List<byte>();
        _arrivalsMs.Clear();
        if (request.Length > 0)
        {
            channel.Write(Hex.Parse(request));
        }

        var count = channel.Read(buffer, TimeSpan.FromMilliseconds(firstByteMs));
        while (count > 0)
        {
            received.AddRange(buffer[..count]);
            _arrivalsMs.Add(_time.GetElapsedTime(started).TotalMilliseconds);
            count = channel.Read(buffer, TimeSpan.FromMilliseconds(quietMs));
        }

        return Hex.Format([.. received]);
    }

    private sealed class Parrot : IStation
    {
        public Framing Framing => Framing.Ft12;

        public byte[] Answer(ReadOnlySpan<byte> frame) => frame.ToArray();
    }
}
