using Gateway.Drivers.Modbus;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Modbus;

public sealed class ModbusWriteTests : IDisposable
{
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" },
          "tags": {
            "speed": { "address": 0, "write": {} },
            "limit": { "address": 1, "type": "u32", "order": "CDAB", "write": {} },
            "fan": { "address": 3, "type": "bool", "bit": 3, "write": {} },
            "pump": { "address": 3, "type": "bool", "bit": 4, "write": {} },
            "mode": { "address": 4, "enum": { "1": "auto" }, "write": { "function": "multiple" } },
            "old": { "address": 5, "type": "u32", "write": { "function": "single" } },
            "reset": { "address": 20, "poll": "never", "enum": { "7": "reset" }, "write": {} },
            "test": { "address": 20, "poll": "never", "enum": { "8": "test" }, "write": {} },
            "lamp": { "table": "coil", "address": 0, "type": "bool", "write": {} } } }
        """;

    private readonly PlantRig _rig = PlantRig.For(Profile, device: """ "Writable": ["fan"] """);
    private readonly TableDevice _device;

    public ModbusWriteTests()
    {
        _device = _rig.Bus.Add(new TableDevice(1, _rig.Time));
        _device.Holding.Fill(0, 21);
        _device.Coils[0] = false;
        _rig.Start().RunFor(1.5);
    }

    private IEnumerable<string> Writes => _device.Writes.Select(write => write.ToString());

    public void Dispose() => _rig.Dispose();

    [Fact]
    [Trait("FieldFault", "only function 6 or only 16")]
    public void The_profile_chooses_the_function()
    {
        WriteOutcome[] outcomes =
        [
            _rig.Write("speed", TagValue.Of(5)),
            _rig.Write("limit", TagValue.Of(0x12345678)),
            _rig.Write("mode", TagValue.Of("auto")),
            _rig.Write("old", TagValue.Of(0x10002)),
            _rig.Write("lamp", TagValue.Of(true)),
        ];

        Assert.All(outcomes, outcome => Assert.Equal(WriteOutcome.Done, outcome));
        Assert.Equal(
            ["6 @0000: 0005", "16 @0001: 5678 1234", "16 @0004: 0001", "6 @0005: 0001", "6 @0006: 0002"],
            Writes.Take(5)
        );
        Assert.True(_device.Coils[0]);
    }

    [Fact]
    [Trait("FieldFault", "bit write keeps its neighbours")]
    public void A_bit_is_written_over_what_the_register_holds_now()
    {
        _device.Holding[3] = 0xA001;

        Assert.Equal(WriteOutcome.Done, _rig.Write("fan", TagValue.Of(true)));
        Assert.Equal(["6 @0003: A009"], Writes);
    }

    [Theory]
    [Trait("FieldFault", "write's reply is lost")]
    [InlineData("speed", Fault.LostReply, WriteStatus.Done, 1)]
    [InlineData("speed", Fault.CorruptReply, WriteStatus.Done, 1)]
    [InlineData("speed", Fault.LostRequest, WriteStatus.Unknown, 0)]
    [InlineData("speed", Fault.DeadDevice, WriteStatus.Unknown, 1)]
    [InlineData("speed", Fault.Unplug, WriteStatus.Unknown, 1)]
    [InlineData("reset", Fault.LostReply, WriteStatus.Unknown, 1)]
    [InlineData("reset", Fault.LateReply, WriteStatus.Unknown, 1)]
    public void A_write_without_a_reply_is_unknown_unless_read_back_settles_it_and_is_never_resent(
        string tag,
        Fault fault,
        WriteStatus expected,
        int heard
    )
    {
        _rig.Bus.Faults.Once(fault, frame => frame[1] == Function.WriteRegister);

        var outcome = _rig.Write(tag, tag == "speed" ? TagValue.Of(5) : TagValue.Of("reset"));
        _rig.RunFor(30);

        Assert.Equal((expected, heard), (outcome.Status, _device.Writes.Count));
        Assert.Single(_rig.Bus.Transcript, frame => frame.IsRequest && frame.Bytes[1] == Function.WriteRegister);
    }

    [Fact]
    public void A_refusal_and_a_value_that_does_not_stick_both_fail()
    {
        _device.AfterWrite = _ => _device.Holding[0] = 4;
        Assert.Equal(WriteOutcome.Differs("speed reads back as 4, not 5."), _rig.Write("speed", TagValue.Of(5)));

        _device.BeforeWrite = _ => ModbusError.IllegalValue;
        Assert.Equal("device_refused", _rig.Write("speed", TagValue.Of(6)).Reason);
        Assert.Equal(2, _device.Writes.Count);
    }

    [Fact]
    public void Nothing_goes_out_when_the_last_check_fails()
    {
        Assert.Equal(WriteOutcome.Withdrawn, _rig.Write("fan", TagValue.Of(true), lastCheck: () => false));
        Assert.Empty(Writes);
    }

    [Theory]
    [InlineData(0, new ushort[] { 5, 0x5678, 0x1234 }, "speed=5 limit=305419896")]
    [InlineData(3, new ushort[] { 0x8008 }, "fan=true")]
    [InlineData(3, new ushort[] { 0x8000 }, "fan=false")]
    [InlineData(3, new ushort[] { 0x8018 }, "fan=true")]
    [InlineData(20, new ushort[] { 8 }, "test=test")]
    [InlineData(0, new ushort[] { 5, 1 }, "The write covers only a part of limit.")]
    [InlineData(2, new ushort[] { 1 }, "The write covers only a part of limit.")]
    [InlineData(5, new ushort[] { 0, 1, 2 }, "No writable tag covers holding 7.")]
    [InlineData(4, new ushort[] { 2 }, "The value at holding 4 is not one that mode has.")]
    public void A_raw_write_is_decoded_into_tags_or_refused_whole(int address, ushort[] values, string expected)
    {
        var range = new AddressRange(ModbusTable.Holding, address, values.Length);

        var decoded = RawWrites.Decode(_rig.Device.Settings, range, values);

        Assert.Equal(
            expected,
            decoded.Refusal ?? string.Join(' ', decoded.Writes.Select(write => $"{write.Tag.Name}={write.Value}"))
        );
        Assert.Equal(decoded.Refusal is null, decoded.Writes.Count > 0);
    }
}
