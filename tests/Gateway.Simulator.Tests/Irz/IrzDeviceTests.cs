using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests;

public sealed class IrzDeviceTests
{
    private const string ExampleTime = "2D 25 0E 11 08 01";
    private readonly FakeTimeProvider _time = new(new DateTimeOffset(2001, 8, 17, 14, 37, 45, TimeSpan.Zero));
    private readonly IrzDevice _device;

    public IrzDeviceTests()
    {
        _device = new IrzDevice(0x11, _time) { Varies = false };
        _device.SetInput(IrzAt.Currents, 683, 594, 642);
    }

    [Theory]
    [InlineData("03 0201 0001", "03 02 25 80")]
    [InlineData("03 0300 0006", "03 0C 00 2D 00 25 00 0E 00 11 00 08 00 01")]
    [InlineData("03 0303 0003", "03 06 00 11 00 08 00 01")]
    [InlineData("03 0400 0002", "03 04 00 CA 01 2D")]
    [InlineData("04 0105 0003", "04 06 02 AB 02 52 02 82")]
    [InlineData("05 0201 FF00", "05 02 01 FF 00")]
    [InlineData("06 0201 2580", "06 02 01 25 80")]
    [InlineData("10 0300 0006 0C 002D 0025 000E 0011 0008 0001", "10 03 00 00 06")]
    [InlineData("03 0C01 0001", "83 02 00 00")]
    [InlineData("06 0409 0145", "86 03 04 09")]
    public void Gives_the_replies_of_the_manual_s_examples(string request, string reply) =>
        Assert.Equal(reply, _device.Send(request));

    public static TheoryData<string, string> CheckedRequests =>
        new()
        {
            {
                ReadDiscretes(IrzAt.MotorCoil, count: 1),
                Refusal(Function.ReadDiscretes, Error.IllegalFunction, detail: 0)
            },
            {
                ReadInput(IrzAt.SecondsRunToday, count: 3),
                Refusal(Function.ReadInput, Error.IllegalAddress, detail: 0)
            },
            {
                WriteCoil(IrzAt.UnlockCoil, on: true),
                Refusal(Function.WriteCoil, Error.IllegalValue, detail: IrzAt.UnlockCoil)
            },
            {
                WriteRegister(IrzAt.CurrentCorrectionA, -51),
                Refusal(Function.WriteRegister, Error.IllegalValue, detail: IrzAt.CurrentCorrectionA)
            },
            { WriteRegister(IrzAt.CurrentCorrectionA, -50), WriteRegister(IrzAt.CurrentCorrectionA, -50) },
            {
                WriteRegisters(IrzAt.Date, 30, 2),
                Refusal(Function.WriteRegisters, Error.IllegalValue, detail: IrzAt.Date)
            },
            {
                WriteRegister(IrzAt.WorkingCurrent, 302),
                Refusal(Function.WriteRegister, Error.IllegalValue, detail: IrzAt.WorkingCurrent)
            },
            {
                WriteRegister(IrzAt.NominalCurrent, 201),
                Refusal(Function.WriteRegister, Error.IllegalValue, detail: IrzAt.NominalCurrent)
            },
            {
                WriteRegister(IrzAt.UnderloadThreshold2, 164),
                Refusal(Function.WriteRegister, Error.IllegalValue, detail: IrzAt.UnderloadThreshold2)
            },
            {
                WriteRegister(IrzAt.OverloadThreshold2, 360),
                Refusal(Function.WriteRegister, Error.IllegalValue, detail: IrzAt.OverloadThreshold2)
            },
            { WriteRegisters(IrzAt.WorkingCurrent, 200, 200), RegistersWritten(IrzAt.WorkingCurrent, count: 2) },
        };

    [Theory]
    [MemberData(nameof(CheckedRequests))]
    public void Checks_addresses_ranges_and_order(string request, string reply) =>
        Assert.Equal(reply, _device.Send(request));

    [Fact]
    public void All_129_setpoints_exist_and_their_defaults_keep_the_rules()
    {
        Assert.Equal(
            RegistersWritten(IrzAt.WorkingCurrent, count: 64),
            _device.WriteWords(IrzAt.WorkingCurrent, _device.ReadWords(IrzAt.WorkingCurrent, 0x40))
        );
        Assert.Equal(RegistersWritten(0x0440, count: 65), _device.WriteWords(0x0440, _device.ReadWords(0x0440, 0x41)));
        Assert.Equal(
            Refusal(Function.ReadHolding, Error.IllegalAddress, detail: 0),
            _device.Send(ReadHolding(0x0481, count: 1))
        );
    }

    [Fact]
    public void Versions_differ_in_telemetry_and_voltages()
    {
        var plain = new IrzDevice(1, _time, version: 7);
        var high = new IrzDevice(1, _time, version: 9);
        Assert.Equal(
            Refusal(Function.ReadInput, Error.IllegalAddress, detail: 0),
            plain.Send(ReadInput(IrzAt.AmbientTemperature, count: 1))
        );
        Assert.Equal(
            Refusal(Function.ReadHolding, Error.IllegalAddress, detail: 0),
            plain.Send(ReadHolding(IrzAt.TelemetrySettings, count: 1))
        );
        Assert.Equal("03C0", high.ReadWords(IrzAt.UndervoltageThreshold));
        Assert.Equal(
            Refusal(Function.WriteRegister, Error.IllegalValue, detail: IrzAt.UndervoltageThreshold),
            high.Send(WriteRegister(IrzAt.UndervoltageThreshold, 342))
        );
    }

    [Fact]
    public void After_a_trip_the_motor_starts_only_once_unlocked()
    {
        _device.Start();
        _device.Trip(12);
        _device.Send(WriteCoil(IrzAt.MotorCoil, on: true));
        Assert.Equal("01 01 00", _device.Send(ReadCoils(IrzAt.MotorCoil, count: 1)));
        Assert.Equal("070C", _device.ReadWords(IrzAt.StatusWord, function: Function.ReadInput));
        _device.Send(WriteCoil(IrzAt.UnlockCoil, on: false));
        _device.Send(WriteCoil(IrzAt.MotorCoil, on: true));
        _device.Send(WriteCoil(IrzAt.ManualCoil, on: true));
        Assert.Equal("01 01 03", _device.Send(ReadCoils(IrzAt.MotorCoil, count: 2)));
    }

    [Fact]
    public void The_operating_history_is_little_endian_and_latest_first()
    {
        _device.Record();
        _time.Advance(TimeSpan.FromSeconds(1));
        _device.Record();
        Assert.Equal("0018 0029 0002", _device.ReadWords(IrzAt.RecordLengths, 3, Function.ReadInput));
        Assert.StartsWith(
            "68 00 02 2E 25",
            _device.Send(ReadRecords(Function.IrzOperatingHistory, first: 0, count: 10)),
            StringComparison.Ordinal
        );
        Assert.Equal(
            $"68 00 01 {ExampleTime} 00 05 6B 01 7C 01 7E 01 7B 01 AB 02 52 02 82 02 00 00",
            _device.Send(ReadRecords(Function.IrzOperatingHistory, first: 1, count: 1))
        );
        Assert.Equal(
            Refusal(Function.IrzOperatingHistory, Error.IllegalAddress, detail: 0),
            _device.Send(ReadRecords(Function.IrzOperatingHistory, first: 2, count: 1))
        );
        Assert.Equal(
            Refusal(Function.IrzOperatingHistory, Error.IllegalValue, detail: 0),
            _device.Send(ReadRecords(Function.IrzOperatingHistory, first: 0, count: 11))
        );
    }

    [Fact]
    public void A_stop_completes_the_record_of_its_start()
    {
        _device.Start();
        Assert.All(
            Hex.Parse(_device.Send(ReadRecords(Function.IrzSwitchingHistory, first: 0, count: 1)))[20..],
            value => Assert.Equal(0xFF, value)
        );
        _device.Send(WriteCoil(IrzAt.MotorCoil, on: false));
        Assert.Equal(
            $"69 00 01 {ExampleTime} 00 00 6B 01 7C 01 7E 01 7B 01 5E {ExampleTime} 00 6C 6B 01 7C 01 7E 01 7B "
                + $"01 AB 02 52 02 82 02 55 A4",
            _device.Send(ReadRecords(Function.IrzSwitchingHistory, first: 0, count: 1))
        );
    }
}
