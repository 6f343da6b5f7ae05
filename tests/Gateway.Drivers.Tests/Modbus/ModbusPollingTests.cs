using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Modbus;

public sealed class ModbusPollingTests : IDisposable
{
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" },
          "modbus": { "maxHole": 3, "protected": [{ "address": 50 }] },
          "parameters": { "address_offset": { "default": 0 } },
          "tags": {
            "a": { "address": 0, "scale": 0.1 }, "b": { "address": 2 }, "c": { "address": 3 }, "d": { "address": 4 },
            "lamp": { "table": "coil", "address": 9, "type": "bool" },
            "setting": { "address": 100, "poll": "slow" },
            "since": { "address": 200, "type": "time", "epoch": "1994-01-01", "poll": "once" },
            "rare": { "address": 300, "poll": "demand" } } }
        """;

    private PlantRig _rig = null!;
    private TableDevice _device = null!;

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData("modbus-rtu")]
    [InlineData("modbus-ascii")]
    public void Each_poll_class_is_read_at_its_own_pace(string protocol)
    {
        Arrange(protocol, """ "TimeZone": "Europe/Minsk" """).RunFor(130);

        Assert.Equal(
            ["25.4", "true", "7", "1994-01-01T22:00:00.000Z"],
            new[] { "a", "lamp", "setting", "since" }.Select(tag => _rig[tag].Value.ToString())
        );
        Assert.Equal([3, 1, 0], new[] { 100, 200, 300 }.Select(ReadsOf));
        Assert.InRange(ReadsOf(9), 130, 132);
        Assert.Equal(Reading.Bad("not_requested"), _rig["rare"]);
    }

    [Fact]
    public void An_on_demand_tag_is_read_when_asked_for_and_lapses()
    {
        Arrange().RunFor(1);

        Assert.True(_rig.Refresh("rare"));
        Assert.Equal(TagValue.Of(9), _rig["rare"].Value);
        _rig.RunFor(62);
        Assert.Equal(
            ["not_requested", null, "not_requested"],
            _rig.Published.History("rare").Select(reading => reading.Reason)
        );
    }

    [Fact]
    [Trait("FieldFault", "merged read crosses a missing register")]
    public void A_refused_read_is_split_once_and_only_the_missing_tag_is_bad()
    {
        Arrange(missing: [1, 3]).RunFor(2);
        _device.ClearLogs();
        _rig.RunFor(3);

        Assert.Equal([true, true, false, true], new[] { "a", "b", "c", "d" }.Select(tag => _rig[tag].IsGood));
        Assert.Equal(Reading.Bad("device_error"), _rig["c"]);
        Assert.All(_device.Requests, request => Assert.Equal(1, request.Count));
        Assert.Single(_rig.Log.Lines, line => line.Contains("holding 3, for c"));
    }

    [Fact]
    public void The_debug_log_tells_the_plan_and_why_a_read_is_split_or_repeated()
    {
        Arrange(missing: [1, 3]).RunFor(2);
        _device.AnswerBusy(1);
        _rig.RunFor(2);
        _rig.Bus.Faults.Once(Fault.LostRequest);
        _rig.RunFor(3);

        var debug = _rig
            .Log.Lines.Where(line => line.StartsWith("Debug: Device dev: ", StringComparison.Ordinal))
            .ToList();
        Assert.Contains(debug, line => line.Contains("its fast poll reads coil 9, holding 0-4."));
        Assert.Contains(debug, line => line.Contains("splitting the read of holding 0-4 into 2"));
        Assert.Contains(debug, line => line.Contains("since it answers that it is busy"));
        Assert.Contains(debug, line => line.Contains("repeating a read (1 of 2)"));
    }

    [Fact]
    [Trait("FieldFault", "device answers busy")]
    public void Busy_is_asked_again_a_few_times_and_then_bad()
    {
        Arrange().RunFor(1.5);

        _device.AnswerBusy(3);
        _rig.RunFor(2);
        Assert.All(_rig.Published.History("lamp"), reading => Assert.True(reading.IsGood));

        _device.AnswerBusy(4);
        _rig.RunFor(3);
        Assert.Equal([null, "device_error", null], _rig.Published.History("lamp").Select(reading => reading.Reason));
        Assert.True(_rig.Device.Status.IsOnline);
    }

    [Fact]
    public void An_address_offset_shifts_polls_and_raw_reads()
    {
        Arrange(settings: """ "Parameters": { "address_offset": 2 } """);
        _device.Holding.Set(5, 55, 66);
        _rig.RunFor(1.5);

        var raw = new ushort[1];
        Assert.Equal(TagValue.Of(66), _rig["d"].Value);
        Assert.True(_rig.Device.TryReadRaw(new AddressRange(ModbusTable.Holding, 6, 1), raw));
        Assert.Equal(66, raw[0]);
    }

    [Fact]
    public void A_once_tag_is_read_again_after_a_silence_that_may_have_been_a_restart()
    {
        Arrange().RunFor(5);
        var before = _rig["since"];
        _device.Holding[201]++;
        _rig.Bus.Faults.Once(Fault.LostRequest);
        _rig.RunFor(130);

        Assert.NotEqual(before.Value, _rig["since"].Value);
        Assert.Equal(2, ReadsOf(200));
    }

    [Fact]
    public void A_once_tag_that_was_refused_is_tried_again()
    {
        Arrange();
        _rig.Bus.Traffic += frame =>
        {
            if (frame.IsRequest && IsRequestFor(frame.Bytes, Function.ReadHolding, 200) && ReadsOf(200) < 4)
            {
                _device.AnswerBusy(1);
            }
        };

        _rig.RunFor(70);
        Assert.Contains(Reading.Bad("device_error"), _rig.Published.History("since"));
        Assert.True(_rig["since"].IsGood);
    }

    [Fact]
    public void Raw_reads_come_from_a_fresh_poll_or_the_line_and_never_from_a_protected_range()
    {
        Arrange().RunFor(1.5);
        var polled = new AddressRange(ModbusTable.Holding, 1, 2);
        var raw = new ushort[2];

        Assert.True(_rig.Device.TryReadRaw(polled, raw));
        Assert.Equal([1, 2], raw);
        Assert.False(_rig.Device.TryReadRaw(polled with { Address = 4 }, raw));
        Assert.Equal(
            [9],
            _rig.Run(_rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, 300, 1))).Values!
        );
        Assert.Equal(
            Error.IllegalAddress,
            _rig.Run(_rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, 50, 1))).Exception
        );
        Assert.Equal(0, ReadsOf(50));

        _rig.Time.Advance(TimeSpan.FromSeconds(3));
        Assert.False(_rig.Device.TryReadRaw(polled, raw));
    }

    [Fact]
    public void A_forwarded_read_that_the_device_ignores_does_not_take_it_offline()
    {
        Arrange().RunFor(1.5);
        for (var attempt = 0; attempt < 3; attempt++)
        {
            _rig.Bus.Faults.Once(Fault.LostRequest, frame => IsRequestFor(frame, Function.ReadHolding, 77));
        }

        Assert.Equal(
            Error.TargetSilent,
            _rig.Run(_rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, 77, 1))).Exception
        );
        _rig.RunFor(5);
        Assert.Equal(["dev online"], _rig.Published.Changes);
    }

    private int ReadsOf(int address) => _device.Requests.Count(request => request.Address == address);

    private PlantRig Arrange(string protocol = "modbus-rtu", string settings = "", int[]? missing = null)
    {
        _rig = PlantRig.For(Profile, protocol, settings);
        _device = _rig.Bus.Add(
            new TableDevice(1, _rig.Time)
            {
                Framing = protocol == "modbus-ascii" ? Framing.ModbusAscii : Framing.ModbusRtu,
            }
        );
        foreach (var address in Enumerable.Range(0, 5).Except(missing ?? []))
        {
            _device.Holding[address] = (ushort)(address == 0 ? 254 : address);
        }

        _device.Coils[9] = true;
        _device.Holding[50] = 1234;
        _device.Holding[100] = 7;
        _device.Holding[300] = 9;
        _device.Holding.Set(200, 0x0001, 0x5180);
        return _rig.Start();
    }
}
