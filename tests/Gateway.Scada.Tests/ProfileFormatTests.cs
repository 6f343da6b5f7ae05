using System.Text;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;
using static Gateway.Scada.Tests.Pdus;

namespace Gateway.Scada.Tests;

/// <summary>A map serves a profile's rarer formats as the plain types that a SCADA knows.</summary>
public sealed class ProfileFormatTests : IDisposable
{
    private const int Map = 10;
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding" }, "tags": {
          "u48":     { "address": 0, "type": "u48", "write": {} },
          "i48":     { "address": 3, "type": "i48", "write": {} },
          "f16":     { "address": 6, "type": "f16", "write": {} },
          "sm16":    { "address": 7, "type": "sm16", "write": {} },
          "sm32":    { "address": 8, "type": "sm32", "write": {} },
          "mod32":   { "address": 10, "type": "mod10k32", "write": {} },
          "mod48":   { "address": 12, "type": "mod10k48" },
          "mod64":   { "address": 15, "type": "mod10k64" },
          "apart":   { "address": 19, "highAddress": 21, "type": "u32" },
          "current": { "address": 20, "type": "u16", "scaleBy": "factor" },
          "factor":  { "address": 22, "type": "i16" },
          "name":    { "address": 23, "type": "string", "length": 2, "encoding": "windows-1251", "write": {} },
          "twice":   { "compute": "current * 2" },
          "high":    { "compute": "current > 10" } } }
        """;

    private readonly PlantRig _plant = PlantRig.For(
        Profile,
        device: """ "Writable": ["u48", "i48", "f16", "sm16", "sm32", "mod32", "name"] """
    );
    private readonly int _port = Loopback.FreePort();
    private readonly TableDevice _device;
    private readonly GuardRig _guard;
    private readonly ScadaServer _server;

    public ProfileFormatTests()
    {
        _device = _plant.Bus.Add(new TableDevice(1, _plant.Time));
        _device.Holding.Set(0, 0xFFFF, 0xFFFF, 0xFFFE);
        _device.Holding.Set(3, 0xFFFF, 0x0000, 0x0000);
        _device.Holding.Set(6, 0x3E00);
        _device.Holding.Set(7, 0x8005);
        _device.Holding.Set(8, 0x8100, 0x0001);
        _device.Holding.Set(10, 9999, 9999);
        _device.Holding.Set(12, 1234, 5678, 9012);
        _device.Holding.Set(15, 9999, 9999, 9999, 9999);
        _device.Holding.Set(19, 0x0001, 1250, 0x0100, 0xFFFE);
        _device.Holding.Set(23, 0xD6E5, 0xF500);
        _guard = new GuardRig(_plant.Start().RunFor(1.5));
        _server = new ScadaServer(_plant.Plant, _guard.Guard, _plant.Log);
    }

    // Each whole number in a double or a u64 has more digits than the next smaller type keeps.
    public static TheoryData<string, int[]> Reads =>
        new()
        {
            { "u48", Double(281_474_976_710_654) },
            { "i48", Double(-4_294_967_296) },
            { "f16", Float(1.5f) },
            { "sm16", Float(-5) },
            { "sm32", Double(-16_777_217) },
            { "mod32", Double(99_999_999) },
            { "mod48", Double(123_456_789_012) },
            { "mod64", Split(9_999_999_999_999_999, registers: 4) },
            { "apart", Double(16_777_217) },
            { "current", Float(12.5f) },
            { "name", [0xD6E5, 0xF500] }, // "Цех"
            { "twice", Double(25) },
        };

    public static TheoryData<string, int[], int, int[]> Writes =>
        new()
        {
            { "u48", Double(4_294_967_298), 0, [0x0001, 0x0000, 0x0002] },
            { "i48", Double(-2), 3, [0xFFFF, 0xFFFF, 0xFFFE] },
            { "f16", Float(-2), 6, [0xC000] },
            { "sm16", Float(-7), 7, [0x8007] },
            { "sm32", Double(-65_537), 8, [0x8001, 0x0001] },
            { "mod32", Double(12_345_678), 10, [1234, 5678] },
            { "name", [0xC4E0, 0x0000], 23, [0xC4E0, 0x0000] }, // "Да"
        };

    public static TheoryData<string, int[], Error> Refusals =>
        new()
        {
            { "u48", Double(281_474_976_710_656), Error.IllegalValue },
            { "f16", Float(2049), Error.IllegalValue }, // Between two halves
            { "sm16", Float(-32_768), Error.IllegalValue },
            { "mod32", Double(100_000_000), Error.IllegalValue },
            { "apart", Double(1), Error.IllegalAddress },
            { "current", Float(1), Error.IllegalAddress },
            { "twice", Double(1), Error.IllegalAddress },
        };

    [Theory]
    [MemberData(nameof(Reads))]
    public void The_default_type_of_an_entry_holds_the_value_exactly(string tag, int[] registers) =>
        Assert.Equal(Registers(Function.ReadHolding, registers), Ask(tag, ReadHolding(0, registers.Length)));

    [Fact]
    public void A_computed_condition_is_a_coil() =>
        Assert.Equal(Bits(Function.ReadCoils, true), Ask("high", ReadCoils(0, count: 1)));

    [Theory]
    [MemberData(nameof(Writes))]
    public void A_write_reaches_the_device_in_its_own_format(string tag, int[] sent, int address, int[] written)
    {
        Assert.Equal(RegistersWritten(0, sent.Length), Ask(tag, WriteRegisters(0, sent)));

        var write = Assert.Single(_device.Writes);
        Assert.Equal(address, write.Address);
        Assert.Equal(written, write.Values.Select(value => (int)value));
    }

    [Theory]
    [MemberData(nameof(Refusals))]
    public void What_the_format_cannot_take_is_not_written(string tag, int[] sent, Error error)
    {
        Assert.Equal(Refused(Function.WriteRegisters, error), Ask(tag, WriteRegisters(0, sent)));
        Assert.Empty(_device.Writes);
    }

    [Fact]
    public void A_bad_scale_factor_makes_its_value_and_what_is_computed_from_it_not_a_number()
    {
        _device.Holding[22] = 99;
        _plant.RunFor(2);

        Assert.Equal(Registers(Function.ReadHolding, 0x7FC0, 0), Ask("current", ReadHolding(0, count: 2)));
        Assert.Equal(Registers(Function.ReadHolding, 0x7FF8, 0, 0, 0), Ask("twice", ReadHolding(0, count: 4)));
    }

    [Fact]
    public void The_register_list_of_a_device_unit_names_the_other_parts_and_has_no_computed_tag()
    {
        var unit = new UnitSettings(1, "dev", [], SelectUnit: null);
        var notes = RegisterList.Of(unit, _plant.Site).ToDictionary(row => row.Tag, row => row.Notes);

        Assert.Equal("low word; the high word is at 21", notes["dev/apart"]);
        Assert.Equal("times 10 to the power of dev/factor", notes["dev/current"]);
        Assert.DoesNotContain("dev/twice", notes.Keys);
    }

    public void Dispose()
    {
        _server.DisposeAsync().AsTask().Wait();
        _guard.Dispose();
    }

    /// <summary>Serves a map with only this tag, at address 0, and sends it the request.</summary>
    private string Ask(string tag, string request)
    {
        var section = $$"""
            { "Listen": "127.0.0.1:{{_port}}", "Writers": ["127.0.0.1"],
              "Units": { "{{Map}}": { "Map": [ { "Address": 0, "Tag": "dev/{{tag}}" } ] } } }
            """;
        var problems = new Problems();
        var node = DocumentParser.Parse(Encoding.UTF8.GetBytes(section), "rig.json", problems)!;
        _server.ApplyAsync(ScadaReader.Read(node, _plant.Site)).Wait();
        Assert.Empty(problems.All);

        using var client = new ModbusTcpProbe(_port);
        return ScadaRig.Running(_plant, _guard, () => client.Ask(Map, request));
    }
}
