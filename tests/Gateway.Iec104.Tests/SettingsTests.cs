using Gateway.Model;

namespace Gateway.Iec104.Tests;

public sealed class SettingsTests : IDisposable
{
    private readonly ServerRig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public void By_default_it_listens_on_loopback_and_nobody_may_write()
    {
        var settings = _rig.Read("", new Problems());

        Assert.Equal("127.0.0.1:2404", $"{settings.Listen}");
        Assert.Empty(settings.Writers);
    }

    [Fact]
    public void Each_mistake_in_the_section_is_named()
    {
        (string Members, string Message)[] mistakes =
        [
            (""" "K": 4, "W": 5 """, "w must be from 1 to k"),
            (""" "T1Ms": 5000, "T2Ms": 5000 """, "less than t1"),
            (""" "Tls": {} """, "needs CertificateFile and KeyFile"),
            (""" "TimeZone": "Mars" """, "no time zone"),
            (""" "RedundancyGroups": { "a": ["127.0.0.0/24"], "b": ["127.0.0.2"] } """, "shares an address"),
            (""" "Stations": { "65535": { "Map": [] } } """, "from 1 to 65534"),
            (""" "Stations": { "1": { "Map": [] }, "01": { "Map": [] } } """, "used twice"),
            (""" "Stations": { "1": {} } """, "either"),
            (""" "Stations": { "1": { "Device": "pump" } } """, "gateway map --iec104 --draft pump"),
            (""" "Stations": { "1": { "Device": "rtu", "LossIoa": 1 } } """, "belongs to rtu/switch"),
        ];

        Assert.All(mistakes, mistake => Assert.Contains(mistake.Message, ProblemIn(mistake.Members)));
    }

    [Fact]
    public void Each_mistake_in_a_map_is_named()
    {
        (string Entries, string Message)[] mistakes =
        [
            ("""{ "Ioa": 1, "Tag": "pump/levle" }""", "Did you mean \"level\"?"),
            ("""{ "Tag": "pump/level" }""", "needs \"Ioa\""),
            ("""{ "Ioa": 1, "Tag": "pump/name" }""", "cannot carry"),
            ("""{ "Ioa": 1, "Tag": "pump/level" }, { "Ioa": 1, "Tag": "pump/fan" }""", "belongs to pump/level"),
            ("""{ "CommandIoa": 1, "Tag": "pump/mode" }, { "CommandIoa": 1, "Tag": "pump/fan" }""", "pump/mode"),
            ("""{ "CommandIoa": 1, "Tag": "pump/level" }""", "cannot write level"),
            ("""{ "CommandIoa": 1, "Tag": "pump/speed", "Type": "counter" }""", "no counter command"),
            ("""{ "CommandIoa": 1, "Tag": "pump/mode", "Type": "double" }""", "with \"On\" and \"Off\""),
            ("""{ "Ioa": 1, "Tag": "pump/mode", "Type": "single", "On": "go", "Off": "stop" }""", "stop, auto, run"),
            ("""{ "Ioa": 1, "Tag": "pump/mode", "Type": "single", "On": "run" }""", "Give both"),
            ("""{ "Ioa": 1, "Tag": "pump/fan", "Scale": 2 }""", "Only a number"),
            ("""{ "Ioa": 1, "Tag": "pump/level", "Scale": 0 }""", "Scale must be"),
            ("""{ "Ioa": 1, "Tag": "pump/energy", "Type": "counter", "Group": 5 }""", "from 1 to 4"),
        ];

        Assert.All(mistakes, mistake =>
            Assert.Contains(mistake.Message, ProblemIn($$""" "Stations": { "1": { "Map": [{{mistake.Entries}}] } } """))
        );
    }

    [Fact]
    public void On_and_Off_name_the_values_of_a_switch_and_any_other_value_is_intermediate()
    {
        var settings = _rig.Read(
            "",
            """
            "Stations": { "1": { "Map": [
              { "Ioa": 1, "CommandIoa": 2, "Tag": "pump/mode", "Type": "double", "On": "run", "Off": "stop" } ] } }
            """
        );
        var station = settings.Stations[0];
        double Shown(string mode) => new ObjectEncoder().Encode(station.Points[0], Reading.Good(TagValue.Of(mode))).Raw;

        Assert.Equal([1, 0, 2], [Shown("stop"), Shown("auto"), Shown("run")]);
        Assert.Equal(TagValue.Of("stop"), station.Commands[0].Form.ToValue(1));
        Assert.Equal(TagValue.Of("run"), station.Commands[0].Form.ToValue(2));
    }

    private string ProblemIn(string members)
    {
        var problems = new Problems();
        _rig.Read(members, problems);
        return Assert.Single(problems.All).Message;
    }
}
