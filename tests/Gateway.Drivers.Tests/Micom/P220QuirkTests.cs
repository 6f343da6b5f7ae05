using System.Globalization;
using Gateway.Model;
using Gateway.Simulator.P220;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Micom;

public sealed class P220QuirkTests
{
    private const int SelfTest = 0x0F;
    private const int SensorFailures = 0x64;

    [Theory]
    [InlineData(P220Numbering.Slots)]
    [InlineData(P220Numbering.CountingOldestFirst)]
    [InlineData(P220Numbering.CountingNewestFirst)]
    [InlineData(P220Numbering.ByAge)]
    public void Every_disturbance_is_saved_once_however_they_are_numbered(P220Numbering numbering)
    {
        using var rig = new P220Rig().Start();
        rig.Relay.Recorder.Numbering = numbering;
        List<int> lengths = [.. Enumerable.Range(1, 12)];

        foreach (var pair in lengths.Chunk(2))
        {
            rig.Relay.Recorder.RecordDisturbance(samples: pair[0]);
            rig.Gateway.Time.Advance(TimeSpan.FromSeconds(1));
            rig.Relay.Recorder.RecordDisturbance(samples: pair[1]);
            rig.Gateway.RunFor(70);
        }

        Assert.Equal(lengths, rig.Numbers("disturbance", "samples"));
    }

    [Fact]
    public void An_unreadable_disturbance_does_not_hold_up_newer_ones()
    {
        using var rig = new P220Rig().Start();
        rig.Relay.Recorder.Unreadable = rig.Relay.Recorder.RecordDisturbance(samples: 10);
        rig.Relay.Recorder.RecordDisturbance(samples: 20);
        rig.Gateway.RunFor(20);

        Assert.Equal([20], rig.Numbers("disturbance", "samples"));
        Assert.Contains(
            "record 1 could not be read",
            Assert.Single(rig.Gateway.Device.Notices),
            StringComparison.Ordinal
        );

        rig.Relay.Recorder.Unreadable = null;
        rig.Gateway.RunFor(70);

        Assert.Equal([20, 10], rig.Numbers("disturbance", "samples"));
        Assert.Empty(rig.Gateway.Device.Notices);
    }

    [Theory]
    [InlineData(32700, 0, 32700)]
    [InlineData(1, 0, 800)]
    [InlineData(800, 32700, 32700)]
    public void The_earth_channel_is_scaled_by_the_relay_s_own_ratio(ushort sent, int parameter, int divisor)
    {
        using var rig = new P220Rig($$""" "Parameters": { "earth_sample_divisor": {{parameter}} } """).Start();
        rig.Relay.Recorder.EarthRatio = sent;
        rig.Relay.Recorder.RecordDisturbance(samples: 10);
        rig.Gateway.RunUntil(() => rig.Events("disturbance").Count == 1);

        var lines = P220RecordingTests.Lines(rig, rig.Events("disturbance")[0], 0);
        var earth = lines.Single(line => line.StartsWith("4,IN,", StringComparison.Ordinal)).Split(',');
        Assert.Equal(50 * Math.Sqrt(2) / divisor, double.Parse(earth[5], CultureInfo.InvariantCulture), 1e-9);
    }

    [Theory]
    [InlineData("MOT2", WriteStatus.Done)]
    [InlineData("mot2", WriteStatus.NotSent)]
    [InlineData("M-12", WriteStatus.NotSent)]
    [InlineData("M1", WriteStatus.NotSent)]
    public void The_user_reference_takes_only_characters_from_30_to_5A(string text, WriteStatus status)
    {
        using var rig = new P220Rig().Start();

        Assert.Equal(status, rig.Gateway.Write("user_reference", TagValue.Of(text)).Status);
        Assert.Equal(status == WriteStatus.Done, rig.Port.Writes.Any(write => write.Address == P220At.UserReference));
    }

    // F46: bit 3 is the acquisition of analogue signals, bit 5 their calibration, and bit 0 the analogue output.
    [Theory]
    [InlineData(0x08, Quality.Bad)]
    [InlineData(0x20, Quality.Uncertain)]
    [InlineData(0x01, Quality.Good)]
    public void Measurements_follow_the_self_test(ushort flags, Quality quality)
    {
        using var rig = new P220Rig();
        rig.Relay.Memory[SelfTest] = flags;
        rig.Start();

        Assert.Equal(quality, rig.Gateway["current_a"].Quality);
        Assert.Equal(quality, rig.Gateway["thermal_state"].Quality);
        Assert.True(rig.Gateway["breaker_closed"].IsGood);
    }

    [Fact]
    public void The_signals_of_a_failed_sensor_are_uncertain()
    {
        using var rig = new P220Rig(""" "Parameters": { "temperature_sensors": "rtd" } """);
        rig.Relay.Memory[SensorFailures] = 0b10;
        rig.Start();

        Assert.Equal(Quality.Uncertain, rig.Gateway["rtd_2_overheated"].Quality);
        Assert.True(rig.Gateway["rtd_1_overheated"].IsGood);
    }
}
