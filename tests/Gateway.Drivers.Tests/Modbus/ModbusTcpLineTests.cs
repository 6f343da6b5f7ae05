using Gateway.Drivers.Discovery;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Drivers.Tests.Modbus;

/// <summary>Two units behind one Modbus TCP converter, through the real engine.</summary>
public sealed class ModbusTcpLineTests : IDisposable
{
    private const int First = 1;
    private const int Second = 2;
    private readonly PlantRig _rig = new(
        """
        { "Id": "rig",
          "Lines": { "net": { "Port": "tcp://converter:502", "Protocol": "modbus-tcp" } },
          "Devices": { "first": { "Line": "net", "Address": 1, "Profile": "pump" },
                       "second": { "Line": "net", "Address": 2, "Profile": "pump" } } }
        """,
        (
            "pump",
            """
            { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" },
              "tags": { "flow": { "address": 7 }, "speed": { "address": 8, "write": { "min": 0, "max": 1500 } } } }
            """
        )
    );
    private readonly FakeModbusTcpServer _server;

    public ModbusTcpLineTests()
    {
        _server = new FakeModbusTcpServer(_rig.Time);
        _rig.OpenPort = _ => _server.Open();
    }

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData(ExceptionCode.PathUnavailable)]
    [InlineData(ExceptionCode.TargetSilent)]
    public void A_unit_that_the_converter_cannot_reach_goes_offline_alone(ExceptionCode code)
    {
        _rig.Start().RunFor(3);
        _server.OnRequest = request =>
            _server.Send(request.Unit == Second ? request.ReplyWithException((int)code) : _server.Execute(request));

        _rig.RunFor(60);

        Assert.Equal(Reading.Good(TagValue.Of(7)), _rig["first/flow"]);
        Assert.Contains($"exception {(int)code:X2}", _rig.Plant.FindDevice("second")!.Status.Detail);
        Assert.DoesNotContain("first is offline", _rig.Log.ToString());
        Assert.Equal(1, _server.Connections);
    }

    [Theory]
    [InlineData(700)]
    [InlineData(1100)]
    [InlineData(1400)]
    public void A_converter_that_waits_too_long_for_a_dead_unit_does_not_take_the_other_offline(int waitMs)
    {
        _rig.Start().RunFor(3);
        var converterTimeout = TimeSpan.FromMilliseconds(waitMs);
        var busyUntil = _rig.Time.GetUtcNow();
        _server.OnRequest = request =>
        {
            var now = _rig.Time.GetUtcNow();
            var isDead = request.Unit == Second;
            busyUntil = (busyUntil > now ? busyUntil : now) + (isDead ? converterTimeout : TimeSpan.Zero);
            var reply = isDead ? request.ReplyWithException((int)ExceptionCode.TargetSilent) : _server.Execute(request);
            _server.Send(reply, after: busyUntil - now);
        };

        _rig.RunFor(120);

        Assert.Contains("second is offline", _rig.Log.ToString());
        Assert.DoesNotContain("first is offline", _rig.Log.ToString());
    }

    [Fact]
    public void A_device_that_closes_idle_connections_stays_online()
    {
        _rig.Start().RunFor(3);

        for (var i = 0; i < 5; i++)
        {
            _server.Close();
            _rig.RunFor(2);
        }

        Assert.Equal(6, _server.Connections);
        Assert.DoesNotContain("offline", _rig.Log.ToString());
    }

    [Fact]
    public void A_device_that_refuses_connections_is_down_until_it_returns()
    {
        _rig.Start().RunFor(3);
        _server.Refuses = true;
        _server.Close();

        _rig.RunFor(2);
        Assert.Equal(Reasons.PortDown, _rig["first/flow"].Reason);

        _server.Refuses = false;
        _rig.RunUntil(() => _rig["first/flow"].IsGood, limit: TimeSpan.FromSeconds(11));
    }

    [Theory]
    [InlineData(true, WriteStatus.Done)]
    [InlineData(false, WriteStatus.Unknown)]
    public void A_write_whose_connection_breaks_is_read_back_and_not_repeated(bool isExecuted, WriteStatus status)
    {
        _rig.Start().RunFor(3);
        _server.OnRequest = request =>
        {
            if (!request.IsWrite)
            {
                _server.Answer(request);
                return;
            }

            if (isExecuted)
            {
                _server.Execute(request);
            }

            _server.Close();
        };

        var outcome = _rig.Write("first/speed", TagValue.Of(900));
        _rig.RunFor(30);

        Assert.Equal(status, outcome.Status);
        Assert.Single(_server.Requests, request => request.IsWrite);
    }

    [Theory]
    [InlineData(ExceptionCode.PathUnavailable, WriteStatus.Failed)]
    [InlineData(ExceptionCode.TargetSilent, WriteStatus.Unknown)]
    public void Only_exception_0B_leaves_a_write_in_doubt(ExceptionCode code, WriteStatus status)
    {
        _rig.Start().RunFor(3);
        _server.OnRequest = request =>
            _server.Send(request.IsWrite ? request.ReplyWithException((int)code) : _server.Execute(request));

        Assert.Equal(status, _rig.Write("first/speed", TagValue.Of(900)).Status);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(255, 0)]
    public void Only_unit_0_gets_a_warning_for_being_writable_on_a_shared_line(int unit, int warnings)
    {
        _rig.Start();

        _rig.Reload(
            $$"""
            { "Id": "rig",
              "Lines": { "net": { "Port": "tcp://converter:502", "Protocol": "modbus-tcp" } },
              "Devices": { "first": { "Line": "net", "Address": {{unit}}, "Profile": "pump", "Writable": ["speed"] },
                           "second": { "Line": "net", "Address": 2, "Profile": "pump" } } }
            """
        );

        Assert.Equal(warnings, _rig.Site.Warnings.Count(warning => warning.Message.Contains("broadcast")));
    }

    [Fact]
    public void A_scan_lists_the_units_behind_a_converter()
    {
        _server.OnRequest = request =>
        {
            var isThere = request.Unit is First or 40;
            var code = isThere ? ExceptionCode.IllegalAddress : ExceptionCode.TargetSilent;
            _server.Send(request.ReplyWithException((int)code));
        };

        Assert.Equal([First, 40], Scan().Select(device => device.Address));
    }

    [Fact]
    public void A_scan_lists_a_device_that_ignores_the_unit_id_once()
    {
        Assert.True(Assert.Single(Scan()).AnswersAnyUnit);
        Assert.DoesNotContain(_server.Requests, request => request.IsWrite);
    }

    private List<FoundDevice> Scan()
    {
        var plan = new ScanPlan("tcp://converter:502") { Protocols = [LineProtocol.ModbusTcp] };
        using var scanner = new LineScanner(plan, _ => _server.Open(), _rig.Time);
        return [.. scanner.Scan().Select(step => step.Found).OfType<FoundDevice>()];
    }
}
