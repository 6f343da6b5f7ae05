using System.Globalization;
using System.Net;
using Gateway.Engine;
using Gateway.Engine.Devices;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Web.Tests;

public sealed class MonitoringTests
{
    [Fact]
    public async Task Promtool_accepts_the_metrics_and_they_agree_with_the_wire()
    {
        await using var rig = await WebRig.Start();
        rig.Guard.Send("tank/mode", "\"auto\"");
        rig.Guard.Send("tank/mode", "\"fly\"");
        rig.Guard.RunFor(4);
        rig.BrokerFault = "It refuses.";

        var text = await rig.Client.GetStringAsync("metrics");
        using var promtool = new ChildProcess("promtool", ["check", "metrics"]);
        await promtool.Input.WriteAsync(text);
        promtool.Input.Close();
        Assert.Equal(new ProgramRun(0, "", ""), await promtool.WaitForExit());

        var samples = text.Split('\n')
            .Where(line => line is [not '#', ..])
            .Select(line => line.Split(' '))
            .ToDictionary(
                parts => parts[0].Replace('"', '\''),
                parts => double.Parse(parts[1], CultureInfo.InvariantCulture)
            );
        var requests = rig.Plant.Bus.RequestCount;
        var replies = rig.Plant.Bus.Transcript.Count(frame => !frame.IsRequest);
        Assert.Equal(requests, samples["gateway_line_requests_total{line='bus'}"]);
        Assert.Equal(
            rig.Plant.Bus.Transcript.Count(frame => frame.IsRequest && frame.Bytes[0] == 2),
            samples["gateway_line_timeouts_total{line='bus'}"]
        );
        Assert.Equal(replies, samples["gateway_line_reply_seconds_count{line='bus'}"]);
        Assert.Equal(replies, samples["gateway_line_reply_seconds_bucket{line='bus',le='0.1'}"]);
        Assert.InRange(samples["gateway_line_reply_seconds_bucket{line='bus',le='0.01'}"], 1, replies - 1);
        Assert.InRange(samples["gateway_line_load_ratio{line='bus'}"], 0.05, 0.9);
        Assert.Equal(
            (1, 1, 0),
            (
                samples["gateway_commands_total{status='done'}"],
                samples["gateway_commands_total{status='rejected'}"],
                samples["gateway_commands_total{status='unknown'}"]
            )
        );
        Assert.Equal(
            (1, 0, 0),
            (
                samples["gateway_devices_online"],
                samples["gateway_device_up{device='dead',line='bus'}"],
                samples["gateway_broker_connected"]
            )
        );
        Assert.Equal(rig.Journal.Outbox.Backlog, samples["gateway_backlog_messages"]);
        Assert.Equal(3000, samples["gateway_uplink_sent_bytes_total"]);
        Assert.Equal(40, samples["gateway_uplink_received_bytes_total"]);
    }

    [Fact]
    public async Task A_hung_disk_fails_the_check_until_it_answers_again()
    {
        await using var rig = await WebRig.Start();
        using (HungDisk.Under(rig.Journal))
        {
            rig.Plant.Time.Advance(TimeSpan.FromSeconds(2));

            Assert.Equal("failing: store, devices", await Health(rig, HttpStatusCode.ServiceUnavailable));
            Assert.Contains("\ngateway_disk_answering 0\n", await rig.Client.GetStringAsync("metrics"));
            Assert.Contains("The disk does not answer", (await rig.Get("api/status")).Text("health"));
            var audit = await rig.Get("api/audit", HttpStatusCode.ServiceUnavailable);
            Assert.StartsWith("The disk does not answer", audit.Text("error"));
        }

        Assert.Equal("degraded: devices", await Health(rig, HttpStatusCode.OK));
        Assert.Contains("\ngateway_disk_answering 1\n", await rig.Client.GetStringAsync("metrics"));
        await rig.Get("api/audit");
    }

    [Fact]
    public async Task Health_lists_the_fault_of_a_way_out_that_it_has_never_heard_of()
    {
        await using var rig = await WebRig.Start(wayOutFaults: [new WayOutFault("teleprinter", "It has no paper.")]);

        Assert.Equal("degraded: teleprinter, devices", await Health(rig, HttpStatusCode.OK));
    }

    [Fact]
    public async Task What_is_down_outside_the_gateway_degrades_it_without_failing_the_check()
    {
        await using var rig = await WebRig.Start();
        rig.BrokerFault = "It refuses.";
        Assert.Equal("degraded: broker, devices", await Health(rig, HttpStatusCode.OK));

        rig.BrokerFault = null;
        rig.Plant.Bus.Add(new Simulator.TableDevice(2, rig.Plant.Time)).Holding.Fill(0, 800);
        rig.Guard.RunUntil(() => rig.Plant.Plant.Devices.All(device => device.Status.IsOnline));
        Assert.Equal("ok: ", await Health(rig, HttpStatusCode.OK));
    }

    [Fact]
    public async Task A_hung_line_fails_the_check_until_it_moves_again()
    {
        await using var rig = await WebRig.Start();
        rig.Plant.Time.Advance(TimeSpan.FromSeconds(30));
        Assert.Equal("failing: line bus, devices", await Health(rig, HttpStatusCode.ServiceUnavailable));
        Assert.Equal("hung", (await rig.Get("api/status")).List("lines")[0].Text("state"));
        Assert.Contains("\ngateway_healthy 0\n", await rig.Client.GetStringAsync("metrics"));

        rig.Guard.RunFor(1);
        Assert.Equal("degraded: devices", await Health(rig, HttpStatusCode.OK));
    }

    [Fact]
    [Trait("FieldFault", "An exception ends a polling loop")]
    public async Task An_error_that_a_loop_survived_fails_the_check_for_two_minutes()
    {
        await using var rig = await WebRig.Start();
        rig.Plant.Plant.Observe(new BrokenObserver());
        rig.Tank.Holding.Set(0, 1);
        rig.Guard.RunUntil(() => rig.Plant.Plant.Lines[0].Faults > 0);
        Assert.Equal("failing: line bus, devices", await Health(rig, HttpStatusCode.ServiceUnavailable));

        rig.Guard.RunFor(115);
        await Health(rig, HttpStatusCode.ServiceUnavailable);
        rig.Guard.RunFor(10);
        Assert.Equal("degraded: devices", await Health(rig, HttpStatusCode.OK));
    }

    [Fact]
    public async Task A_store_that_cannot_be_opened_fails_the_check()
    {
        await using var rig = await WebRig.Start(prepareData: folder =>
            Directory.CreateDirectory(Path.Combine(folder, "outbox.db"))
        );

        Assert.Equal("failing: store, devices", await Health(rig, HttpStatusCode.ServiceUnavailable));
    }

    [Fact]
    public async Task An_audit_that_cannot_be_written_fails_the_check_and_its_route_says_why()
    {
        await using var rig = await WebRig.Start();
        Assert.True(rig.Guard.Sql("DROP TABLE attempts"));
        rig.Guard.Send("tank/mode", "\"auto\"");

        Assert.Equal("failing: audit, devices", await Health(rig, HttpStatusCode.ServiceUnavailable));
        Assert.Contains("attempts", (await rig.Get("api/audit", HttpStatusCode.ServiceUnavailable)).Text("error"));
    }

    private static async Task<string> Health(WebRig rig, HttpStatusCode expected)
    {
        var health = await rig.Get("healthz", expected);
        return $"{health.Text("status")}: "
            + $"{string.Join(", ", health.List("problems").Select(problem => problem.Text("part")))}";
    }

    private sealed class BrokenObserver : IPlantObserver
    {
        public void DataChanged(Device device, DateTimeOffset time, ReadOnlySpan<TagChange> changes) =>
            throw new InvalidOperationException("Broken.");
    }
}
