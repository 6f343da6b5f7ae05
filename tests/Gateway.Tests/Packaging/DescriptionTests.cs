using Gateway.Cli;
using Gateway.Testing;

namespace Gateway.Tests.Packaging;

public sealed class DescriptionTests
{
    private const string Devices = "Modbus RTU/ASCII/TCP and IEC 60870-5-101/103/104 devices";

    [Fact]
    public void The_help_and_the_package_name_every_protocol_of_the_devices()
    {
        Assert.Contains(Devices, CommandTree.Create().Description);
        Assert.Contains(Devices, File.ReadAllText(Repository.PathOf("systemd/debian/control")));
    }
}
