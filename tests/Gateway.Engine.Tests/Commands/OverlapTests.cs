using Gateway.Drivers.Modbus;
using Gateway.Engine.Commands;
using Gateway.Engine.Lines;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Commands;

/// <summary>Tags that share a register, and clients that write whole registers.</summary>
public sealed class OverlapTests : IDisposable
{
    private const int Word = 0;
    private const int Control = 2;
    private const int CommandWord = 5;

    // The bits of the register Control.
    private const int Run = 1;
    private const int Lamp = 2;
    private const int Horn = 4;
    private const int Heater = 8;
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": {
            "word":    { "address": 0, "write": { "max": 255, "stop": [0] } },
            "start":   { "address": 0, "type": "bool", "bit": 0, "write": { "when": "ok" } },
            "close":   { "address": 0, "type": "bool", "bit": 1, "write": { "select": true } },
            "prime":   { "address": 0, "type": "bool", "bit": 2, "write": { "minIntervalMs": 60000 } },
            "gear":    { "address": 0, "bit": 4, "bits": 3, "write": { "max": 5 } },
            "high":    { "address": 0, "type": "bool", "bit": 8, "write": {} },
            "ok":      { "address": 1, "type": "bool" },
            "run":     { "address": 2, "type": "bool", "bit": 0, "write": { "when": "ok", "stop": [false] } },
            "lamp":    { "address": 2, "type": "bool", "bit": 1, "write": {} },
            "horn":    { "address": 2, "type": "bool", "bit": 2, "write": {} },
            "heater":  { "address": 2, "type": "bool", "bit": 3, "write": { "when": "ok" } },
            "open":    { "address": 3, "poll": "never", "enum": { "1": "open" }, "write": {} },
            "shut":    { "address": 3, "poll": "never", "enum": { "2": "shut" }, "write": { "when": "ok" } },
            "code":    { "address": 3, "poll": "never", "write": {} },
            "slow":    { "address": 4, "poll": "slow", "write": { "readBack": false } },
            "once":    { "address": 4, "poll": "once", "type": "u8" },
            "demand":  { "address": 4, "poll": "demand", "scale": 2 },
            "pulse":   { "address": 5, "type": "bool", "bit": 0, "poll": "never", "write": {} },
            "enable":  { "address": 5, "type": "bool", "bit": 1, "poll": "never", "write": { "stop": [false] } } } }
        """;

    private const string Settings = """
        "PollMs": 2000,
        "Writable": ["word", "prime", "high", "run", "lamp", "heater", "open", "code", "slow", "pulse", "enable"]
        """;

    private readonly GuardRig _rig;
    private readonly TableDevice _device;

    public OverlapTests()
    {
        var plant = PlantRig.For(Profile, device: Settings);
        _device = plant.Bus.Add(new TableDevice(1, plant.Time));
        _device.Holding.Fill(0, 6);
        _rig = new GuardRig(plant.Start().RunFor(0.5));
    }

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData("word", "1", "interlock", "of start")]
    [InlineData("word", "2", "select_required", "")]
    [InlineData("word", "96", "out_of_range", "word also changes gear")]
    [InlineData("high", "true", "out_of_range", "high also changes word")]
    [InlineData("code", "2", "interlock", "of shut")]
    public void A_write_must_pass_the_rules_of_a_tag_that_it_changes(
        string tag,
        string value,
        string reason,
        string message
    )
    {
        AssertRejected(_rig.Send(tag, value), reason, message);
        AssertRejected(_rig.Send(_rig.Make(tag, value) with { DryRun = true }), reason, message);
    }

    [Fact]
    public void The_rules_of_a_tag_that_keeps_its_value_do_not_apply()
    {
        _device.Holding[Word] = 3;

        Assert.Equal(CommandStatus.Done, _rig.Send("word", "19").Status);
        Assert.Equal(CommandStatus.Done, _rig.Send("open", "\"open\"").Status);
    }

    [Fact]
    public void A_bit_that_was_cleared_since_the_last_poll_is_not_set_past_its_interlock()
    {
        HoldAndPoll(Word, 1);
        _device.Holding[Word] = 0;

        AssertRejected(_rig.Send("word", "17"), "interlock");
    }

    [Fact]
    public void A_selected_word_may_change_a_bit_that_demands_selection()
    {
        var token = _rig.Send(_rig.Make("word", "2") with { Select = true }).Token;

        Assert.Equal(CommandStatus.Done, _rig.Send(_rig.Make("word", "2") with { Token = token }).Status);
    }

    [Fact]
    public void A_least_interval_counts_changes_by_way_of_another_tag_also_across_a_restart()
    {
        Assert.Equal(CommandStatus.Done, _rig.Send("word", "4").Status);

        Assert.Equal("rate_limited", _rig.Send("word", "16").Reason);
        Assert.Equal("rate_limited", _rig.Restart().RunFor(1).Send("prime", "false").Reason);
    }

    [Fact]
    public void A_stop_passes_the_profiles_interlocks_of_the_tags_that_it_changes()
    {
        HoldAndPoll(Word, 1);

        Assert.Equal(CommandStatus.Done, _rig.Send("word", "0").Status);
    }

    [Fact]
    public void Values_that_set_the_same_bit_differently_are_refused()
    {
        CommandedValue[] values = [new("word", TagValue.Of(16)), new("prime", TagValue.Of(true))];

        AssertRejected(_rig.Send(new Command(GuardRig.Source(), "dev", values)), "invalid_value", "overwrites");
    }

    [Fact]
    public void A_permitted_bit_goes_out_as_sent_whatever_the_last_poll_showed()
    {
        HoldAndPoll(Control, Lamp);
        _device.Holding[Control] = Lamp | Run;

        Assert.Equal(CommandStatus.Done, _rig.Send(Raw(Control, 0)).Status);
        Assert.Equal(0, _device.Holding[Control]);
    }

    [Theory]
    [InlineData(Horn, "not_permitted")]
    [InlineData(0x100, "unknown_tag")]
    public void Bits_that_the_client_may_not_write_are_judged_by_what_the_device_holds_now(int bit, string reason)
    {
        _device.Holding[Control] = (ushort)bit;

        AssertRejected(_rig.Send(Raw(Control, Lamp)), reason);
        Assert.Equal(CommandStatus.Done, _rig.Send(Raw(Control, bit | Lamp)).Status);
        Assert.Equal(bit | Lamp, _device.Holding[Control]);
    }

    [Fact]
    public void A_repeated_bit_needs_no_interlock_unless_the_device_has_dropped_it()
    {
        HoldAndPoll(Control, Run);
        Assert.Equal(CommandStatus.Done, _rig.Send(Raw(Control, Run | Lamp)).Status);

        HoldAndPoll(Control, Run);
        _device.Holding[Control] = 0;
        Assert.Equal("interlock", _rig.Send(Raw(Control, Run | Lamp)).Reason);
        Assert.Equal(0, _device.Holding[Control]);
    }

    [Fact]
    public void A_word_that_only_clears_the_run_bit_is_a_stop()
    {
        HoldAndPoll(Control, Run | Heater);
        var waiting = _rig.SubmitAsync(_rig.Make("slow", "5"));

        Assert.Equal(CommandStatus.Done, _rig.Send(Raw(Control, Heater)).Status);
        Assert.Equal("cancelled", _rig.Run(waiting).Reason);
        Assert.Equal(Heater, _device.Holding[Control]);
    }

    [Fact]
    public void A_stop_carries_no_other_bit_past_its_interlock()
    {
        HoldAndPoll(Control, Run | Heater);
        _device.Holding[Control] = Run;

        AssertRejected(_rig.Send(Raw(Control, Heater)), "interlock", "of heater");
    }

    [Fact]
    public void A_stop_carries_no_other_bit_past_the_time_limit()
    {
        HoldAndPoll(Control, Run | Lamp);
        _device.Holding[Control] = Run;
        var stop = _rig.SubmitAsync(Raw(Control, Lamp));
        _rig.Settle();

        _rig.Plant.Time.Advance(TimeSpan.FromSeconds(6));

        AssertRejected(_rig.Run(stop), "expired");
    }

    [Fact]
    public void A_command_of_several_frames_begins_no_further_tag_once_it_has_expired()
    {
        var time = _rig.Plant.Time;
        var command = new Command(
            GuardRig.Source(),
            "dev",
            [new("open", TagValue.Of("open")), new("pulse", TagValue.Of(true))]
        )
        {
            Expires = time.GetUtcNow().AddSeconds(3),
        };
        _device.AfterWrite = _ => _rig.Plant.WallClockOffset = TimeSpan.FromSeconds(4);

        var result = _rig.Send(command);

        Assert.Equal((CommandStatus.Failed, "expired"), (result.Status, result.Reason));
        Assert.Single(_device.Writes);
    }

    [Fact]
    public void A_command_word_that_is_never_read_takes_its_stop()
    {
        Assert.Equal(CommandStatus.Done, _rig.Send(Raw(CommandWord, 0)).Status);
        Assert.Single(_device.Writes);
    }

    [Fact]
    public void A_register_is_read_again_if_other_work_comes_before_its_write()
    {
        const string site = """
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu" } },
              "Devices": { "dev": { "Line": "bus", "Address": 1, "Profile": "own", "PollMs": 60000 },
                           "dead": { "Line": "bus", "Address": 2, "Profile": "own" } } }
            """;
        using var rig = new PlantRig(site, ("own", Profile));
        var device = rig.Bus.Add(new TableDevice(1, rig.Time));
        device.Holding.Fill(0, 6);
        rig.Start().RunFor(5).Bus.ClearTranscript();
        Task? stop = null;
        void StopNeighbourDuringTheRead(object? state)
        {
            if (stop is null && rig.Bus.Transcript.Any(frame => !frame.IsRequest))
            {
                device.Holding[Control] = Horn;
                stop = rig.BeginWrite("dead/word", TagValue.Of(0));
            }
        }

        var pace = TimeSpan.FromMilliseconds(1);
        using var timer = rig.Time.CreateTimer(StopNeighbourDuringTheRead, null, pace, pace);

        Assert.Equal(WriteStatus.Done, rig.Write("lamp", TagValue.Of(true)).Status);
        Assert.Equal(Horn | Lamp, device.Holding[Control]);
    }

    [Fact]
    public void Tags_without_read_back_show_the_new_value_when_the_write_is_done()
    {
        _rig.Plant.Refresh("demand");

        Assert.Equal(CommandStatus.Done, _rig.Send("slow", "7").Status);

        Assert.Equal([7, 7, 14], new[] { "slow", "once", "demand" }.Select(tag => _rig.Plant[tag].Value.AsDouble));
    }

    [Fact]
    public void A_slow_tag_is_stale_after_a_write_without_a_reply_until_it_is_read_again()
    {
        _device.AfterWrite = _ => _rig.Plant.Bus.Faults.SetRate(Fault.LostReply, 1);
        var write = _rig.Plant.BeginWrite("slow", TagValue.Of(7));
        Assert.Equal(WriteStatus.Unknown, _rig.Plant.Run(write).Status);
        _rig.Plant.Bus.Faults.Clear();

        Assert.Equal(Reasons.Stale, _rig.Plant["slow"].Reason);
        Assert.Equal(7, _rig.RunFor(5).Plant["slow"].Value.AsDouble);
    }

    [Fact]
    public void The_cache_of_registers_has_no_value_from_before_a_write()
    {
        var range = new AddressRange(ModbusTable.Holding, Control, 1);
        var cached = new ushort[1];
        Assert.True(_rig.Plant.Device.TryReadRaw(range, cached));

        _rig.Send("lamp", "true");

        Assert.True(!_rig.Plant.Device.TryReadRaw(range, cached) || cached[0] == Lamp);
    }

    [Fact]
    public void Each_overlap_of_a_writable_tag_has_a_warning()
    {
        var site = _rig.Plant.Site;

        var subjects = LineForecast.Of(site.Lines[0], site.Devices).Warnings.Select(text => text.Split('.')[0]);

        Assert.Equal(
            [
                "dev/word overlaps start, close, prime, gear, high",
                "dev/prime overlaps word",
                "dev/high overlaps word",
                "dev/open overlaps code",
                "dev/code overlaps open, shut",
                "dev/slow overlaps the read-only once, demand, which a write changes unchecked",
                "dev/pulse overlaps enable in a register that no tag reads",
                "dev/enable overlaps pulse in a register that no tag reads",
            ],
            subjects
        );
    }

    [Theory]
    [InlineData("cat-emcp3", "modbus-rtu")]
    [InlineData("energopribor-et", "modbus-rtu")]
    [InlineData("irz-esp", "modbus-rtu")]
    [InlineData("micom-p220", "modbus-rtu")]
    [InlineData("micom-p220-iec103", "iec103")]
    [InlineData("vimu-actuator", "modbus-rtu")]
    public void A_built_in_profile_has_no_warning_even_if_every_tag_is_writable(string profile, string protocol)
    {
        using var rig = PlantRig.For(profile, protocol);
        var device = rig.Site.Devices[0];
        var all = device.Profile.Tags.Where(tag => tag.Write is not null).Select(tag => tag.Name).ToHashSet();

        Assert.Empty(OverlapWarnings.For(device with { Writable = all }));
    }

    [Theory]
    [InlineData("iec101", """ "ioa": 5, "type": "single" """)]
    [InlineData("iec103", """ "fun": 160, "inf": 5, "type": "double" """)]
    public void IEC_tags_with_one_command_address_share_their_rules(string protocol, string other)
    {
        var place = protocol == "iec101" ? """ "ioa": 5 """ : """ "fun": 160, "inf": 5 """;
        var profile = $$"""
            { "protocol": "{{protocol}}", "tags": {
                "plain": { {{place}}, "type": "single", "poll": "never", "write": {} },
                "breaker": { {{other}}, "write": { "values": [{{(protocol == "iec101" ? "false" : "\"off\"")}}] } } } }
            """;
        using var rig = new GuardRig(PlantRig.For(profile, protocol, """ "Writable": ["plain"] """).Start());

        Assert.Contains("plain also changes breaker", rig.Send("plain", "true").Message);
        Assert.Equal("device_offline", rig.Send("plain", "false").Reason);
        Assert.Single(OverlapWarnings.For(rig.Plant.Site.Devices[0]));
    }

    private Command Raw(int address, int value)
    {
        var range = new AddressRange(ModbusTable.Holding, address, 1);
        var decoded = RawWrites.Decode(_rig.Plant.Device.Settings, range, [(ushort)value]);
        var values = decoded.Writes.Select(write => new CommandedValue(write.Tag.Name, write.Value));
        return new Command(GuardRig.Source(SourceKind.ModbusTcp), "dev", [.. values]) { Registers = decoded.Registers };
    }

    private void HoldAndPoll(int address, int value)
    {
        _device.Holding[address] = (ushort)value;
        var cached = new ushort[1];
        var range = new AddressRange(ModbusTable.Holding, address, 1);
        _rig.RunUntil(() => _rig.Plant.Device.TryReadRaw(range, cached) && cached[0] == value);
    }

    private void AssertRejected(CommandResult result, string reason, string message = "")
    {
        Assert.Equal((CommandStatus.Rejected, reason), (result.Status, result.Reason));
        Assert.Contains(message, result.Message);
        Assert.Empty(_device.Writes);
    }
}
