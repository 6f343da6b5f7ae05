using Gateway.Iec60870.Ft12;
using Gateway.Serial;
using Gateway.Testing;

namespace Gateway.Iec60870.Tests.Ft12;

/// <summary>
/// Damage to a whole frame seldom gets past its checksum. These are damaged first and get a right length and checksum
/// afterwards.
/// </summary>
public sealed class SealedFrameTests
{
    [Fact]
    public void Mutations_under_a_right_checksum_are_taken_only_from_the_station_asked()
    {
        var scanner = new ReplyScanner(1, 1) { Request = PrimaryFunction.RequestClass2 };
        var taken = 0;
        Mutations.Run(
            [Hex.Parse("08 01 64 01 07 01 00 00 15"), Hex.Parse("29 01"), Hex.Parse("28 01 10 09 01 0A 16 E5")],
            body =>
            {
                var sum = (byte)body.Sum(one => one);
                byte[] bytes =
                    body.Length == 2
                        ? [0x10, .. body, sum, 0x16]
                        : [0x68, (byte)body.Length, (byte)body.Length, 0x68, .. body, sum, 0x16];
                if (body.Length >= 2)
                {
                    Assert.Equal(Ft12Parse.Frame, Ft12Frame.Parse(bytes, 1, out var frame));
                    Assert.Equal(
                        (body[0], body[1], Hex.Format(body.AsSpan(2))),
                        (frame.Control, frame.Address, Hex.Format(frame.Asdu.ToArray()))
                    );
                }

                if (scanner.Scan(bytes) is { Status: ScanStatus.Frame } scan)
                {
                    taken++;
                    Assert.Equal((0, bytes.Length, 0, 1), (scan.Offset, scan.Length, body[0] & 0x40, body[1]));
                }
            }
        );
        Assert.InRange(taken, Mutations.Count / 10, Mutations.Count);
    }
}
