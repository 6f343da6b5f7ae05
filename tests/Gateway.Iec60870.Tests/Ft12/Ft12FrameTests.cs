using Gateway.Iec60870.Ft12;
using Gateway.Testing;

namespace Gateway.Iec60870.Tests.Ft12;

public sealed class Ft12FrameTests
{
    private const string Variable = "68 09 09 68 08 01 64 01 07 01 00 00 15 8B 16";

    [Theory]
    [InlineData(0x40, 1, 1, "10 40 01 41 16")]
    [InlineData(0x7B, 1, 1, "10 7B 01 7C 16")]
    [InlineData(0x49, 0, 0, "10 49 49 16")]
    [InlineData(0x49, 0x1234, 2, "10 49 34 12 8F 16")]
    public void Fixed_frames_have_an_address_of_any_size(byte control, int address, int size, string expected) =>
        Assert.Equal(expected, Hex.Format(Frames.Build(control, [], address, size)));

    [Theory]
    [InlineData("E5")]
    [InlineData("10 0B 01 0C 16")]
    [InlineData(Variable)]
    public void A_frame_parses_byte_by_byte_and_with_another_behind_it(string text)
    {
        var bytes = Hex.Parse(text);
        for (var length = 0; length < bytes.Length; length++)
        {
            Assert.Equal(Ft12Parse.NeedMore, Ft12Frame.Parse(bytes.AsSpan(0, length), 1, out _));
        }

        Assert.Equal(Ft12Parse.Frame, Ft12Frame.Parse([.. bytes, .. bytes], 1, out var frame));
        Assert.Equal(bytes.Length, frame.Length);
    }

    [Fact]
    public void No_single_flipped_bit_leaves_a_valid_frame()
    {
        for (var bit = 0; bit < Hex.Parse(Variable).Length * 8; bit++)
        {
            var bytes = Hex.Parse(Variable);
            bytes[bit / 8] ^= (byte)(1 << (bit % 8));
            Assert.Equal(Ft12Parse.Invalid, Ft12Frame.Parse(bytes, 1, out _));
        }
    }

    [Fact]
    public void A_length_too_short_for_the_address_is_invalid() =>
        Assert.Equal(Ft12Parse.Invalid, Ft12Frame.Parse(Hex.Parse("68 02 02 68 08 01 09 16"), 2, out _));

    [Fact]
    public void What_is_written_parses_back()
    {
        var random = new Random(1);
        for (var i = 0; i < 1000; i++)
        {
            var control = (byte)random.Next(256);
            var size = random.Next(3);
            var address = random.Next(1 << (8 * size));
            var asdu = new byte[random.Next(255 - size)];
            random.NextBytes(asdu);
            Assert.Equal(
                Ft12Parse.Frame,
                Ft12Frame.Parse(Frames.Build(control, asdu, address, size), size, out var frame)
            );
            Assert.Equal((control, address), (frame.Control, frame.Address));
            Assert.Equal(asdu, frame.Asdu.ToArray());
        }
    }

    [Fact]
    public void Mutations_that_parse_are_whole_frames() =>
        Mutations.Run([Hex.Parse(Variable), Hex.Parse("10 0B 01 0C 16"), Hex.Parse("10 49 34 12 8F 16")], bytes =>
        {
            for (var size = 0; size <= 2; size++)
            {
                if (
                    Ft12Frame.Parse(bytes, size, out var frame) == Ft12Parse.Frame
                    && !frame.IsSingleCharacter
                    && (bytes[0] == 0x10 || !frame.Asdu.IsEmpty)
                )
                {
                    Assert.Equal(
                        bytes[..frame.Length],
                        Frames.Build(frame.Control, frame.Asdu.ToArray(), frame.Address, size)
                    );
                }
            }
        });
}
