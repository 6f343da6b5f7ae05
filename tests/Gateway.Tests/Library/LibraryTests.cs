using Gateway.Drivers;
using Gateway.Drivers.Discovery;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Tests.Library;

public sealed class LibraryTests
{
    public static TheoryData<string> Profiles => [.. PublishedMaps.All.Keys];

    [Theory]
    [MemberData(nameof(Profiles))]
    public void Every_tag_reads_what_its_sources_put_there(string profile)
    {
        var (function, _, rows) = PublishedMaps.All[profile];
        var mapped = new MappedDevice(
            rows,
            new Installation(1, Load.Exporting, 230, 50, MappedDevice.IsSinglePhase(rows))
        );
        var charging = new MappedDevice(
            rows,
            new Installation(2, Load.Loaded, 120, 60, MappedDevice.IsSinglePhase(rows))
        );
        using var rig = PlantRig.For(profile);
        var device = rig.Bus.Add(new TableDevice(1, rig.Time));
        foreach (var state in new[] { mapped, charging })
        {
            foreach (var (address, word) in state.Registers)
            {
                (function == 3 ? device.Holding : device.Input)[address] = word;
            }

            rig.Start().RunFor(5);

            Assert.All(rig.Device.Tags, tag => Assert.True(rig[tag.Name].IsGood && tag.Write is null, tag.Name));
            Assert.All(rig.Device.Tags.Where(tag => tag.Layout.Enum is null), tag =>
                Assert.Equal(
                    state.Values[tag.Name].Value,
                    rig[tag.Name].Value.AsDouble,
                    state.Values[tag.Name].Tolerance
                )
            );
        }
    }

    [Fact]
    public void Every_profile_without_a_driver_is_held_against_a_published_map()
    {
        var library = new ProfileLibrary(null, new Problems());

        Assert.Equal(
            PublishedMaps.All.Keys.Order(),
            ProfileLibrary.BuiltInNames.Where(name =>
                library.Find(name) is { Driver: null, Protocol: ProfileProtocol.Modbus }
            )
        );
    }

    // The reply that ESPHome's source shows as its example.
    [Fact]
    public void A_captured_PZEM_reply_reads_right()
    {
        using var rig = PlantRig.For("peacefair-pzem016");
        rig.Bus.Add(new TableDevice(1, rig.Time))
            .Input.Set(0, 0x08D1, 0x006C, 0, 0x00F4, 0, 0x0026, 0, 0x01F4, 0x0064, 0);
        rig.Start().RunFor(2);

        Assert.Equal(
            ["225.7", "0.108", "24.4", "50", "1"],
            rig.Device.Tags.Select(tag => rig[tag.Name].Value.ToString())
        );
    }

    [Theory]
    [InlineData(0x7FFF, Reasons.NotAvailable)]
    [InlineData(0x7FFC, Reasons.SensorFault)]
    public void A_Deep_Sea_sensor_s_code_is_no_temperature(int code, string reason)
    {
        using var rig = PlantRig.For("deepsea-gencomm");
        rig.Bus.Add(new TableDevice(1, rig.Time)).Holding[1025] = (ushort)code;
        rig.Start().RunFor(10);

        Assert.Equal(Reading.Bad(reason), rig["coolant_temperature"]);
    }

    [Theory]
    [InlineData("abb-b23", 0x8960, "B23 ")]
    [InlineData("deepsea-gencomm", 768, "", 1, 7320)]
    [InlineData("huawei-sun2000", 30000, "SUN2000-")]
    [InlineData("sunspec", 50000, "SunS")]
    [InlineData(null, 768, "", 1, 1)]
    public void Scan_recognises_a_device_that_names_itself(
        string? profile,
        int address,
        string text,
        params int[] numbers
    )
    {
        var textRegisters = text.Chunk(2).Select(pair => (pair[0] << 8) | pair[1]);
        ushort[] nameplate = [.. textRegisters.Concat(numbers).Select(register => (ushort)register)];

        using var rig = PlantRig.For("sunspec");
        var device = rig.Bus.Add(new TableDevice(1, rig.Time));
        device.Holding.Fill(address, 15);
        device.Holding.Set(address, nameplate);
        var plan = new ScanPlan("/dev/bus") { Addresses = [1] };
        using var scanner = new LineScanner(plan, port => rig.Bus.Open(rig.Time.Advance, port), rig.Time);

        Assert.Equal(profile, scanner.Scan().First().Found!.Profile);
    }
}
