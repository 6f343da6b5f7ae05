using Gateway.Model;
using Gateway.Simulator.P220;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Micom;

/// <summary>
/// The profile and the simulator each have their own copy of the manual's tables. Neither may hold more than the other.
/// </summary>
public sealed class P220AgreementTests
{
    private readonly P220ModbusDevice _port = new(new P220Relay(1, new FakeTimeProvider()));

    [Fact]
    public void No_range_is_narrower_than_the_relay_s()
    {
        var ranged = Tags()
            .Where(tag => tag.Write is { Min: not null, Max: not null, Layout: { Type: TagType.U16, Bits: null } })
            .ToList();
        Assert.InRange(ranged.Count, 200, int.MaxValue);

        Assert.Empty(
            ranged
                .Where(tag =>
                {
                    var rule = tag.Write!;
                    var scale = tag.Layout.Scale;
                    var min = (int)(rule.Min!.Value / scale);
                    var max = (int)(rule.Max!.Value / scale);
                    var step = (int)((rule.Step ?? scale) / scale);
                    return Takes(tag.Layout.Address, min - step)
                        || Takes(tag.Layout.Address, max + step)
                        || Takes(tag.Layout.Address, min + 1) != (step == 1);
                })
                .Select(tag => tag.Name)
        );
    }

    [Fact]
    public void Only_the_password_and_the_unaddressed_led_bits_lack_a_tag()
    {
        var named = Tags()
            .Where(tag => tag.Layout.Table is not null)
            .SelectMany(tag => Enumerable.Range(tag.Layout.Address, tag.Layout.Count));
        int[] trials = [0, 1, 10, 50, 200, 0x4141];

        var unnamed = Enumerable
            .Range(0x0100, 0x0300)
            .Except(named)
            .Where(address => trials.Any(value => Takes(address, value)));

        Assert.Equal([0x0102, 0x0103, 0x0154, 0x0155, 0x0156, 0x0157], unnamed);
    }

    private static List<TagDefinition> Tags()
    {
        using var rig = new P220Rig().Start();
        return [.. rig.Gateway.Device.Tags];
    }

    private bool Takes(int address, int value) =>
        value is >= 0 and <= 0xFFFF
        && _port.Process(Hex.Parse(WriteRegister(address, value))) is [Function.WriteRegister, ..];
}
