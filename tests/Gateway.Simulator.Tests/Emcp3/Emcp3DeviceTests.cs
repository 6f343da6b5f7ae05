using System.Text;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests;

/// <summary>Addresses are those on the wire, one below the manual's numbers.</summary>
public sealed class Emcp3DeviceTests
{
    private readonly FakeTimeProvider _time = new(new DateTimeOffset(2005, 7, 8, 13, 5, 19, 250, TimeSpan.Zero));
    private readonly Emcp3Device _device;

    public Emcp3DeviceTests() => _device = new Emcp3Device(1, _time) { Varies = false };

    [Theory]
    [InlineData("03 00C9 0001", "03 02 01 FD")]
    [InlineData("03 0066 0001", "03 02 80 00")]
    [InlineData("03 041C 0001", "03 02 00 00")]
    [InlineData("03 02DB 0001", "03 02 00 02")]
    [InlineData("03 0421 0001", "03 02 7D 80")]
    [InlineData("03 0420 0001", "03 02 01 E0")]
    [InlineData("03 0383 0003", "03 06 4D 05 0D 07 1F 14")]
    [InlineData("03 04FB 0006", "03 0C 0A 31 37 38 33 42 30 30 36 48 51 00")]
    public void Gives_the_replies_of_the_manual_s_examples(string request, string reply) =>
        Assert.Equal(reply, _device.Send(request));

    public static TheoryData<string, string> WrongRequests =>
        new()
        {
            { ReadInput(EmcpAt.BatteryVoltage, count: 1), Refusal(Function.ReadInput, Error.IllegalFunction) },
            { ReadHolding(EmcpAt.FirstLogEntry, count: 124), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(EmcpAt.ServiceHours, count: 2), Refusal(Function.ReadHolding, Error.IllegalAddress) },
            { ReadHolding(EmcpAt.ServiceHours, count: 3), Refusal(Function.ReadHolding, Error.DeviceFailure) },
            { ReadHolding(EmcpAt.ServiceWeeks, count: 3), Refusal(Function.ReadHolding, Error.DeviceFailure) },
            {
                WriteRegisters(EmcpAt.CooldownOverride, 0x0000, 0x0001),
                Refusal(Function.WriteRegisters, Error.DeviceFailure)
            },
            { WriteRegister(EmcpAt.SelectSetpoint, 0), Refusal(Function.WriteRegister, Error.DeviceFailure) },
            { WriteRegister(EmcpAt.BatteryVoltage, 0), "06 00 C9 01 FD" },
            { WriteRegister(EmcpAt.ModeCommand, 3), "06 01 2D FE 00" },
            { WriteRegister(EmcpAt.RemoteStart, 2), "06 04 1E FF FD" },
        };

    [Theory]
    [MemberData(nameof(WrongRequests))]
    public void Refuses_what_the_controller_refuses(string request, string reply) =>
        Assert.Equal(reply, _device.Send(request));

    [Fact]
    public void The_mode_command_starts_the_engine_and_stops_it_after_cooling()
    {
        _device.SetSetpoint(new(18, 6), 1);
        _device.WriteWord(EmcpAt.ModeCommand, 2);
        Assert.Equal(Emcp3Phase.PreCrank, _device.Phase);
        Pass(3);
        Assert.Equal("1900", _device.ReadWords(EmcpAt.Frequency));
        Assert.Equal("2EE0", _device.ReadWords(EmcpAt.EngineSpeed));
        Assert.Equal(
            $"{2_000_320_000:X8}",
            _device.ReadWords(EmcpAt.ActivePower, 2).Replace(" ", "", StringComparison.Ordinal)
        );

        _device.WriteWord(EmcpAt.ModeCommand, 0);
        Pass(20);
        Assert.Equal("0005 0028", _device.ReadWords(EmcpAt.EngineStatus, 2));
        _device.WriteWord(EmcpAt.CooldownOverride, 1);
        Pass(3);
        Assert.Equal(Emcp3Phase.Stopped, _device.Phase);
    }

    [Fact]
    public void An_emergency_stop_holds_until_it_is_released_and_reset_in_stop_mode()
    {
        _device.Mode = Emcp3Mode.Auto;
        _device.WriteWord(EmcpAt.RemoteStart, 1);
        Pass(3);
        Assert.Equal(Emcp3Phase.Running, _device.Phase);
        _device.WriteWord(EmcpAt.EmergencyStop, 1);
        _device.WriteWord(EmcpAt.EmergencyStop, 0);
        _device.WriteWords(EmcpAt.ResetEvent, "0000 795F");
        Pass(10);
        Assert.Equal(Emcp3Phase.Stopped, _device.Phase);
        Assert.Equal("0001 0001", _device.ReadWords(EmcpAt.ActiveEvents, 2));

        _device.Mode = Emcp3Mode.Stop;
        _device.WriteWords(EmcpAt.ResetEvent, "0000 795F");
        Assert.Equal("0000 0000", _device.ReadWords(EmcpAt.ActiveEvents, 2));
    }

    [Fact]
    public void Access_lapses_and_returns_as_in_the_manual_s_example()
    {
        Assert.Equal(RegistersWritten(EmcpAt.Level1Password, count: 8), WritePassword(EmcpAt.Level1Password, "1"));
        WritePassword(EmcpAt.ScadaPassword, "123");
        for (var second = 0; second < 600; second += 20)
        {
            Assert.Equal("0002", _device.ReadWords(EmcpAt.SecurityLevel));
            Pass(20);
        }

        Assert.Equal("0000", _device.ReadWords(EmcpAt.SecurityLevel));
        Pass(30);
        Assert.Equal("FFFF", _device.ReadWords(EmcpAt.SecurityLevel));
        Assert.Equal(
            Refusal(Function.WriteRegister, Error.DeviceFailure),
            _device.Send(WriteRegister(EmcpAt.ModeCommand, 2))
        );
        Assert.Equal(Refusal(Function.WriteRegisters, Error.IllegalValue), WritePassword(EmcpAt.LogIn, "12 3"));
        WritePassword(EmcpAt.LogIn, "124");
        Assert.Equal("FFFF", _device.ReadWords(EmcpAt.BatteryVoltage));
        Assert.Equal(RegistersWritten(EmcpAt.LogIn, count: 8), WritePassword(EmcpAt.LogIn, "123"));
        Assert.Equal("0000", _device.ReadWords(EmcpAt.SecurityLevel));
        WritePassword(EmcpAt.LogIn, "1");
        Assert.Equal("0002", _device.ReadWords(EmcpAt.SecurityLevel));
    }

    [Fact]
    public void A_key_press_keeps_the_level()
    {
        _device.SetPassword(2, 77);
        WritePassword(EmcpAt.LogIn, "77");
        for (var second = 0; second < 900; second += 20)
        {
            _device.WriteWord(EmcpAt.KeyPress, 1);
            Pass(20);
        }

        Assert.Equal(2, _device.SecurityLevel);
    }

    [Theory]
    [InlineData(0.9, "0000 0000")]
    [InlineData(1.1, "0000 00D4")]
    public void A_counter_resets_only_if_the_second_word_follows_within_a_second(double gap, string cranks)
    {
        _device.WriteWord(EmcpAt.ResetCrankAttempts, 0xAA55);
        Pass(gap);
        _device.Send(WriteRegister(EmcpAt.ResetCrankAttempts, 0x55AA));
        Assert.Equal(cranks, _device.ReadWords(EmcpAt.CrankAttempts, 2));
    }

    [Fact]
    public void Setpoints_are_indirect_and_fixed_point()
    {
        _device.WriteWords(EmcpAt.SelectSetpoint, "0000 006C 0000");
        Assert.Equal("0014 0000", _device.ReadWords(EmcpAt.WindowValue, 2));

        // 327.8 kPa is rounded to 328; 691 is out of range; the flywheel's teeth need level 3.
        _device.WriteWords(EmcpAt.WriteSetpoint, "0014 7CCD 0001 0001 0000");
        _device.WriteWords(EmcpAt.WriteSetpoint, "002B 3000 0001 0001 0000");
        _device.WriteWords(EmcpAt.WriteSetpoint, "0000 0064 0000 0006 0000");
        _device.WriteWords(EmcpAt.SelectSetpoint, "0001 0001 0000");
        Assert.Equal(
            "0000 1000 002B 2000 0002 2000 0014 8000 0002 0001 0001 0000",
            _device.ReadWords(EmcpAt.SetpointWindow, 12)
        );
        Assert.Equal(95, _device.GetSetpoint(new(6, 1)));

        _device.WriteWords(EmcpAt.SelectSetpoint, "0000 0002 0000");
        Assert.Equal("FFFF FFFF", _device.ReadWords(EmcpAt.SetpointValue, 2));
    }

    [Fact]
    public void Five_percent_of_bias_asks_for_485_volts()
    {
        _device.WriteWord(EmcpAt.VoltageBiasCommand, 0x8000);
        Assert.Equal("01E5 8000", _device.ReadWords(EmcpAt.DesiredVoltage, 2));
    }

    [Fact]
    public void A_repeated_event_keeps_its_entry_and_first_time_in_its_module_s_log()
    {
        _device.RaiseEvent(spn: 100, fmi: 17, module: 1);
        _device.WriteWords(EmcpAt.SetClock, "0000 0001 0115");
        _device.RaiseEvent(spn: 100, fmi: 17, module: 1);
        Assert.Equal("FFFF", _device.ReadWords(EmcpAt.FirstLogEntry + 10));

        _device.WriteWord(EmcpAt.SelectModule, 1);
        Assert.Equal(
            "0001 0000 0001 0115 4D05 0D07 1F14 0000 6072 0000 6072 0502 0000 0C91 0000",
            _device.ReadWords(EmcpAt.SelectedModule, 15)
        );
    }

    [Fact]
    public void A_pinned_fault_code_and_a_delta_connection_hide_measurements()
    {
        _device.Set(201, 0xFE03);
        _device.SetSetpoint(new(19, 1), 1);
        Assert.Equal("FE03", _device.ReadWords(EmcpAt.CoolantTemperature));
        Assert.Equal("0000 FFFF FFFF FFFF", _device.ReadWords(EmcpAt.CurrentC, 4));
    }

    private void Pass(double seconds) => _time.Advance(TimeSpan.FromSeconds(seconds));

    private string WritePassword(int address, string text) =>
        _device.WriteWords(address, Hex.Format(Encoding.ASCII.GetBytes(text.PadRight(16))));
}
