using Gateway.Testing;
using static Gateway.Scada.Tests.Pdus;

namespace Gateway.Scada.Tests;

public sealed class ReadTests : IDisposable
{
    private readonly ScadaRig _rig = new();

    public void Dispose() => _rig.Dispose();

    public static TheoryData<string, string> MapReads =>
        new()
        {
            { ReadHolding(0, count: 2), Registers(Function.ReadHolding, 0x41CB, 0x999A) }, // 25.45 as a float
            { ReadInput(0, count: 2), Registers(Function.ReadInput, 0x41CB, 0x999A) },
            // From the middle of an entry into a word-swapped one
            { ReadHolding(1, count: 3), Registers(Function.ReadHolding, 0x999A, 0x999A, 0x41CB) },
            // Tenths, rounded; quality; a hole
            { ReadHolding(4, count: 4), Registers(Function.ReadHolding, 255, 2, 0, 0) },
            { ReadHolding(10, count: 4), Registers(Function.ReadHolding, 100, 1, 1, 2) }, // A number, a code, 32 bits
            // A bad tag as a float, as BadValue, and its quality
            { ReadHolding(20, count: 4), Registers(Function.ReadHolding, 0x7FC0, 0x0000, 0xFFFF, 0x0000) },
            { ReadHolding(24, count: 1), Refused(Function.ReadHolding, Error.NoAnswer) }, // A bad tag with neither
            { ReadHolding(25, count: 1), Refused(Function.ReadHolding, Error.NoAnswer) }, // A value that does not fit
            { ReadHolding(26, count: 2), Registers(Function.ReadHolding, 0x4142, 0x4300) },
            { ReadCoils(0, count: 4), Bits(Function.ReadCoils, true, false, false, true) },
            { ReadInputs(0, count: 4), Bits(Function.ReadInputs, true, false, false, true) },
            { ReadCoils(0, count: 5), Refused(Function.ReadCoils, Error.IllegalAddress) },
            { ReadHolding(40, count: 2), Refused(Function.ReadHolding, Error.IllegalAddress) },
            { ReadHolding(0, count: 126), Refused(Function.ReadHolding, Error.IllegalValue) },
            { Pdu(Function.ReportServerId), Refused(Function.ReportServerId, Error.IllegalFunction) },
        };

    [Theory]
    [MemberData(nameof(MapReads))]
    public void A_map_unit_serves_tags_in_engineering_units(string request, string reply) =>
        Assert.Equal(reply, _rig.Ask(ScadaRig.Map, request));

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    [InlineData(255)]
    public void An_unknown_unit_is_0A(int unit) =>
        Assert.Equal(Refused(Function.ReadHolding, Error.NoPath), _rig.Ask(unit, ReadHolding(0, count: 1)));

    [Fact]
    public async Task Mbpoll_reads_both_kinds_of_unit()
    {
        Task<ProgramRun> Poll(string arguments) =>
            ChildProcess.Run("mbpoll", $"-1 -0 -o 10 -p {_rig.Port} {arguments} 127.0.0.1".Split(' '));

        Assert.Matches(@"\[0\]:\s+25\.45\s", (await Poll("-a 10 -t 4:float -B -r 0")).Output);
        Assert.Matches(@"\[0\]:\s+2545\s", (await Poll("-a 1 -t 3 -r 0")).Output);
    }

    [Fact]
    public void An_offline_device_is_0B_but_its_quality_still_reads()
    {
        _rig.LosePump();

        Assert.Equal(
            [
                Refused(Function.ReadHolding, Error.NoAnswer),
                Refused(Function.ReadHolding, Error.NoAnswer),
                Registers(Function.ReadHolding, 0),
            ],
            new[] { ReadHolding(0, count: 2), ReadHolding(22, count: 1), ReadHolding(5, count: 1) }.Select(request =>
                _rig.Ask(ScadaRig.Map, request)
            )
        );
        Assert.Equal(Refused(Function.ReadInput, Error.NoAnswer), _rig.Ask(ScadaRig.Device, ReadInput(0, count: 1)));
    }

    [Fact]
    public void A_device_unit_answers_from_a_fresh_poll_and_forwards_the_rest()
    {
        _rig.Pump.Input[0] = 7;
        _rig.Pump.Input[500] = 0x1234;

        Assert.Equal(Registers(Function.ReadInput, 2545), _rig.Ask(ScadaRig.Device, ReadInput(0, count: 1)));
        Assert.Equal(Registers(Function.ReadInput, 4660), _rig.AskRunning(ScadaRig.Device, ReadInput(500, count: 1)));
        Assert.Equal(
            Refused(Function.ReadInput, Error.IllegalAddress),
            _rig.AskRunning(ScadaRig.Device, ReadInput(501, count: 1))
        );
    }

    [Fact]
    public void A_poll_that_is_no_longer_fresh_is_not_served()
    {
        _rig.Pump.Input[0] = 7;
        _rig.Plant.Time.Advance(TimeSpan.FromSeconds(3));

        Assert.Equal(Registers(Function.ReadInput, 7), _rig.AskRunning(ScadaRig.Device, ReadInput(0, count: 1)));
    }

    public static TheoryData<string> ProtectedReads => new() { ReadHolding(100, count: 1), ReadHolding(99, count: 3) };

    [Theory]
    [MemberData(nameof(ProtectedReads))]
    public void A_protected_range_never_reaches_the_line(string request)
    {
        _rig.Pump.Holding.Set(99, 1, 0x5EC2, 3);

        Assert.Equal(Refused(Function.ReadHolding, Error.IllegalAddress), _rig.AskRunning(ScadaRig.Device, request));
        Assert.DoesNotContain(_rig.Plant.Bus.Transcript, frame => frame.IsRequest && frame.Bytes[3] is 99 or 100);
    }

    [Fact]
    public void An_on_demand_tag_is_fetched_when_it_is_read() =>
        Assert.Equal(Registers(Function.ReadHolding, 77), _rig.AskRunning(ScadaRig.Map, ReadHolding(28, count: 1)));

    [Fact]
    public async Task A_reload_changes_units_and_devices_and_keeps_the_connection()
    {
        _rig.Pump.Input[0] = 100;
        await _rig.Reload(site => site.Replace("\"10\":", "\"11\":").Replace("\"PollMs\": 1000", "\"PollMs\": 900"));
        _rig.Plant.RunFor(1);

        Assert.Equal(
            [Refused(Function.ReadHolding, Error.NoPath), Registers(Function.ReadHolding, 0x3F80, 0x0000)],
            new[] { 10, 11 }.Select(unit => _rig.Ask(unit, ReadHolding(0, count: 2)))
        );
    }

    [Fact]
    public async Task A_port_that_is_taken_is_reported_and_the_old_one_goes_on_serving()
    {
        using var other = new ScadaRig();
        var error = await Assert.ThrowsAsync<IOException>(() =>
            _rig.Reload(site => site.Replace($":{_rig.Port}", $":{other.Port}"))
        );

        Assert.Contains("another program has that port", error.Message, StringComparison.Ordinal);
        Assert.Equal(Registers(Function.ReadHolding, 2), _rig.Ask(ScadaRig.Map, ReadHolding(5, count: 1)));
    }

    [Fact]
    public async Task Only_readers_and_writers_may_connect_and_refusals_are_logged_once()
    {
        await _rig.Reload(site => site.Replace("\"Writers\"", "\"Readers\": [\"127.0.0.2\"], \"Writers\""));
        string From(int host)
        {
            using var client = new ModbusTcpProbe(_rig.Port, $"127.0.0.{host}");
            return client.Ask(ScadaRig.Map, ReadHolding(5, count: 1));
        }

        Assert.Equal(
            [Registers(Function.ReadHolding, 2), Registers(Function.ReadHolding, 2), "", ""],
            Enumerable.Range(1, 4).Select(From)
        );
        Assert.Single(_rig.Plant.Log.ToString().Split('\n'), line =>
            line.Contains("was dropped", StringComparison.Ordinal)
        );
    }
}
