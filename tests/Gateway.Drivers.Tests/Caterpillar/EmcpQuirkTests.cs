using Gateway.Model;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Caterpillar;

public sealed class EmcpQuirkTests
{
    // Appendix C gives this response as 8 to 106, and appendix E names the bits.
    [Theory]
    [InlineData(32, "must include 8 (hard shutdown)")]
    [InlineData(13, "cannot include 1 (warning) and 4 (soft shutdown)")]
    public void A_response_is_checked_bit_by_bit(int mask, string message)
    {
        using var bench = EmcpBench.Create().Start();

        var outcome = bench.Write("overspeed_shutdown_response", mask);

        Assert.Equal(WriteStatus.NotSent, outcome.Status);
        Assert.Contains(message, outcome.Message, StringComparison.Ordinal);
        Assert.DoesNotContain(bench.Device.Writes, write => write.Address == EmcpAt.WriteSetpoint);
    }

    [Fact]
    public void A_response_of_permitted_bits_is_sent()
    {
        using var bench = EmcpBench.Create().Start();

        bench.Write("overspeed_shutdown_response", 42);

        Assert.Contains(bench.Device.Writes, write => write is { Address: EmcpAt.WriteSetpoint, Values: [0, 42, ..] });
    }

    [Fact]
    public void Every_response_s_minimum_is_among_the_bits_of_its_maximum()
    {
        using var bench = EmcpBench.Create();
        var responses = bench.Rig.Site.Devices[0].Profile.Tags.Where(Drivers.Caterpillar.EmcpResponses.Covers).ToList();

        Assert.NotEmpty(responses);
        Assert.All(responses, tag => Assert.Equal(0, (int)tag.Min!.Value & ~(int)tag.Max!.Value));
    }

    [Theory]
    [InlineData(1091, "ecm_oil_pressure", "winding_temperature_a")]
    [InlineData(1098, "winding_temperature_a", "ecm_oil_pressure")]
    public void A_value_from_a_module_that_is_offline_is_not_topical(int onlineRegister, string cutOff, string other)
    {
        using var bench = EmcpBench.Create();
        bench.Device.Set(onlineRegister, 0);
        bench.Start();

        Assert.Equal("(not_topical)", bench[cutOff]);
        Assert.True(bench.Rig[other].IsGood);

        bench.Device.Set(onlineRegister, 1);
        bench.Rig.Refresh(cutOff);
        Assert.True(bench.Rig[cutOff].IsGood);
    }
}
