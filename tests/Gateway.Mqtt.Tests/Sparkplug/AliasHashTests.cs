using System.Buffers.Binary;
using System.Security.Cryptography;
using Gateway.Mqtt.Sparkplug;

namespace Gateway.Mqtt.Tests.Sparkplug;

public sealed class AliasHashTests
{
    [Fact]
    public void It_is_the_start_of_the_frameworks_SHA_256_at_every_length_up_to_five_blocks()
    {
        var random = new Random(1);
        for (var length = 0; length <= 320; length++)
        {
            var content = new byte[length];
            random.NextBytes(content);

            Assert.Equal(BinaryPrimitives.ReadUInt64BigEndian(SHA256.HashData(content)), AliasHash.Of(content));
        }
    }
}
