using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Micom;

public sealed class P220LogTests
{
    private const int AcknowledgeEvent = P220Word.KeepRecords | P220Word.AcknowledgeEvent;

    [Fact]
    public void An_event_has_its_name_state_and_the_relay_s_time()
    {
        using var rig = new P220Rig("\"TimeZone\": \"Europe/Minsk\"");
        rig.Relay.RaiseEvent(18, 0b010, 0x1A, new DateTime(2025, 7, 8, 13, 5, 19, 250));
        rig.Relay.RaiseEvent(18, 0b101, 0x1A);
        rig.Relay.RaiseEvent(200, 7);

        var events = rig.Start().Events("event");

        Assert.Equal(new DateTimeOffset(2025, 7, 8, 10, 5, 19, 250, TimeSpan.Zero), events[0].SourceTime);
        Assert.Equal(
            [
                """{"code":18,"name":"thermal_overload","address":26,"value":2,"state":"on"}""",
                """{"code":18,"name":"thermal_overload","address":26,"value":5,"state":"off"}""",
                """{"code":200,"name":null,"address":0,"value":7}""",
            ],
            events.Select(one => one.Fields.ToJsonString())
        );
        Assert.Empty(rig.Relay.Events.Waiting);
        Assert.Equal(0, rig.Relay.Events.ConsumedByReading);
    }

    [Fact]
    public void A_change_of_password_is_announced_without_its_value()
    {
        using var rig = new P220Rig();
        rig.Relay.RaiseEvent(4, 0x5A5A, P220At.Password);

        Assert.False(Assert.Single(rig.Start().Events("event")).Fields.ContainsKey("value"));
    }

    [Theory]
    [InlineData(2, "short_circuit", 817.5)]
    [InlineData(3, "earth_fault_1", 10)]
    public void A_fault_is_in_primary_amperes_by_format_F59(int cause, string name, double magnitude)
    {
        using var rig = new P220Rig();
        rig.Relay.Memory[P220At.PhasePrimary] = 100;
        rig.Relay.Memory[P220At.EarthPrimary] = 50;
        rig.Relay.RaiseFault(
            new P220Fault(
                cause,
                Phases: 5,
                Magnitude: 6540,
                CurrentA: 800,
                CurrentB: 400,
                CurrentC: 1601,
                CurrentN: 32700
            )
        );

        var fault = Assert.Single(rig.Start().Events("fault")).Fields;

        Assert.Equal(
            (name, "ac", magnitude),
            ((string?)fault["cause"], (string?)fault["phases"], (double)fault["magnitude"]!)
        );
        Assert.Equal(
            (100, 50, 200.125, 50),
            (
                (double)fault["currentA"]!,
                (double)fault["currentB"]!,
                (double)fault["currentC"]!,
                (double)fault["currentN"]!
            )
        );
        Assert.Empty(rig.Relay.Faults.Waiting);
    }

    [Fact]
    public void Nothing_is_acknowledged_while_the_disk_is_full()
    {
        using var rig = new P220Rig().Start();
        rig.Gateway.Journal.IsFull = true;
        rig.Relay.RaiseEvent(79, 1);
        rig.Gateway.RunFor(10);
        Assert.Single(rig.Relay.Events.Waiting);

        rig.Gateway.Journal.IsFull = false;
        rig.Gateway.RunFor(10);

        Assert.Equal([1], rig.Numbers("event", "value"));
        Assert.Empty(rig.Relay.Events.Waiting);
    }

    [Fact]
    public void A_record_that_is_being_written_is_asked_for_again()
    {
        using var rig = new P220Rig().Start();
        rig.Relay.RaiseEvent(79, 1);
        rig.Port.AnswerBeingWritten(3);

        rig.Gateway.RunFor(6);

        Assert.Equal([1], rig.Numbers("event", "value"));
    }

    [Theory]
    [InlineData(74, 0)]
    [InlineData(90, 1)]
    public void Only_a_log_that_wrapped_yields_a_gap(int raised, int gaps)
    {
        using var rig = new P220Rig();
        rig.Relay.RaiseEvent(79);
        rig.Start();
        for (var value = 1; value <= raised; value++)
        {
            rig.Relay.RaiseEvent(79, value);
        }

        rig.Gateway.RunFor(90);

        Assert.Equal([0, .. Enumerable.Range(1, raised).TakeLast(75)], rig.Numbers("event", "value"));
        Assert.Equal(gaps, rig.Events("gap").Count);
        Assert.Equal(gaps == 1 ? "gap" : "event", rig.Gateway.Journal.Events[1].Kind);
    }

    [Fact]
    public void Faults_that_wrapped_while_the_gateway_was_away_yield_a_gap()
    {
        using var rig = new P220Rig().Start();
        for (var i = 0; i < 7; i++)
        {
            rig.Relay.RaiseFault(new P220Fault(2));
        }

        rig.Start();

        Assert.Equal([3, 4, 5, 6, 7], rig.Numbers("fault", "number"));
        Assert.Equal("faults", (string?)Assert.Single(rig.Events("gap")).Fields["log"]);
    }

    [Fact]
    public void What_another_master_took_is_history_at_first_contact_and_news_after_it()
    {
        using var rig = new P220Rig();
        void RaiseAndTake(int value)
        {
            rig.Relay.RaiseEvent(79, value);
            rig.Port.Process(Hex.Parse(WriteRegister(P220At.CommandWord, AcknowledgeEvent)));
        }

        RaiseAndTake(1);
        rig.Start();
        RaiseAndTake(2);
        rig.Start();

        Assert.Equal([2], rig.Numbers("event", "value"));
    }

    [Fact]
    public void A_record_whose_acknowledgements_get_lost_is_published_once()
    {
        using var rig = new P220Rig().Start();
        rig.Relay.RaiseEvent(79, 1);
        for (var i = 0; i < 5; i++)
        {
            rig.Gateway.Bus.Faults.Once(Fault.LostRequest, frame =>
                IsRequestFor(frame, Function.WriteRegister, P220At.CommandWord, AcknowledgeEvent)
            );
        }

        rig.Gateway.RunUntil(() => rig.Relay.Events.Waiting.Count == 0);

        Assert.Equal(5, rig.Gateway.Bus.Faults.Count(Fault.LostRequest));
        Assert.Equal([1], rig.Numbers("event", "value"));
    }
}
