using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests;

/// <summary>
/// The requests and replies are the examples of the Modbus application protocol, sections 6.1 to 6.12.
/// </summary>
public sealed class TableDeviceTests
{
    private readonly FakeTimeProvider _time = new();
    private readonly TableDevice _device;

    public TableDeviceTests()
    {
        _device = new TableDevice(1, _time);
        _device.Coils.Fill(0, 200);
        _device.Holding.Fill(0, 4);
        _device.Holding.Set(0x6B, 555, 0, 100);
        _device.Input[8] = 10;
    }

    [Theory]
    [InlineData("03 006B 0003", "03 06 02 2B 00 00 00 64")]
    [InlineData("04 0008 0001", "04 02 00 0A")]
    [InlineData("05 00AC FF00", "05 00 AC FF 00")]
    [InlineData("06 0001 0003", "06 00 01 00 03")]
    [InlineData("10 0001 0002 04 000A 0102", "10 00 01 00 02")]
    [InlineData("01 04A1 0001", "81 02")]
    [InlineData("03 006B 0004", "83 02")]
    [InlineData("03 0000 0000", "83 03")]
    [InlineData("03 0000 007E", "83 03")]
    [InlineData("05 00AC 0001", "85 03")]
    [InlineData("10 0001 0002 02 000A", "90 03")]
    [InlineData("11", "91 01")]
    public void Answers_as_the_standard_does(string request, string reply) =>
        Assert.Equal(reply, _device.Send(request));

    [Fact]
    public void Coils_are_packed_from_the_lowest_bit()
    {
        Assert.Equal("0F 00 13 00 0A", _device.Send("0F 0013 000A 02 CD 01"));
        Assert.Equal([true, false, true, true, false, false, true, true, true, false], _device.Coils.Get(0x13, 10));
        Assert.Equal("01 02 CD 01", _device.Send(ReadCoils(0x0013, count: 10)));
    }

    [Fact]
    public void Refused_writes_are_logged_and_store_nothing()
    {
        _device.Functions = [3, 16];
        _device.BeforeWrite = write => write.Values[0] > 9 ? ModbusError.IllegalValue : ModbusError.None;

        Assert.Equal(Refusal(Function.WriteRegister, Error.IllegalFunction), _device.Send(WriteRegister(1, 3)));
        Assert.Equal(Refusal(Function.WriteRegisters, Error.IllegalValue), _device.WriteWords(1, "000A"));
        Assert.Equal(Refusal(Function.WriteRegisters, Error.IllegalAddress), _device.WriteWords(3, "0001 0002"));
        Assert.Equal(
            ["6 @0001: 0003", "16 @0001: 000A", "16 @0003: 0001 0002"],
            _device.Writes.Select(write => write.ToString())
        );
        Assert.Equal([0, 0, 0, 0], _device.Holding.Get(0, 4));
    }

    [Fact]
    public void Is_busy_as_often_as_told()
    {
        _device.AnswerBusy(2);
        Assert.Equal(
            [Refusal(Function.ReadInput, Error.Busy), Refusal(Function.ReadInput, Error.Busy), "04 02 00 0A"],
            Enumerable.Range(0, 3).Select(_ => _device.Send(ReadInput(8, count: 1)))
        );
    }

    [Fact]
    public void A_broadcast_writes_without_a_reply_and_another_address_does_nothing()
    {
        Assert.Null(_device.Answer(ModbusFrames.Wrap(Framing.ModbusRtu, Hex.Parse("00 06 0001 0007"))));
        Assert.Null(_device.Answer(ModbusFrames.Wrap(Framing.ModbusRtu, Hex.Parse("02 06 0001 0009"))));
        Assert.Equal(7, _device.Holding[1]);
    }

    [Fact]
    public void The_generic_device_changes_and_guards_its_setpoint()
    {
        var device = new GenericDevice(1, _time);

        // 230.4 V, -12.5 °C, 37.5 high word first, and 1,234,567 low word first.
        Assert.Equal("0900 FF83 4216 0000 D687 0012", device.ReadWords(100, 6, Function.ReadInput));
        Assert.Equal(Refusal(Function.WriteRegister, Error.IllegalValue), device.Send(WriteRegister(10, 1501)));
        Assert.Equal(Refusal(Function.WriteRegister, Error.IllegalAddress), device.Send(WriteRegister(11, 0)));
        device.WriteWord(10, 0);
        _time.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal("0000 0000 D688 0012", device.ReadWords(102, 4, Function.ReadInput));
        Assert.Equal("0000 0000", device.ReadWords(10, 2));
    }

    [Fact]
    public void Every_modbus_model_survives_Mutations_of_its_requests()
    {
        string[] requests =
        [
            "03 00C8 0004",
            "03 03EC 000C",
            "03 0514 0013",
            "04 0100 000A",
            "01 0201 0002",
            "05 0201 FF00",
            "06 012D 0002",
            "06 03E8 0100",
            "68 0000 0002",
            "69 0000 0001",
            "10 03E9 0003 06 0000 006C 0000",
            "10 03F8 0005 0A 0014 8000 0001 0001 0000",
            "10 0386 0003 06 4D05 0D07 1F14",
            "10 0300 0006 0C 002D 0025 000E 0011 0008 0001",
            "10 02BB 0008 10 3132 3320 2020 2020 2020 2020 2020 2020",
            "0F 0013 000A 02 CD 01",
        ];
        var devices = SimulatorCatalog
            .Models.Select(model => SimulatorCatalog.Create(model, 1, _time))
            .OfType<ModbusDevice>()
            .ToList();
        Mutations.Run([.. requests.Select(Hex.Parse)], pdu =>
        {
            _time.Advance(TimeSpan.FromMilliseconds(100));
            foreach (
                var reply in devices.Where(_ => pdu.Length > 0).Select(device => device.Process(pdu)).OfType<byte[]>()
            )
            {
                Assert.Equal(pdu[0] | 0x80, reply[0] | 0x80);
                Assert.InRange(reply.Length, 2, 253);
            }
        });
    }
}
