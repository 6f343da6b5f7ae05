using System.Net;
using Gateway.Modbus;
using Gateway.Testing;
using static Gateway.Scada.Tests.Pdus;

namespace Gateway.Scada.Tests;

/// <summary>What PLCs and SCADAs send besides plain reads and writes.</summary>
public sealed class ClientHabitTests : IDisposable
{
    private readonly ScadaRig _rig = new();

    public void Dispose() => _rig.Dispose();

    public static TheoryData<int, string> ReadsAndWrites =>
        new()
        {
            { ScadaRig.Device, ToPump(WriteRegisters(10, [500])) },
            { ScadaRig.Map, ToPump(WriteRegister(10, 500)) },
        };

    [Theory]
    [MemberData(nameof(ReadsAndWrites))]
    public void Function_23_writes_and_then_reads(int unit, string onLine)
    {
        Assert.Equal(
            Registers(Function.ReadWrite, 500, 1),
            _rig.AskRunning(unit, ReadWrite(readAt: 10, count: 2, writeAt: 10, 500))
        );
        Assert.Equal([onLine], _rig.Writes);
    }

    public static TheoryData<int, string, string> RefusedRequests =>
        new()
        {
            {
                ScadaRig.Device,
                ReadWrite(readAt: 10, count: 1, writeAt: 14, 1),
                Refused(Function.ReadWrite, Error.IllegalAddress)
            }, // A tag that the site does not list
            {
                ScadaRig.Device,
                ReadWrite(readAt: 10, count: 126, writeAt: 10, 500),
                Refused(Function.ReadWrite, Error.IllegalValue)
            }, // Too long a read
            {
                ScadaRig.Device,
                Pdu(Function.ReadWrite, Words(10, 1), Words(10, 2), Counted(Words(500))),
                Refused(Function.ReadWrite, Error.IllegalValue)
            },
            {
                ScadaRig.Device,
                ReadWrite(readAt: 10, count: 1, writeAt: 10, 500).CutShort(10),
                Refused(Function.ReadWrite, Error.IllegalValue)
            },
            {
                ScadaRig.Map,
                ReadWrite(readAt: 4096, count: 1, writeAt: 10, 500),
                Refused(Function.ReadWrite, Error.IllegalAddress)
            }, // A read beyond the map
            {
                ScadaRig.Device,
                MaskWrite(30, and: 0xFFFD, or: 0x0000),
                Refused(Function.MaskWrite, Error.IllegalAddress)
            }, // A bit that the site does not list
            {
                ScadaRig.Device,
                MaskWrite(10, and: 0xFFFE, or: 0x0001),
                Refused(Function.MaskWrite, Error.IllegalValue)
            }, // 101 is not a step
            {
                ScadaRig.Device,
                MaskWrite(100, and: 0xFFFE, or: 0x0001),
                Refused(Function.MaskWrite, Error.IllegalAddress)
            }, // The password
            {
                ScadaRig.Device,
                MaskWrite(10, and: 0xFFFE, or: 0).CutShort(2),
                Refused(Function.MaskWrite, Error.IllegalValue)
            },
            { 77, MaskWrite(10, and: 0xFFFE, or: 0x0001), Refused(Function.MaskWrite, Error.NoPath) },
        };

    [Theory]
    [MemberData(nameof(RefusedRequests))]
    public void What_is_refused_writes_nothing_and_is_audited(int unit, string request, string reply)
    {
        Assert.Equal(reply, _rig.AskRunning(unit, request));
        Assert.Empty(_rig.Writes);
        Assert.Single(_rig.Guard.Audit);
    }

    public static TheoryData<int, string, string> MaskWrites =>
        new()
        {
            { ScadaRig.Device, MaskWrite(30, and: 0xFFFE, or: 0x0001), ToPump(WriteRegister(30, 0x8003)) },
            { ScadaRig.Device, MaskWrite(10, and: 0xFFF0, or: 0xFFFE), ToPump(WriteRegister(10, 110)) },
            { ScadaRig.Map, MaskWrite(10, and: 0xFFF0, or: 0xFFFE), ToPump(WriteRegister(10, 110)) },
            { ScadaRig.Map, MaskWrite(37, and: 0x0000, or: 0x0001), ToPump(WriteRegister(30, 0x8003)) },
        };

    [Theory]
    [MemberData(nameof(MaskWrites))]
    public void Function_22_changes_only_the_bits_that_it_names(int unit, string request, string onLine)
    {
        Assert.Equal(request, _rig.AskRunning(unit, request));
        Assert.Equal([onLine], _rig.Writes);
    }

    [Fact]
    public void Function_22_never_puts_back_bits_that_the_device_has_changed()
    {
        _rig.Pump.Holding[10] = 260;

        Assert.Equal(
            Refused(Function.MaskWrite, Error.Busy),
            _rig.AskRunning(ScadaRig.Map, MaskWrite(10, and: 0xFFF0, or: 0xFFFE))
        );
        Assert.Empty(_rig.Writes);
    }

    [Fact]
    public void Function_22_writes_nothing_for_a_client_that_becomes_a_writer_while_it_is_handled()
    {
        var writer = new UnitWriter(_rig);
        var origin = new RequestOrigin(new IPEndPoint(IPAddress.Loopback, 1), 1, _rig.Plant.Time.GetTimestamp());
        var route = new UnitRoute(new DeviceUnit(_rig.Plant.Device, new LineShare(_rig.Plant.Time)), Selects: false);
        MaskWriteRequest.Parse(Hex.Parse(MaskWrite(10, and: 0xFFF0, or: 0x000A)), out var request);
        var timesAsked = 0;

        var code = _rig.Running(() => writer.WriteMasked(origin, () => ++timesAsked > 1, route, request).Result);

        Assert.Empty(_rig.Writes);
        Assert.Equal(ExceptionCode.IllegalFunction, code);
    }

    [Fact]
    public void A_device_unit_keeps_function_16_for_one_register()
    {
        _rig.Pump.Functions = [1, 3, 4, 16];

        Assert.Equal(RegistersWritten(10, count: 1), _rig.AskRunning(ScadaRig.Device, WriteRegisters(10, [500])));
    }

    [Fact]
    public async Task Unit_0_is_served_if_it_is_configured()
    {
        await _rig.Reload(site => site.Replace("\"1\": { \"Device\"", "\"0\": { \"Device\""));

        Assert.Equal(WriteRegister(10, 500), _rig.AskRunning(0, WriteRegister(10, 500)));
        Assert.Equal([ToPump(WriteRegister(10, 500))], _rig.Writes);
    }

    [Theory]
    [InlineData(500.00003f, true)]
    [InlineData(499.99997f, true)]
    [InlineData(500.0001f, false)]
    public void A_float_within_its_own_precision_of_a_step_is_that_step(float speed, bool isStep)
    {
        var expected = isStep ? RegistersWritten(34, count: 2) : Refused(Function.WriteRegisters, Error.IllegalValue);
        Assert.Equal(expected, _rig.AskRunning(ScadaRig.Map, WriteRegisters(34, Float(speed))));
        Assert.Equal(isStep ? 500 : 100, _rig.Pump.Holding[10]);
    }
}
