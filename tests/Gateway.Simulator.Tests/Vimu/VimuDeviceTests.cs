using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests;

public sealed class VimuDeviceTests
{
    private readonly FakeTimeProvider _time = new();
    private readonly VimuDevice _device;

    public VimuDeviceTests() => _device = new VimuDevice(1, _time);

    [Theory]
    [InlineData(0, 2)]
    [InlineData(99, 1)]
    [InlineData(200, 102)]
    [InlineData(600, 4)]
    [InlineData(1000, 4)]
    [InlineData(1001, 5)]
    [InlineData(1003, 1)]
    [InlineData(1004, 2)]
    [InlineData(1013, 2)]
    [InlineData(1128, 2)]
    [InlineData(1229, 4)]
    [InlineData(1300, 19)]
    [InlineData(1400, 58)]
    [InlineData(1500, 120)]
    public void An_object_is_read_only_at_its_own_length(int address, int length)
    {
        Assert.Equal(_device.ReadWords(address, length), _device.ReadWords(address, length, Function.ReadInput));
        Assert.Equal(
            Refusal(Function.ReadHolding, Error.IllegalAddress),
            _device.Send(ReadHolding(address, length + 1))
        );
        var errorOneShort = length == 1 ? Error.IllegalValue : Error.IllegalAddress;
        Assert.Equal(Refusal(Function.ReadHolding, errorOneShort), _device.Send(ReadHolding(address, length - 1)));
    }

    [Fact]
    public void The_valve_travels_pauses_to_reverse_and_counts()
    {
        Assert.Equal("0222 1000 0000 0000 0000", _device.ReadWords(VimuAt.FlagsAndPosition, 5));
        _device.WriteWord(VimuAt.Command, VimuCommand.Open);
        Poll(10);
        Assert.Equal("1002 1014 0000 0000 32DD", _device.ReadWords(VimuAt.FlagsAndPosition, 5));

        _device.WriteWord(VimuAt.TargetPosition, 250);
        Poll(3);
        Assert.Equal("2002 1001 0000 0000 3200", _device.ReadWords(VimuAt.FlagsAndPosition, 5));
        Poll(7);
        Assert.Equal("0402 1000 0000 0000 1900", _device.ReadWords(VimuAt.FlagsAndPosition, 5));
        Assert.Equal("0000 000F", _device.ReadWords(VimuAt.MotorSeconds, 2));
    }

    [Theory]
    [InlineData(1000, 0x0300)]
    [InlineData(1000, 0x0800)]
    [InlineData(1001, 1001)]
    public void A_wrong_command_is_acknowledged_and_only_flagged(int address, int value)
    {
        _device.WriteWord(address, value);
        Assert.Equal("0A22 1000 0100 0000", _device.ReadWords(VimuAt.Flags, 4));
        _device.WriteWord(VimuAt.Command, VimuCommand.Stop);
        Assert.Equal("0222 1000 0000 0000", _device.ReadWords(VimuAt.Flags, 4));
    }

    [Fact]
    public void Writes_need_the_right_function_and_remote_mode()
    {
        Assert.Equal(
            Refusal(Function.WriteRegisters, Error.IllegalAddress),
            _device.WriteWords(VimuAt.Command, "0100")
        );
        Assert.Equal(Refusal(Function.WriteRegister, Error.IllegalAddress), _device.Send(WriteRegister(0, 1)));
        _device.LocalMode = true;
        Assert.Equal(
            Refusal(Function.WriteRegister, Error.IllegalFunction),
            _device.Send(WriteRegister(VimuAt.Command, VimuCommand.Open))
        );
        Assert.Equal("0A24 7000 0200 0000", _device.ReadWords(VimuAt.Flags, 4));
    }

    [Fact]
    public void Settings_are_saved_only_with_the_password()
    {
        _device.SetSetting(VimuAt.Password, 4321);
        Assert.Equal(
            Refusal(Function.WriteRegister, Error.DeviceFailure),
            _device.Send(WriteRegister(VimuAt.OpenTorqueLimit, 39))
        );
        _device.WriteWord(VimuAt.OpenTorqueLimit, 60);
        Assert.Equal(
            Refusal(Function.WriteRegister, Error.DeviceFailure),
            _device.Send(WriteRegister(VimuAt.SaveSettings, 0))
        );
        Assert.Equal(
            (60, 100),
            (_device.GetSetting(VimuAt.OpenTorqueLimit), _device.GetSavedSetting(VimuAt.OpenTorqueLimit))
        );
        _device.WriteWord(VimuAt.SaveSettings, 4321);
        _device.Restart();
        Assert.Equal("003C", _device.ReadWords(VimuAt.OpenTorqueLimit));
        Assert.Equal("10E1", _device.ReadWords(VimuAt.AllSettings, 102).Split(' ')[79]);
    }

    [Fact]
    public void Unsaved_settings_go_on_a_roll_back_or_after_ten_minutes()
    {
        _device.WriteWord(VimuAt.OpenTorqueLimit, 60);
        _device.WriteWord(VimuAt.RollBackSettings, 0);
        Assert.False(_device.HasUnsavedSettings);
        _device.WriteWord(VimuAt.OpenTorqueLimit, 60);
        Poll(599);
        Assert.Equal("003C", _device.ReadWords(VimuAt.OpenTorqueLimit));
        Poll(1);
        Assert.Equal("0064", _device.ReadWords(VimuAt.OpenTorqueLimit));
    }

    [Fact]
    public void Silence_is_logged_and_drives_the_valve_to_its_safe_position()
    {
        _device.SetSetting(VimuAt.LossReaction, 1);
        _device.SetSetting(VimuAt.LossPosition, 2);
        Poll(5);
        Assert.Equal(0, _device.WatchdogTrips);

        // Three seconds to notice, three of delay, and ten of travel.
        _time.Advance(TimeSpan.FromSeconds(16));
        Assert.Equal(500, _device.Position, 0.001);
        Assert.Equal("0201 0001 0000 0008", _device.ReadWords(VimuAt.FirstLogRecord, 4));
        Assert.Equal((1, 16), (_device.WatchdogTrips, _device.LongestSilence.TotalSeconds));
    }

    [Fact]
    public void A_torque_fault_bars_its_direction_until_reset()
    {
        _device.RaiseFault(VimuFault.TorqueOpening);
        _device.WriteWord(VimuAt.Command, VimuCommand.Open);
        Assert.Equal("8262 1000 0000 0800", _device.ReadWords(VimuAt.Flags, 4));
        _device.WriteWord(VimuAt.Command, VimuCommand.Reset);
        _device.WriteWord(VimuAt.Command, VimuCommand.Open);
        Assert.Equal(1, _device.Direction);
    }

    private void Poll(int seconds)
    {
        for (var i = 0; i < seconds; i++)
        {
            _time.Advance(TimeSpan.FromSeconds(1));
            _device.ReadWords(VimuAt.PositionAndTorque);
        }
    }
}
