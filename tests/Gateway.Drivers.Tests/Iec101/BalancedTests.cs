using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Drivers.Tests.Iec101;

public sealed class BalancedTests : IDisposable
{
    private const string Balanced = """ "Balanced": true """;
    private static readonly TagValue Start = TagValue.Of(true);
    private static readonly TagValue Stop = TagValue.Of(false);
    private readonly PlantRig _rig = PlantRig.For(StationRig.Profile, "iec101", line: Balanced);
    private readonly Iec101Station _station;
    private readonly BalancedStation _link;

    public BalancedTests()
    {
        _station = StationRig.Fill(new Iec101Station(1, _rig.Time));
        _link = _rig.Bus.Add(new BalancedStation(_station, _rig.Time));
    }

    private IEnumerable<string> EventKinds => _rig.Journal.Events.Select(item => item.Kind);

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void Values_changes_and_commands_pass(bool answersResetWithReset, bool lacksTest)
    {
        _link.AnswersResetWithReset = answersResetWithReset;
        _link.LacksTest = lacksTest;
        Assert.Equal("true, off, -3, -250, 230.1, 49.14, 2147483649, 123456", _rig.Start().RunFor(10).Values());

        _station.Report(6, PointKind.Float, 50);
        Assert.Equal("50", _rig.RunFor(0.3)["frequency"].Show());
        Assert.Equal(WriteOutcome.Done, _rig.Write("breaker", TagValue.Of("on")));
        Assert.Equal("on", _rig.RunFor(1)["breaker"].Show());
        Assert.Empty(EventKinds);
    }

    [Fact]
    public void A_quiet_station_stays_good_on_fewer_bytes_than_polls_would_take()
    {
        _rig.Start().RunFor(300);
        using var polled = StationRig.Make(out _).Start().RunFor(300);
        Assert.DoesNotContain(_rig.Published.History("frequency"), reading => reading.Reason == Reasons.Stale);
        Assert.True(_rig["frequency"].IsGood);
        Assert.InRange(BytesOf(_rig), 1, BytesOf(polled));
    }

    [Fact]
    public void A_link_without_a_living_application_keeps_nothing_good()
    {
        _rig.Start().RunFor(5);
        _station.IsApplicationDead = true;
        Assert.False(_rig.RunFor(23)["frequency"].IsGood);
        Assert.True(_rig.Device.Status.IsOnline);
    }

    [Fact]
    public void Nothing_is_good_behind_a_long_backlog_and_all_is_afterwards()
    {
        _rig.Start().RunFor(5);
        for (var i = 0; i < 1500; i++)
        {
            _station.Report(1, PointKind.Single, i & 1, tag: TimeTag.Long);
        }

        _rig.RunUntil(() => _station.Waiting < 100);
        Assert.False(_rig["frequency"].IsGood);
        Assert.Equal("49.14", _rig.RunUntil(() => _station.Waiting == 0).RunFor(3)["frequency"].Show());
    }

    [Fact]
    public void With_frames_lost_each_change_comes_once_and_in_order()
    {
        _rig.Start().RunFor(5).Published.Data.Clear();
        _rig.Bus.Faults.SetRate(Fault.LostReply, 0.04);
        _rig.Bus.Faults.SetRate(Fault.LostRequest, 0.04);
        for (var i = 0; i < 200; i++)
        {
            _station.Report(7, PointKind.Bitstring, i);
            _rig.RunFor(0.5);
        }

        var values = _rig.RunFor(5).Published.History("flags").Select(reading => reading.Show());
        Assert.Equal(Enumerable.Range(0, 200).Select(i => $"{i}"), values);
    }

    [Fact]
    public void A_restart_is_announced_and_followed_by_an_interrogation()
    {
        _rig.Start().RunFor(5);
        _station.Set(6, PointKind.Float, 51);
        _link.Restart();
        Assert.Equal("51", _rig.RunFor(3)["frequency"].Show());
        Assert.Equal(["gap", "restart"], EventKinds);
    }

    [Fact]
    public void A_command_is_not_repeated_to_a_station_that_has_restarted()
    {
        _rig.Start().RunFor(5);
        _link.IsMute = true;
        _rig.Bus.Traffic += frame =>
        {
            if (frame.IsRequest && StationRig.Carries(frame.Bytes, Asdus.SingleCommand))
            {
                _rig.Time.CreateTimer(
                    _ => RestartAudibly(),
                    null,
                    TimeSpan.FromMilliseconds(100),
                    Timeout.InfiniteTimeSpan
                );
            }
        };

        Assert.Equal(WriteStatus.Unknown, _rig.Write("running", Start).Status);
        Assert.Single(_rig.RunFor(10).Sent(Asdus.SingleCommand));
    }

    [Fact]
    public void A_command_is_not_repeated_once_it_has_expired()
    {
        _rig.Start().RunFor(5);
        _link.IsMute = true;
        var checks = 0;
        Assert.Equal(WriteStatus.Unknown, _rig.Write("running", Start, () => ++checks == 1).Status);
        Assert.Single(_rig.RunFor(10).Sent(Asdus.SingleCommand));
    }

    [Fact]
    public void A_stop_goes_out_at_once_even_behind_a_backlog()
    {
        _rig.Start().RunFor(5);
        for (var i = 0; i < 500; i++)
        {
            _station.Report(6, PointKind.Float, i);
        }

        var askedAt = _rig.RunFor(1).Bus.Now;
        _rig.Write("running", Stop);
        var sent = _rig.Bus.Transcript.Single(frame =>
            frame.IsRequest && StationRig.Carries(frame.Bytes, Asdus.SingleCommand)
        );
        Assert.InRange((sent.At - askedAt).TotalMilliseconds, 0, 100);
    }

    [Fact]
    public void A_stop_reaches_a_station_that_cannot_be_heard()
    {
        _rig.Start().RunFor(5);
        _link.IsMute = true;
        _rig.RunUntil(() => !_rig.Device.Status.IsOnline, TimeSpan.FromSeconds(5));
        Assert.Equal(WriteStatus.Unknown, _rig.Write("running", Stop).Status);
        Assert.Single(_station.Commands.Executed);
    }

    [Fact]
    public void An_event_is_not_acknowledged_before_it_is_on_disk()
    {
        _rig.Start().RunFor(5).DiskHangs = true;
        _station.Send(Convert.FromHexString("260103010A00022D008EC820061B070C"));
        _station.Report(6, PointKind.Float, 50);
        _rig.RunFor(1.5);
        Assert.Equal(1, _station.Waiting);

        _rig.DiskHangs = false;
        Assert.Equal("50", _rig.RunFor(3)["frequency"].Show());
        Assert.Equal(["protection"], EventKinds);
    }

    [Fact]
    public void Noise_takes_nothing_down_for_good()
    {
        _rig.Start().RunFor(5).Bus.Babble(true);
        _rig.RunFor(30).Bus.Babble(false);
        Assert.False(_rig["frequency"].IsGood);
        Assert.Equal("49.14", _rig.RunFor(60)["frequency"].Show());
        Assert.Equal(0, _rig.Plant.Lines[0].Faults);
    }

    [Fact]
    public void An_unbalanced_station_on_a_balanced_line_is_called_so()
    {
        using var rig = StationRig.Make(out _, line: Balanced).Start().RunFor(15);
        Assert.Contains("seems to use unbalanced transmission", rig.Log.ToString());
    }

    [Fact]
    public void A_balanced_station_on_an_unbalanced_line_is_called_so()
    {
        using var rig = PlantRig.For(StationRig.Profile, "iec101");
        rig.Bus.Add(new BalancedStation(new Iec101Station(1, rig.Time), rig.Time));
        Assert.Contains("seems to use balanced transmission", rig.Start().RunFor(15).Log.ToString());
    }

    [Fact]
    public void Only_IEC_101_can_be_balanced()
    {
        var error = Assert.Throws<InvalidOperationException>(() =>
            PlantRig.For("micom-p220-iec103", "iec103", line: Balanced)
        );
        Assert.Contains("Only an iec101 line can be balanced", error.Message);
    }

    private static int BytesOf(PlantRig rig) => rig.Bus.Transcript.Sum(frame => frame.Bytes.Length);

    private void RestartAudibly()
    {
        _link.IsMute = false;
        _link.Restart();
    }
}
