using System.Text;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Testing;

namespace Gateway.Engine.Tests.Configuration;

public sealed class SiteReaderTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Problems _problems = new();

    public SiteReaderTests() =>
        _folder.Write(
            "profiles/pump.json",
            """
            { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" },
              "parameters": { "password": { "secret": true }, "poles": { "default": 2, "values": [2, 4] } },
              "tags": { "flow": { "address": 0 }, "speed": { "address": 1, "write": { "min": 0, "max": 1500 } } } }
            """
        );

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Defaults_are_filled_in_and_paths_start_at_the_files_folder()
    {
        _folder.Write("pin", "4711\n");

        var site = Read(
            Json(device: """ "parameters": { "passwordFile": "pin" } """, line: """ "TimeoutMs": "250" """)
        );

        var device = Assert.Single(site.Devices);
        Assert.Equal("", _problems.ToString());
        Assert.Equal(
            (_folder.Combine("data"), 9600, "8N1"),
            (site.DataDirectory, site.Lines[0].Port.Baud, site.Lines[0].Port.Format.ToString())
        );
        Assert.Equal(
            (250, 1000, 5, TagValue.Of(2)),
            (
                device.Timeout.TotalMilliseconds,
                device.PollInterval.TotalMilliseconds,
                device.CommonAddress,
                device.Parameters["poles"]
            )
        );
        Assert.Equal("4711", device.Secrets["password"].Reveal());
        Assert.Empty(device.Writable);
    }

    [Fact]
    public void A_profile_is_found_whatever_the_case_of_its_extension()
    {
        File.Move(_folder.Combine("profiles/pump.json"), _folder.Combine("profiles/pump.JSON"));

        Assert.Equal(2, Assert.Single(Read(Json("", "")).Devices).Profile.Tags.Count);
    }

    [Theory]
    [InlineData(""" "PolMs": 5 """, "", "Devices:p:PolMs: Unknown key. Did you mean \"PollMs\"?")]
    [InlineData(""" "PollMs": "soon" """, "", "Devices:p:PollMs: Expected a whole number")]
    [InlineData(""" "Writable": ["sped"] """, "", "no tag \"sped\". Did you mean \"speed\"?")]
    [InlineData(""" "Writable": ["flow"] """, "", "cannot write flow")]
    [InlineData(""" "Writable": "speed" """, "", "Expected a list")]
    [InlineData(""" "Tags": { "speed": { "Max": 1501 } } """, "", "only tighten")]
    [InlineData(""" "Parameters": { "poles": 3 } """, "", "Expected one of: 2, 4.")]
    [InlineData(""" "Parameters": { "pols": 2 } """, "", "Did you mean \"poles\"?")]
    [InlineData(""" "Parameters": { "passwordFile": "absent" } """, "", "There is no file")]
    [InlineData(""" "TimeZone": "Mars/Base" """, "", "no time zone")]
    [InlineData(
        """ }, "q": { "Line": "bus", "Address": 5, "Profile": "pump" """,
        "",
        "Devices:q:Address: Device p already has this address on line bus."
    )]
    [InlineData(""" }, "q": { "Line": "bus", "Address": 0, "Profile": "pump" """, "", "from 1 to 255")]
    [InlineData(""" }, "q": { "Line": "bus", "Address": 6, "Profile": "pumps" """, "", "no profile \"pumps\"")]
    [InlineData(""" }, "q": { "Line": "bus", "Address": 6, "Profile": "../pump" """, "", "A name has only")]
    [InlineData(""" }, "q": { "Line": "bas", "Address": 6, "Profile": "pump" """, "", "no line \"bas\"")]
    [InlineData(""" }, "q/#": { "Line": "bus", "Address": 6, "Profile": "pump" """, "", "A name has only")]
    [InlineData("", """ "Format": "7E1" """, "Only modbus-ascii")]
    [InlineData("", """ }, "two": { "Port": "/dev/bus", "Protocol": "iec101" """, "Line bus already uses this port.")]
    [InlineData("", """ }, "two": { "Port": "tcp://127.0.0.1", "Protocol": "iec101" """, "tcp://host:port")]
    [InlineData(
        "",
        """ }, "two": { "Port": "/dev/two", "Protocol": "rtu" """,
        "one of: modbus-rtu, modbus-ascii, iec101, iec103"
    )]
    [InlineData("", """ }, "plc": { "Port": "/dev/two", "Protocol": "modbus-tcp" """, "needs tcp://host:port")]
    [InlineData(
        "",
        """ }, "plc": { "Port": "tcp://plc:502", "Protocol": "modbus-tcp", "Baud": 9600 """,
        "Baud is only for a serial line"
    )]
    public void Each_mistake_gets_one_error_that_names_it(string device, string line, string expected)
    {
        Read(Json(device, line));

        Assert.Contains(expected, Assert.Single(_problems.All).ToString());
    }

    [Theory]
    [InlineData("address_offset")]
    [InlineData("holding_offset")]
    public void An_offset_with_a_fraction_is_refused_and_not_taken_for_zero(string name)
    {
        _folder.Write(
            "profiles/pump.json",
            $$"""
            { "protocol": "modbus", "parameters": { "{{name}}": { "default": 0 } },
              "tags": { "flow": { "table": "holding", "address": 0, "type": "u16" } } }
            """
        );

        Read(Json($$""" "Parameters": { "{{name}}": 1.5 } """, ""));

        Assert.Contains("Expected a whole number", Assert.Single(_problems.All).Message);
    }

    [Fact]
    public void Mutations_never_crash_the_reader()
    {
        var sample = Json(
            """
            "Writable": ["speed"], "Parameters": { "poles": 4 }, "Tags": { "speed": { "Max": 9, "Values": [1] } }
            """,
            """ "Format": "8E1", "Baud": 1200 """
        );
        Mutations.Run([Encoding.UTF8.GetBytes(sample)], bytes =>
        {
            var problems = new Problems();
            var site = DocumentParser.Parse(bytes, "site.json", problems) is { } node
                ? SiteReader.Read(node, _folder.Path)
                : null;
            Assert.True(problems.Count > 0 || site!.BrokenDevices.Count == 0);
        });
    }

    private static string Json(string device, string line) =>
        $$"""
            { "Id": "plant1",
              "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu", {{line}} } },
              "Devices": { "p": { "Line": "bus", "Address": 5, "Profile": "pump", {{device}} } } }
            """;

    private SiteSettings Read(string json) =>
        SiteReader.Read(DocumentParser.Parse(Encoding.UTF8.GetBytes(json), "site.json", _problems)!, _folder.Path);
}
