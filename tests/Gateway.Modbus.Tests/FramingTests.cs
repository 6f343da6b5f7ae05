using System.Text;
using Gateway.Serial;
using Gateway.Testing;
using static Gateway.Modbus.Tests.Pdus;

namespace Gateway.Modbus.Tests;

public sealed class FramingTests
{
    private static readonly ExpectedReply ThreeRegisters = ExpectedReply.To(
        0x11,
        Hex.Parse(ReadHolding(0x6B, count: 3))
    );
    private static readonly byte[] ReplyPdu = Hex.Parse(Holding(0xAE41, 0x5652, 0x4340));

    public static TheoryData<bool> BothFramings => [false, true];

    public static TheoryData<byte, string> OtherReplies =>
        new()
        {
            { 0x12, Holding(1, 2, 3) },
            { 0x11, Registers(FunctionCode.ReadInputRegisters, 1, 2, 3) },
            { 0x11, Holding(1, 2) },
            { 0x11, Refusal(ExceptionCode.IllegalAddress, FunctionCode.ReadInputRegisters) },
        };

    public static TheoryData<string, ExceptionCode> RequestsAtTheLimits =>
        new()
        {
            { ReadHolding(0, count: 125), ExceptionCode.None },
            { ReadHolding(0, count: 126), ExceptionCode.IllegalValue },
            { Request(FunctionCode.ReadCoils, 0, 2000), ExceptionCode.None },
            { Request(FunctionCode.ReadCoils, 0, 2001), ExceptionCode.IllegalValue },
            { Request(FunctionCode.ReadInputRegisters, 0, 0), ExceptionCode.IllegalValue },
            { Request(FunctionCode.ReadInputRegisters, 0xFFFF, 2), ExceptionCode.IllegalAddress },
            { $"{ReadHolding(0)} 00", ExceptionCode.IllegalValue }, // A byte too many.
            { Request(FunctionCode.WriteCoil, 0, 1), ExceptionCode.IllegalValue }, // Neither on nor off.
            { $"{Request(FunctionCode.WriteRegisters, 0, 2)} 02 0001", ExceptionCode.IllegalValue }, // Too little data.
            { $"{Request(FunctionCode.WriteRegisters, 0, 1)} 04 0001", ExceptionCode.IllegalValue }, // A false count.
            { "2B 0E 01 00", ExceptionCode.IllegalFunction }, // Read device identification.
        };

    [Fact]
    public void Frames_carry_the_known_checksums()
    {
        Assert.Equal(0x4B37, Crc16.Of("123456789"u8));
        Assert.Equal(
            "11 03 00 6B 00 03 76 87",
            Hex.Format(ModbusFraming.Rtu.Encode(0x11, Hex.Parse(ReadHolding(0x6B, count: 3))))
        );
        Assert.Equal(
            ":1103006B00037E\r\n",
            Encoding.ASCII.GetString(ModbusFraming.Ascii.Encode(0x11, Hex.Parse(ReadHolding(0x6B, count: 3))))
        );
    }

    [Fact]
    [Trait("FieldFault", "stray bytes surround a reply")]
    public void An_exception_is_found_between_stray_bytes() =>
        Assert.Equal(
            Scan.Frame(1, 5),
            ModbusFraming.Rtu.Scan(Hex.Parse("00 04 83 02 D0 F0 00"), ThreeRegisters with { Unit = 4 })
        );

    [Theory]
    [MemberData(nameof(BothFramings))]
    public void A_reply_is_found_in_any_noise_and_not_before_its_last_byte(bool ascii)
    {
        var framing = Framing(ascii);
        var random = new Random(1);
        for (var i = 0; i < 300; i++)
        {
            var count = random.Next(1, 126);
            var expected = ExpectedReply.To(
                (byte)random.Next(1, 256),
                Hex.Parse(Request(FunctionCode.ReadInputRegisters, 0, count))
            );
            var frame = framing.Encode(
                expected.Unit,
                [4, (byte)(2 * count), .. random.GetItems<byte>([0, 4, 0x84, expected.Unit, 0x3A], 2 * count)]
            );
            var noise = random.GetItems<byte>([0x00, 0xFF], random.Next(4));

            Assert.Equal(
                Scan.Frame(noise.Length, frame.Length),
                framing.Scan([.. noise, .. frame, .. noise], expected)
            );
            var cut = random.Next(1, frame.Length);
            var partial = framing.Scan([.. noise, .. frame[..cut]], expected);
            Assert.Equal(ScanStatus.NeedMore, partial.Status);
            Assert.InRange(partial.Missing, 0, frame.Length - cut);
        }
    }

    [Theory]
    [MemberData(nameof(OtherReplies))]
    public void Another_unit_function_or_length_is_a_wrong_frame_and_does_not_hide_the_reply(byte unit, string pdu)
    {
        foreach (var framing in new[] { ModbusFraming.Rtu, ModbusFraming.Ascii })
        {
            var other = framing.Encode(unit, Hex.Parse(pdu));
            var reply = framing.Encode(0x11, ReplyPdu);

            Assert.Equal(Scan.WrongFrame, framing.Scan(other, ThreeRegisters));
            Assert.Equal(Scan.Frame(other.Length, reply.Length), framing.Scan([.. other, .. reply], ThreeRegisters));
        }
    }

    [Fact]
    public void Data_that_looks_like_a_frame_is_not_taken_for_one()
    {
        byte[] pdu = [3, 6, .. ModbusFraming.Rtu.Encode(0x11, Hex.Parse(Refusal(ExceptionCode.IllegalAddress))), 0];

        Assert.Equal(
            Scan.Lacks(2),
            ModbusFraming.Rtu.Scan(ModbusFraming.Rtu.Encode(0x11, pdu).AsSpan(..^2), ThreeRegisters)
        );
        Assert.Equal(Scan.WrongFrame, ModbusFraming.Rtu.Scan(ModbusFraming.Rtu.Encode(0x12, pdu), ThreeRegisters));
    }

    [Theory]
    [MemberData(nameof(BothFramings))]
    public void A_damaged_reply_is_corrupt(bool ascii)
    {
        var frame = Framing(ascii).Encode(0x11, ReplyPdu);
        frame[7] ^= 2;

        Assert.Equal(Scan.Corrupt, Framing(ascii).Scan(frame, ThreeRegisters));
    }

    [Theory]
    [InlineData("03 00 C9 00 01", true, "unit 1 read holding registers 201 x1")]
    [InlineData("03 04 01 FD 80 00", false, "unit 1 read holding registers = 01FD 8000")]
    [InlineData("05 02 01 FF 00", true, "unit 1 write coil 513 = FF00")]
    [InlineData("10 00 07 00 01 02 12 34", true, "unit 1 write registers 7 x1 = 1234")]
    [InlineData("10 00 07 00 01", false, "unit 1 write registers 7 x1")]
    [InlineData("90 03 04 6D", false, "unit 1 write registers: exception 03 (illegal data value) = 04 6D")]
    [InlineData("68 00 00 00 02", true, "unit 1 function 104 = 00 00 00 02")]
    public void A_frame_is_described_in_one_line(string pdu, bool isRequest, string text) =>
        Assert.Equal(text, ModbusFraming.Rtu.Describe(ModbusFraming.Rtu.Encode(1, Hex.Parse(pdu)), isRequest));

    [Theory]
    [MemberData(nameof(BothFramings))]
    public void Mutations_of_replies_yield_only_sound_frames_of_the_right_unit(bool ascii)
    {
        var framing = Framing(ascii);
        var records = ExpectedReply.To(0x11, [104], ReplyRule.Records(2, 4));
        byte[][] pdus = [ReplyPdu, [0x83, 2], [0x83, 3, 4, 0x6D], [104, 0, 1, 7, 7]];
        Mutations.Run([.. pdus.Select(pdu => framing.Encode(0x11, pdu))], input =>
        {
            foreach (var expected in new[] { ThreeRegisters, records })
            {
                if (framing.Scan(input, expected) is { Status: ScanStatus.Frame } scan)
                {
                    Assert.InRange(
                        framing.Decode(input.AsSpan(scan.Offset, scan.Length), out var unit, new byte[256]),
                        2,
                        expected.LongestPdu
                    );
                    Assert.Equal(0x11, unit);
                }
            }

            Assert.DoesNotContain(
                '\n',
                framing.Describe(input, isRequest: false)
                    + framing.Describe(framing.Encode(1, input), input.Length % 2 == 0)
            );
        });
    }

    [Fact]
    public void Mutations_of_TCP_requests_yield_only_requests_within_the_limits()
    {
        string[] samples =
        [
            OverTcp(1, unit: 1, ReadHolding(0, count: 10)),
            OverTcp(2, unit: 1, CoilOn(1)),
            OverTcp(3, unit: 1, $"{Request(FunctionCode.WriteCoils, 0, 10)} 02 FF03"),
            OverTcp(4, unit: 1, WriteRegisters(0, 0x1234)),
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], input =>
        {
            var length = Mbap.Parse(input, out _);
            if (length <= 0)
            {
                return;
            }

            var error = ModbusRequest.Parse(input.AsSpan(Mbap.HeaderLength..length), out var request);
            if (error == ExceptionCode.None)
            {
                Assert.InRange(request.Count, 1, Math.Min(2000, 65536 - request.Address));
                Assert.Equal(
                    request.Function.IsWrite() ? request.Function.DataLength(request.Count) : 0,
                    request.Data.Length
                );
            }
        });
    }

    [Theory]
    [MemberData(nameof(RequestsAtTheLimits))]
    public void A_request_gets_the_exception_that_the_standard_names(string pdu, ExceptionCode code) =>
        Assert.Equal(code, ModbusRequest.Parse(Hex.Parse(pdu), out _));

    private static ModbusFraming Framing(bool ascii) => ascii ? ModbusFraming.Ascii : ModbusFraming.Rtu;
}
