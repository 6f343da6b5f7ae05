using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Drivers.Tests.Modbus;

/// <summary>Each tag t{n} is holding register n, which holds n.</summary>
public sealed class ModbusQuirkTests : IDisposable
{
    private PlantRig _rig = null!;
    private TableDevice _device = null!;

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData("fast", 100)]
    [InlineData("slow", 100)]
    [InlineData("once", 100)]
    [InlineData("fast", 0)]
    [InlineData("fast", 11)]
    public void An_address_that_gets_no_reply_spoils_only_its_own_tag(string poll, int address)
    {
        Arrange([10, 12, 13], $$""" "absent": { "address": {{address}}, "poll": "{{poll}}" }, """);
        _device.Quirks.IgnoredAddresses = [address];

        _rig.Start().RunFor(300);

        Assert.Equal(["dev online"], _rig.Published.Changes);
        AssertAlwaysRight(10, 12, 13);
        Assert.Equal(Reading.Bad("no_response"), _rig["absent"]);
        Assert.Single(_rig.Log.Lines, line => line.Contains($"holding {address}, for absent, fails (no reply)"));
    }

    [Fact]
    public void Many_ignored_addresses_cost_little_once_found_and_one_that_comes_back_is_read()
    {
        int[] ignored = [.. Enumerable.Range(0, 20).Select(n => 1 + (3 * n))];
        Arrange(Enumerable.Range(0, 60));
        _device.Quirks.IgnoredAddresses = ignored;
        _rig.Start().RunFor(3600);
        var before = Timeouts();

        _rig.RunFor(600);

        Assert.InRange(Timeouts() - before, 0, 12);
        Assert.Equal(["dev online"], _rig.Published.Changes);
        AssertAlwaysRight([.. Enumerable.Range(0, 60).Except(ignored)]);
        _device.Quirks.IgnoredAddresses = ignored[1..];
        _rig.RunUntil(() => _rig["t1"].IsGood, TimeSpan.FromHours(1.5));
    }

    [Fact]
    public void A_device_that_ignores_long_reads_gives_every_value_and_the_log_names_the_setting()
    {
        Arrange(Enumerable.Range(0, 100));
        _device.Quirks.LongestAnsweredRead = 28;

        _rig.Start().RunFor(300);

        AssertAlwaysRight([.. Enumerable.Range(0, 100)]);
        Assert.Single(_rig.Log.Lines, line => line.Contains("holding 0") && line.Contains("modbus.maxRegisters"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    [InlineData(0x55)]
    public void A_merged_read_is_split_whatever_its_exception(int code)
    {
        Arrange([0, 1, 2]);
        _device.Quirks.RefusedAddresses = new Dictionary<int, ModbusError> { [1] = (ModbusError)code };

        _rig.Start().RunFor(5);

        AssertAlwaysRight(0, 2);
        Assert.Equal(Reading.Bad("device_error"), _rig["t1"]);
    }

    [Fact]
    public void Reads_that_were_split_for_a_passing_refusal_are_merged_again()
    {
        Arrange(Enumerable.Range(0, 20)).Start().RunFor(5);
        _device.Quirks.RefusedAddresses = Enumerable.Range(0, 20).ToDictionary(n => n, _ => ModbusError.IllegalAddress);
        _rig.Bus.Faults.Once(Fault.LostReply);
        _rig.RunFor(5);
        _device.Quirks.RefusedAddresses = new Dictionary<int, ModbusError>();
        _rig.RunFor(65);
        _device.ClearLogs();

        _rig.RunFor(5);

        Assert.Equal([20], _device.Requests.Select(request => request.Count).Distinct());
        Assert.Equal(["dev online"], _rig.Published.Changes);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Lost_frames_cost_no_value_and_bring_no_other_function(bool ignoresMarker)
    {
        Arrange([0, 10, 20]);
        _device.Quirks.IgnoredFunctions = [7];
        _device.Quirks.LongestAnsweredRead = ignoresMarker ? 1 : 125;
        _rig.Start().RunFor(5);

        for (var loss = 0; loss < 10; loss++)
        {
            _rig.Bus.Faults.Once(loss % 2 == 0 ? Fault.LostRequest : Fault.LateReply);
            _rig.RunFor(7);
        }

        AssertAlwaysRight(0, 10, 20);
        Assert.Equal([3], _device.Requests.Select(request => request.Function).Distinct());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(300)]
    public void A_device_that_dozes_connects_within_a_minute_however_long_it_was_away(int secondsAway)
    {
        Arrange([0]);
        _device.Quirks.DozesAfter = TimeSpan.FromSeconds(0.8);
        _rig.Bus.Remove(_device);
        _rig.Start().RunFor(secondsAway);

        _rig.Bus.Add(_device);

        _rig.RunUntil(() => _rig["t0"].IsGood, TimeSpan.FromMinutes(1));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(300)]
    public void A_device_that_misses_the_request_after_a_dead_neighbours_connects(int secondsAway)
    {
        _rig = new PlantRig(
            """
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu" } },
              "Devices": { "dead": { "Line": "bus", "Address": 1, "Profile": "own" },
                "alive": { "Line": "bus", "Address": 2, "Profile": "own" } } }
            """,
            ("own", Profile([0], ""))
        );
        _device = new TableDevice(2, _rig.Time) { Quirks = { AwaitsNeighbourFor = TimeSpan.FromSeconds(1) } };
        _device.Holding[0] = 0;
        _rig.Start().RunFor(secondsAway);

        _rig.Bus.Add(_device);

        _rig.RunUntil(() => _rig["alive/t0"].IsGood, TimeSpan.FromMinutes(1));
    }

    [Fact]
    public void A_device_that_a_dead_neighbours_probe_puts_out_of_step_stays_online_at_a_short_timeout()
    {
        _rig = new PlantRig(
            """
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu", "TimeoutMs": 300 } },
              "Devices": { "alive": { "Line": "bus", "Address": 1, "Profile": "own" },
                "dead": { "Line": "bus", "Address": 2, "Profile": "own" } } }
            """,
            ("own", Profile([0], ""))
        );
        _device = _rig.Bus.Add(new TableDevice(1, _rig.Time));
        _device.Holding[0] = 0;
        _rig.Start().RunFor(60);

        _device.Quirks.ResynchronisesAfter = TimeSpan.FromMilliseconds(500);
        _rig.RunFor(600);

        Assert.Equal(["alive online"], _rig.Published.Changes.Where(change => change.Contains("alive")));
    }

    [Fact]
    public void A_device_that_dies_costs_its_repeats_and_then_one_timeout_for_each_probe()
    {
        const int Tries = 3;
        const int ProbesInFirstMinute = 5;
        Arrange([0, 1, 2]);
        _rig.Start().RunFor(30);
        var counters = _rig.Plant.Lines[0].Counters;
        var busyBefore = counters.BusyTime;

        _rig.Bus.Remove(_device);
        _rig.RunFor(60);

        var timeoutsLost = (counters.BusyTime - busyBefore) / _rig.Site.Lines[0].Timeout;
        Assert.Equal(Tries + ProbesInFirstMinute, timeoutsLost, tolerance: 0.4);
    }

    [Theory]
    [InlineData(70)]
    [InlineData(130)]
    [InlineData(480)]
    public void A_slow_device_is_found_by_a_doubled_probe(int milliseconds)
    {
        Arrange([0, 10]);
        _rig.Bus.ResponseDelay = TimeSpan.FromMilliseconds(milliseconds);
        _rig.Bus.Remove(_device);
        _rig.Start().RunFor(300);

        _rig.Bus.Add(_device);

        _rig.RunUntil(() => _rig["t10"].IsGood, TimeSpan.FromMinutes(1));
        Assert.Equal([TagValue.Of(0), TagValue.Of(10)], new[] { _rig["t0"].Value, _rig["t10"].Value });
    }

    [Theory]
    [InlineData("count", "byte count is 0")]
    [InlineData("registers", "32-bit")]
    [InlineData("unit", "from unit 0, not 1")]
    public void The_log_names_what_is_odd_about_a_sound_reply(string oddity, string cause)
    {
        Arrange([1]);
        _device.Quirks.HasWideByteCount = oddity == "count";
        _device.Quirks.HasWideRegisters = oddity == "registers";
        _device.Quirks.RepliesAsUnit = oddity == "unit" ? (byte)0 : null;

        _rig.Start().RunFor(5);

        Assert.Contains(cause, Assert.Single(_rig.Log.Lines, line => line.Contains("offline")));
    }

    private static string Profile(IEnumerable<int> addresses, string moreTags)
    {
        var tags = string.Join(',', addresses.Select(n => $$""" "t{{n}}": { "address": {{n}} } """));
        return $$"""
            { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" },
              "tags": { {{moreTags}} {{tags}} } }
            """;
    }

    private long Timeouts() => _rig.Plant.Lines[0].Counters.Timeouts;

    private void AssertAlwaysRight(params int[] addresses)
    {
        foreach (var address in addresses)
        {
            var history = _rig.Published.History($"t{address}").SkipWhile(reading => reading.Reason == "waiting");
            Assert.Equal([Reading.Good(TagValue.Of(address))], history);
        }
    }

    private PlantRig Arrange(IEnumerable<int> addresses, string moreTags = "")
    {
        _rig = PlantRig.For(Profile(addresses, moreTags));
        _device = _rig.Bus.Add(new TableDevice(1, _rig.Time));
        _device.Holding.Set(0, [.. Enumerable.Range(0, 200).Select(n => (ushort)n)]);
        return _rig;
    }
}
