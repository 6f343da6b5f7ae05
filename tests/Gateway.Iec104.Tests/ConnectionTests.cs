using Gateway.Testing;
using static Gateway.Testing.ScadaRequests;

namespace Gateway.Iec104.Tests;

public sealed class ConnectionTests
{
    private const string TwoGroups = """
        "RedundancyGroups": { "main": ["127.0.0.1", "127.0.0.2"], "backup": ["127.0.0.3"] },
        """;

    public static TheoryData<byte[], string> Offences =>
        new()
        {
            { "GET / HTTP/1.1"u8.ToArray(), "not an IEC 104 frame" },
            { ScadaClient.Frame(sendNumber: 1, receiveNumber: 0, Interrogation()), "wrong sequence number" },
            { ScadaClient.Acknowledgement(receiveNumber: 5), "not awaiting one" },
            { ScadaClient.Frame(sendNumber: 0, receiveNumber: 0, Interrogation()[..5]), "shorter than its header" },
        };

    [Fact]
    public void Nothing_is_sent_or_executed_before_STARTDT()
    {
        using var rig = new ServerRig();
        var scada = rig.Connect();
        rig.PassLevels(1);

        scada.Command(SingleCommand(Ioa.SetFan, on: true));

        Assert.Empty(scada.Received);
        Assert.Empty(rig.Pump.Writes);
        Assert.Equal("it sent an ASDU without STARTDT", scada.Session!.CloseReason);
    }

    [Fact]
    public void STOPDT_is_confirmed_after_the_last_acknowledgement_and_STARTDT_goes_on_from_there()
    {
        using var rig = new ServerRig();
        var scada = rig.Start();
        scada.StopAcknowledging();
        rig.PassLevels(1);
        scada.Client.Send(ScadaControl.Stop);
        rig.PassLevels(2);
        Assert.Equal([ScadaControl.Started], scada.Client.Controls);

        scada.Client.Acknowledge();
        rig.PassLevels(3);
        Assert.Equal([ScadaControl.Started, ScadaControl.Stopped], scada.Client.Controls);
        Assert.Equal([1], scada.ChangesAt(Ioa.Level));

        scada.Start();
        Assert.Equal([1, 2, 3], scada.ChangesAt(Ioa.Level));
    }

    [Fact]
    public void At_most_k_frames_go_unacknowledged_and_t1_then_closes_the_connection()
    {
        using var rig = new ServerRig(""" "K": 3, "T1Ms": 12000, """);
        var scada = rig.Start();
        scada.StopAcknowledging();
        rig.PublishSpeeds(1, 1000);

        rig.RunFor(11.5);
        Assert.Equal(3, scada.Client.Received);
        Assert.True(scada.IsOpen);

        rig.RunFor(1);
        Assert.Contains("within t1", scada.Session!.CloseReason);
    }

    [Fact]
    public void A_silent_connection_is_tested_after_t3_and_closed_if_that_goes_unanswered()
    {
        using var rig = new ServerRig();
        var standby = rig.Connect();
        var dead = rig.Connect();
        dead.Client.AnswersTests = false;
        standby.Client.Send(ScadaControl.Test);

        rig.RunFor(36);

        Assert.Equal([ScadaControl.Tested, ScadaControl.Test], standby.Client.Controls);
        Assert.True(standby.IsOpen);
        Assert.Contains("TESTFR", dead.Session!.CloseReason);
    }

    [Fact]
    public void Requests_that_get_no_answer_yet_are_acknowledged_by_w_and_t2()
    {
        using var rig = new ServerRig(""" "W": 2, "T2Ms": 1000, """);
        var scada = rig.Start();
        rig.Plant.Bus.Remove(rig.Pump);
        scada.Ask(Setpoint(Ioa.SetSpeed, 10));
        Assert.Equal(0, scada.Client.AcknowledgedByServer);

        scada.Ask(Setpoint(Ioa.SetSpeed, 20));
        Assert.Equal(2, scada.Client.AcknowledgedByServer);

        scada.Client.Send(Setpoint(Ioa.SetSpeed, 30));
        rig.Plant.Time.Advance(TimeSpan.FromSeconds(1));
        rig.Settle();
        Assert.Equal(3, scada.Client.AcknowledgedByServer);
    }

    [Fact]
    public void Sequence_numbers_wrap_in_both_directions()
    {
        const int Requests = 33_000;
        using var rig = new ServerRig();
        var scada = rig.Start();
        for (var i = 0; i < Requests; i++)
        {
            scada.Client.Send(Test(rig.Now));
            scada.TakeFrames();
        }

        Assert.Equal(Requests, scada.Client.Received);
        Assert.Equal(Requests - 32768, scada.Client.AcknowledgedByServer);
    }

    [Theory]
    [MemberData(nameof(Offences))]
    public void A_breach_of_the_protocol_closes_the_connection_and_names_the_cause(byte[] bytes, string cause)
    {
        using var rig = new ServerRig();
        var scada = rig.Start();

        scada.Transmit(bytes);

        Assert.Contains(cause, scada.Session!.CloseReason);
    }

    [Fact]
    public void Without_groups_every_started_client_gets_every_change_at_its_own_pace()
    {
        using var rig = new ServerRig(""" "K": 2, """);
        var quick = rig.Start();
        var slow = rig.Start();
        slow.StopAcknowledging();
        rig.PassLevels(1, 2, 3, 4);

        slow.Client.Window = 1;
        slow.Client.Acknowledge();
        rig.Settle();

        Assert.Equal([1, 2, 3, 4], quick.ChangesAt(Ioa.Level));
        Assert.Equal([1, 2, 3, 4], slow.ChangesAt(Ioa.Level));
    }

    [Fact]
    public void STARTDT_on_a_redundant_connection_takes_over_with_what_was_not_acknowledged()
    {
        using var rig = new ServerRig(TwoGroups);
        var first = rig.Start();
        var second = rig.Connect("127.0.0.2");
        rig.PassLevels(1);
        first.StopAcknowledging();
        rig.PassLevels(2, 3);

        second.Start();

        Assert.Equal([2, 3], second.ChangesAt(Ioa.Level));
        Assert.Contains("taken over group main", first.Session!.CloseReason);
    }

    [Fact]
    public void Each_group_has_its_own_backlog_and_a_client_outside_them_takes_none()
    {
        using var rig = new ServerRig(TwoGroups);
        rig.PassLevels(1);
        var main = rig.Start();
        var laptop = rig.Start("127.0.0.9");
        rig.PassLevels(2);
        Assert.Contains("backup has no started connection", Assert.Single(rig.Outstation.Faults).Message);

        var backup = rig.Start("127.0.0.3");

        Assert.Equal([1, 2], main.ChangesAt(Ioa.Level));
        Assert.Equal([1, 2], backup.ChangesAt(Ioa.Level));
        Assert.Equal([2], laptop.ChangesAt(Ioa.Level));
        Assert.Empty(rig.Outstation.Faults);
    }

    [Fact]
    public void Only_listed_clients_connect_and_a_reload_closes_only_those_that_it_unlists()
    {
        using var rig = new ServerRig(""" "Readers": ["127.0.0.2"], """);
        var writer = rig.Start();
        var reader = rig.Start("127.0.0.2");
        Assert.Null(rig.Connect("127.0.0.3").Session);

        rig.Outstation.Apply(rig.Read(""" "Readers": [], """));

        Assert.True(writer.IsOpen);
        Assert.False(reader.IsOpen);
    }

    [Fact]
    public void At_the_limit_a_connection_that_is_not_started_makes_room_and_a_started_one_never_does()
    {
        using var rig = new ServerRig(""" "MaxConnections": 2, """);
        var started = rig.Start();
        var idle = rig.Connect();

        rig.Start();

        Assert.False(idle.IsOpen);
        Assert.Null(rig.Connect().Session);
        Assert.True(started.IsOpen);
    }
}
