using CsCheck;
using Gateway.Iec60870.Iec101;
using Gateway.Iec60870.Iec104;
using Gateway.Testing;

namespace Gateway.Iec60870.Tests.Iec104;

public sealed class ApduTests
{
    private static readonly byte[] Interrogation = new Requests(Iec104Parameters.Sizes, 1).Interrogation();

    [Theory]
    [InlineData("69")]
    [InlineData("68 03")]
    [InlineData("68 FE")]
    [InlineData("68 04 00 00 00 00")]
    [InlineData("68 05 00 00 01 00 64")]
    [InlineData("68 05 01 00 00 00 64")]
    [InlineData("68 04 01 01 00 00")]
    [InlineData("68 04 03 00 00 00")]
    [InlineData("68 04 47 00 00 00")]
    [InlineData("68 04 43 00 02 00")]
    [InlineData("68 05 43 00 00 00 64")]
    public void A_frame_that_the_standard_does_not_have_is_invalid(string bytes) =>
        Assert.Equal(ApduParse.Invalid, Apdu.Parse(Hex.Parse(bytes), out _));

    [Fact]
    public void Frames_come_out_the_same_in_whatever_pieces_they_arrive()
    {
        var sequence = Gen.Int[0, Apdu.SequenceModulus - 1];
        var frames = Gen.Select(sequence, sequence, Gen.Byte.Array[1, Apdu.MaxAsduLength]).Array[1, 12];
        Gen.Select(frames, Gen.Int[1, 600])
            .Sample(
                (sent, pieceLength) =>
                {
                    var stream = sent.SelectMany(frame => Apdus.Information(frame.Item1, frame.Item2, frame.Item3));
                    var expected = sent.Select(frame => $"{frame.Item1} {frame.Item2} {Hex.Format(frame.Item3)}");
                    Assert.Equal(expected, ReadAll([.. stream], pieceLength));
                },
                seed: "0000000000I4",
                iter: 300,
                threads: 1
            );
    }

    [Fact]
    public void Mutations_never_throw_and_a_valid_frame_is_written_back_as_it_came()
    {
        byte[][] samples =
        [
            Apdus.Information(0, 0, Interrogation),
            [.. Apdus.Information(32767, 5, Interrogation), .. Apdus.Supervisory(1)],
            Apdus.Supervisory(32767),
            Apdus.StartActivation,
            Apdus.TestConfirmation,
        ];
        Mutations.Run(samples, bytes =>
        {
            Assert.NotEmpty(Iec104Text.Describe(bytes));
            if (Apdu.Parse(bytes, out var apdu) == ApduParse.Valid)
            {
                Assert.Equal(bytes[..apdu.Length], Write(apdu));
                new Iec104State(new Iec104Parameters(), TimeProvider.System).Receive(apdu);
            }
        });
    }

    [Fact]
    public void A_trace_line_names_each_frame()
    {
        byte[] bytes = [.. Apdus.StartActivation, .. Apdus.Supervisory(7), .. Apdus.Information(1, 2, Interrogation)];

        Assert.Equal(
            "STARTDT act | S N(R)=7 | I N(S)=1 N(R)=2: ASDU 100 (interrogation), activation, common address 1, "
                + "qualifier 20",
            Iec104Text.Describe(bytes)
        );
    }

    [Fact]
    public async Task Tshark_reads_our_frames_with_the_right_values()
    {
        var requests = new Requests(Iec104Parameters.Sizes, 4660);
        var time = new DateTimeOffset(2026, 3, 1, 10, 20, 30, 400, TimeSpan.Zero);
        var setpoint = requests.Command(AsduType.FloatSetpoint, 70000, 49.5);
        byte[][] frames =
        [
            Write(frame => Apdu.WriteUnnumbered(frame, ControlFunction.StartActivation)),
            Write(frame => Apdu.WriteUnnumbered(frame, ControlFunction.TestActivation)),
            Write(frame => Apdu.WriteUnnumbered(frame, ControlFunction.TestConfirmation)),
            Write(frame => Apdu.WriteSupervisory(frame, 32767)),
            Write(frame => Apdu.WriteInformation(frame, 300, 20000, requests.Interrogation())),
            Write(frame => Apdu.WriteInformation(frame, 32767, 0, requests.Read(0xABCDEF))),
            Write(frame => Apdu.WriteInformation(frame, 0, 1, setpoint)),
            Write(frame => Apdu.WriteInformation(frame, 1, 1, Requests.WithTime(setpoint, time, TimeZoneInfo.Utc))),
        ];
        string[] apci = ["utype", "tx", "rx"];
        string[] asdu = ["typeid", "causetx", "addr", "ioa", "float", "cp56time.ms", "cp56time.min", "cp56time.hour"];

        var lines = await Tshark.Dissect(
            "iec60870_104",
            frames,
            [.. apci.Select(field => $"iec60870_104.{field}"), .. asdu.Select(field => $"iec60870_asdu.{field}")]
        );

        string[] expected =
        [
            "0x00000001",
            "0x00000010",
            "0x00000020",
            "32767",
            "300 20000 100 6 4660 0",
            "32767 0 102 5 4660 11259375",
            "0 1 50 6 4660 70000 49.5",
            "1 1 63 6 4660 70000 49.5 30400 20 10",
        ];
        Assert.Equal(expected, lines.Take(frames.Length));
    }

    private static byte[] Write(Func<byte[], int> write)
    {
        var frame = new byte[Apdu.MaxLength];
        return frame[..write(frame)];
    }

    private static byte[] Write(Apdu apdu) =>
        Write(frame =>
            apdu.Format switch
            {
                ApduFormat.Supervisory => Apdu.WriteSupervisory(frame, apdu.ReceiveSequence),
                ApduFormat.Unnumbered => Apdu.WriteUnnumbered(frame, apdu.Function),
                _ => Apdu.WriteInformation(frame, apdu.SendSequence, apdu.ReceiveSequence, apdu.Asdu.Span),
            }
        );

    private static List<string> ReadAll(byte[] stream, int pieceLength)
    {
        var reader = new ApduReader(Apdu.MaxLength);
        List<string> frames = [];
        for (var offset = 0; offset < stream.Length; )
        {
            var space = reader.GetSpace();
            var count = Math.Min(Math.Min(pieceLength, space.Length), stream.Length - offset);
            Assert.NotEqual(0, count);
            stream.AsMemory(offset, count).CopyTo(space);
            reader.Advance(count);
            offset += count;
            while (reader.Read(out var apdu) == ApduParse.Valid)
            {
                frames.Add($"{apdu.SendSequence} {apdu.ReceiveSequence} {Hex.Format(apdu.Asdu.ToArray())}");
            }
        }

        return frames;
    }
}
