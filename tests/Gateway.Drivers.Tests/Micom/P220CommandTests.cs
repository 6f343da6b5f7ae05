using Gateway.Model;
using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Micom;

public sealed class P220CommandTests
{
    [Theory]
    [InlineData("unlatch_trip", "unlatch", P220Command.Unlatch)]
    [InlineData("acknowledge_alarms", "acknowledge", P220Command.AcknowledgeAlarms)]
    [InlineData("trip", "trip", P220Command.Trip)]
    [InlineData("close", "close", P220Command.Close)]
    [InlineData("emergency_start", "start", P220Command.EmergencyStart)]
    [InlineData("switch_setting_group", "switch", P220Command.ChangeGroup)]
    [InlineData("order_1", "operate", P220Command.Order1)]
    [InlineData("order_2", "operate", P220Command.Order2)]
    [InlineData("record_disturbance", "record", P220Command.RecordDisturbance)]
    [InlineData("enter_maintenance", "enter", P220Command.EnterMaintenance)]
    [InlineData("leave_maintenance", "leave", P220Command.LeaveMaintenance)]
    [InlineData("acknowledge_ram_error", "acknowledge", P220Command.AcknowledgeRamError)]
    public void A_command_carries_bit_12_and_its_own_bit_only(string tag, string value, P220Command command)
    {
        using var rig = new P220Rig().Start();

        Assert.Equal(WriteStatus.Done, rig.Gateway.Write(tag, TagValue.Of(value)).Status);
        rig.Gateway.RunFor(3);

        Assert.Equal(P220Word.KeepRecords | (1 << (int)command), rig.CommandWords[0]);
        Assert.All(rig.CommandWords.Skip(1), word =>
            Assert.True((word ^ P220Word.KeepRecords) is 0 or P220Word.AcknowledgeEvent or P220Word.AcknowledgeFault)
        );
        Assert.Equal([command], rig.Relay.Operated);
    }

    [Fact]
    public void A_trip_whose_reply_is_lost_is_unknown_and_not_repeated()
    {
        using var rig = new P220Rig().Start();
        rig.Gateway.Bus.Faults.Once(Fault.LostReply, frame => frame[1] == Function.WriteRegister);

        Assert.Equal(WriteStatus.Unknown, rig.Gateway.Write("trip", TagValue.Of("trip")).Status);
        rig.Gateway.RunFor(10);

        Assert.Equal([P220Command.Trip], rig.Relay.Operated);
    }

    [Fact]
    public void A_withdrawn_permit_sends_nothing()
    {
        using var rig = new P220Rig().Start();

        Assert.Equal(
            WriteStatus.NotSent,
            rig.Gateway.Write("close", TagValue.Of("close"), lastCheck: () => false).Status
        );
        Assert.Empty(rig.Port.Writes);
    }

    [Fact]
    public void Two_commands_in_one_word_are_refused()
    {
        using var rig = new P220Rig().Start();

        Assert.Equal(WriteStatus.NotSent, rig.Gateway.WriteTogether(("trip", 1), ("close", 1)).Status);
        Assert.Empty(rig.Port.Writes);
    }

    [Theory]
    [InlineData("group_1_full_load_current", 0.85, 0x0202, 85)]
    [InlineData("group_2_short_circuit_delay", 0.25, 0x0312, 25)]
    [InlineData("group_2_rtd_6_trip_threshold", 155, 0x037C, 155)]
    [InlineData("group_1_thermistor_2_threshold", 3300, 0x0281, 33)]
    [InlineData("equation_d_reset_delay", 1.5, 0x01F7, 15)]
    [InlineData("relays_for_external_4", 5, 0x019E, 5)]
    [InlineData("equations_for_external_4", 9, 0x01C3, 9)]
    public void A_setting_is_written_and_its_event_names_it(string tag, double value, int address, int raw)
    {
        using var rig = new P220Rig().Start();

        Assert.Equal(WriteStatus.Done, rig.Gateway.Write(tag, TagValue.Of(value)).Status);
        rig.Gateway.RunFor(2);

        Assert.Equal(raw, rig.Relay.Memory[address]);
        Assert.Equal(tag, (string?)Assert.Single(rig.Events("event")).Fields["setting"]);
    }

    [Fact]
    public void A_trip_assignment_keeps_its_neighbours()
    {
        using var rig = new P220Rig().Start();
        rig.Relay.Memory[P220At.TripAssignment] = 0x4001;

        Assert.Equal(WriteStatus.Done, rig.Gateway.Write("trip_on_thermal_overload", TagValue.Of(true)).Status);
        Assert.Equal(0x4021, rig.Relay.Memory[P220At.TripAssignment]);
    }

    [Fact]
    public void Nothing_that_cuts_the_link_is_writable()
    {
        using var rig = new P220Rig();

        Assert.DoesNotContain(rig.Gateway.Start().Device.Tags, tag =>
            tag.Write?.Layout.Address is (>= 0x0100 and <= 0x0103) or (>= 0x0130 and <= 0x0145)
        );
    }
}
