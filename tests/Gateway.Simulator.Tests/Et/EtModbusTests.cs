using Gateway.Simulator.Et;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Simulator.Et.EtParameter;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests.Et;

public sealed class EtModbusTests
{
    private readonly FakeTimeProvider _time = new();
    private EtModbusDevice _device;

    public EtModbusTests() => _device = new EtModbusDevice(new EtTransducer(7, _time));

    private EtTransducer Meter => _device.Transducer;

    [Fact]
    public void Function_17_identifies_it_and_clears_the_flags()
    {
        _device = new EtModbusDevice(
            new EtTransducer(7, _time, new EtModel(3, 2, 3)) { Settings = { ThreeWire = true } },
            port: 2
        );
        Assert.Equal("11 0E 41 81 51 07 13 0B 00 00 4E 27 02 8D 07 E4", Say(ReportServerId()));
        Assert.StartsWith("11 0E 41 80", Say(ReportServerId()), StringComparison.Ordinal);
        Say(WriteRegisters(EtAt.CurrentRatio, 20));
        Assert.StartsWith("11 0E 41 C0", Say(ReportServerId()), StringComparison.Ordinal);
    }

    [Fact]
    public void Nominal_is_5000_and_the_frequency_can_be_ten_times_finer()
    {
        Meter.Set(CurrentA, 200);
        Meter.Set(ActivePower, -866 * 4000 / 2);
        Meter.Set(Frequency, 49.987);
        Assert.Equal([5000, -2500, 4999], new[] { Input(4), Input(14), Input(27) });
        Meter.Settings.FineFrequency = true;
        Assert.Equal("04 02 C3 43", Say(ReadInput(EtAt.Frequency, count: 1)));
    }

    [Fact]
    public void The_measurements_drift_and_agree_with_each_other()
    {
        var before = Input(4);
        _time.Advance(TimeSpan.FromSeconds(5));
        Assert.NotEqual(before, Input(4));
        Assert.Equal(
            1,
            Meter.Primary(VoltageA)
                * Meter.Primary(CurrentA)
                * Meter.Primary(PowerFactorA)
                / Meter.Primary(ActivePowerA),
            0.002
        );
        Assert.Equal(
            1,
            (Meter.Primary(ActivePowerA) + Meter.Primary(ActivePowerB) + Meter.Primary(ActivePowerC))
                / Meter.Primary(ActivePower),
            0.002
        );
    }

    [Theory]
    [InlineData(4, 1, true, new[] { 5, 6, 7, 9, 10, 11, 15, 19, 23, 27, 28, 30, 31 })]
    [InlineData(2, 1, false, new[] { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 29, 30, 31 })]
    [InlineData(1, 0, false, new[] { 1, 2, 3, 4, 9, 10, 11, 29, 31 })]
    public void What_is_not_measured_is_zero(int series, int current, bool threeWire, int[] measured)
    {
        _device = new EtModbusDevice(
            new EtTransducer(7, _time, new EtModel(series, 1, current)) { Settings = { ThreeWire = threeWire } }
        );
        Assert.Equal(measured, Enumerable.Range(1, 31).Where(number => Input(number - 1) != 0));
    }

    [Fact]
    public void The_offset_of_the_manual_s_example_moves_data_and_inputs_but_no_setting()
    {
        Meter.Settings.Substitution = true;
        Meter.Inputs = 0x21;
        Say(WriteRegisters(EtAt.Port1Offset, 0xFFCE));
        Assert.Equal("04 02 13 88", Say(ReadInput(0xFFCE, count: 1)));
        Assert.Equal("04 02 00 21", Say(ReadInput(0xFFED, count: 1)));
        Assert.Equal("02 01 21", Say(ReadDiscretes(0xFFCF, count: 8)));
        Assert.Equal("03 04 00 28 00 64", Say(ReadHolding(EtAt.CurrentRatio, count: 2)));
    }

    [Fact]
    public void The_group_mask_of_the_manual_s_example_gives_five_values_as_integers_or_floats()
    {
        Meter.Settings.Substitution = true;
        Say(WriteRegisters(EtAt.Group1Mask, 0x0102, 0x0304, 0x1CFF));
        Assert.Equal("04 0C 13 88 13 88 13 88 13 88 13 88 00 00", Say(ReadInput(EtAt.Group1Values, count: 6)));
        Say(WriteRegisters(EtAt.Port1Presentation, 0x1000));
        Assert.Equal("04 08 42 48 00 00 00 00 00 00", Say(ReadInput(EtAt.Group1Values + 8, count: 4)));
    }

    [Fact]
    public void The_clock_is_lost_with_the_power_and_can_be_set()
    {
        Meter.Restart();
        Assert.Equal("03 08 00 00 00 80 01 01 07 D0", Say(ReadHolding(EtAt.Clock, count: 4)));
        Assert.Equal(
            RegistersWritten(EtAt.Clock, count: 4),
            Say(WriteRegisters(EtAt.Clock, 0xC88E, 0x0620, 0x07BB, 0x07DC))
        );
        _time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal("03 08 C8 8E 06 21 07 1B 07 DC", Say(ReadHolding(EtAt.Clock, count: 4)));
    }

    public static TheoryData<string, string> WrongRequests =>
        new()
        {
            { WriteRegister(EtAt.CurrentRatio, 1), Refusal(Function.WriteRegister, Error.IllegalFunction) },
            { ReadInput(0x00A0, count: 1), Refusal(Function.ReadInput, Error.IllegalAddress) },
            { ReadHolding(0x000E, count: 2), Refusal(Function.ReadHolding, Error.IllegalAddress) },
            { ReadDiscretes(0, count: 8), Refusal(Function.ReadDiscretes, Error.IllegalAddress) },
            { WriteRegisters(EtAt.CurrentRatio, 0), Refusal(Function.WriteRegisters, Error.IllegalValue) },
            { WriteRegisters(0x0724, 3), Refusal(Function.WriteRegisters, Error.IllegalValue) },
            { WriteRegisters(EtAt.Port1Format, 0xC88E, 0x0620), Refusal(Function.WriteRegisters, Error.IllegalValue) },
            { WriteRegisters(EtAt.Date, 0x021F, 0x07DC), Refusal(Function.WriteRegisters, Error.IllegalValue) },
        };

    [Theory]
    [MemberData(nameof(WrongRequests))]
    public void A_wrong_request_is_refused(string request, string reply) => Assert.Equal(reply, Say(request));

    [Fact]
    public void Mutations_of_requests_always_get_an_answer()
    {
        string[] samples =
        [
            ReadInput(0, count: 96),
            WriteRegisters(EtAt.Group1Mask, 0x0102, 0x0304, 0x1CFF),
            WriteRegisters(EtAt.Clock, 0xC88E, 0x0620, 0x07BB, 0x07DC),
            WriteRegisters(EtAt.Port1Presentation, 0x1000),
            ReadDiscretes(1, count: 8),
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], pdu =>
            Assert.True(pdu.Length == 0 || _device.Process(pdu) is not null)
        );
    }

    private int Input(int address) =>
        Convert.ToInt16(Say(ReadInput(address, count: 1))[6..].Replace(" ", "", StringComparison.Ordinal), 16);

    private string Say(string pdu) => Hex.Format(_device.Process(Hex.Parse(pdu)));
}
