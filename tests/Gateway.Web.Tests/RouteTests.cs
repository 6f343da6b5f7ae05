using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using Gateway.Model;
using Gateway.Simulator;

namespace Gateway.Web.Tests;

public sealed class RouteTests
{
    [Fact]
    public async Task Status_gives_each_line_with_its_counts_and_its_recent_load()
    {
        await using var rig = await WebRig.Start();
        var counters = rig.Plant.Plant.Lines[0].Counters;
        var before = counters.BusyTime;
        rig.Plant.Bus.Faults.Once(Fault.CorruptReply);
        rig.Guard.RunFor(10);

        var status = await rig.Get("api/status");
        var line = Assert.Single(status.List("lines"));
        Assert.Equal(("rig", "2", "1"), (status.Text("gateway"), status.Text("devices"), status.Text("devicesOnline")));
        Assert.Equal(
            ("bus", "modbus-rtu", "open", "1"),
            (line.Text("name"), line.Text("protocol"), line.Text("state"), line.Text("checksumErrors"))
        );
        Assert.Equal(rig.Plant.Bus.RequestCount, line.GetProperty("requests").GetInt64());
        Assert.Equal(
            (counters.BusyTime - before).TotalSeconds / 10,
            line.GetProperty("load").GetDouble(),
            tolerance: 0.03
        );
        Assert.True(status.GetProperty("backlog").GetInt64() > 0);

        // 3,040 bytes in 10 s.
        Assert.Equal(26.3, status.GetProperty("uplink").GetProperty("megabytesPerDay").GetDouble(), tolerance: 1);

        rig.Plant.Bus.Unplug();
        rig.Guard.RunFor(15);
        line = (await rig.Get("api/status")).List("lines")[0];
        Assert.Equal(("down", "0"), (line.Text("state"), line.Text("load")));
        Assert.NotEmpty(line.Text("cause"));
    }

    [Fact]
    public async Task Offline_devices_come_first_with_the_cause()
    {
        await using var rig = await WebRig.Start();

        var devices = (await rig.Get("api/devices")).List("devices");
        Assert.Equal(
            [("dead", "offline", "no_response"), ("tank", "online", "")],
            devices.Select(device => (device.Text("name"), device.Text("state"), device.Text("reason")))
        );
        Assert.NotEmpty(devices[0].Text("cause"));
        Assert.Equal(("700", "1"), (devices[1].Text("tags"), devices[1].Text("problems")));
    }

    [Fact]
    public async Task A_device_shows_its_drivers_notices()
    {
        await using var rig = await WebRig.Start();

        var tank = (await rig.Get("api/devices")).List("devices")[1];

        Assert.Contains("absent", Assert.Single(tank.List("notices")).GetString(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Tags_have_value_and_quality_and_come_a_page_at_a_time()
    {
        await using var rig = await WebRig.Start();

        var first = await rig.Get("api/tags");
        var level = first.List("tags")[0];
        Assert.Equal(("1400", 100), (first.Text("total"), first.List("tags").Count));
        Assert.Equal(
            ("25.4", "m", "good", WebRig.Markup),
            (level.Text("value"), level.Text("unit"), level.Text("quality"), level.Text("label"))
        );
        Assert.DoesNotContain("<", level.GetRawText());

        var across = (await rig.Get("api/tags?offset=699&limit=2")).List("tags");
        Assert.Equal(["tank", "dead"], across.Select(tag => tag.Text("device")));
        Assert.Equal(
            (JsonValueKind.Null, "bad", "no_response"),
            (across[1].GetProperty("value").ValueKind, across[1].Text("quality"), across[1].Text("reason"))
        );
        Assert.Empty((await rig.Get("api/tags?offset=2147483647")).List("tags"));
    }

    [Theory]
    [InlineData("q=LEVEL", "tank/level dead/level")]
    [InlineData("q=tank/lev", "tank/level")]
    [InlineData("q=уровень&device=dead", "dead/level")]
    [InlineData("q=meter+tank+total", "tank/energy")]
    [InlineData("device=tank&problems=true", "tank/absent")]
    [InlineData("q=.*", "")]
    public async Task A_search_finds_tags_by_device_name_and_label(string query, string expected)
    {
        await using var rig = await WebRig.Start();

        Assert.Equal(
            expected,
            string.Join(
                ' ',
                (await rig.Get($"api/tags?{query}"))
                    .List("tags")
                    .Select(tag => $"{tag.Text("device")}/{tag.Text("tag")}")
            )
        );
    }

    [Fact]
    public async Task A_bad_request_is_told_its_cause()
    {
        await using var rig = await WebRig.Start();

        foreach (
            var (path, status, cause) in new[]
            {
                ("api/tags?limit=501", 400, "limit must be a whole number from 1 to 500."),
                ("api/devices?offset=-1", 400, "offset must be"),
                ("api/tags?problems=yes", 400, "problems must be true or false."),
                ("api/tags?q=a&q=b", 400, "Give q once"),
                ($"api/tags?q={new string('a', 201)}", 400, "at most 200 characters"),
                ("api/tags?q=a+b+c+d+e+f+g+h+i", 400, "at most 8 words"),
                ("api/tags?device=pump", 404, "There is no device pump."),
                ("api/trace", 400, "Name the line"),
                ("api/trace?line=other", 404, "There is no line other."),
                ("other.js", 404, "There is no such page."),
            }
        )
        {
            Assert.Contains(cause, (await rig.Get(path, (HttpStatusCode)status)).Text("error"));
        }

        Assert.Equal("1400", (await rig.Get("api/tags")).Text("total"));
    }

    [Fact]
    public async Task Events_and_the_audit_log_come_newest_first()
    {
        await using var rig = await WebRig.Start();
        rig.Journal.Announce("tank", new DeviceEvent("first", []));
        rig.Journal.Announce("tank", new DeviceEvent("second", new JsonObject { ["code"] = 7 }));
        rig.Journal.Announce("dead", new DeviceEvent("third", []));
        rig.Guard.Send("tank/mode", "\"auto\"");
        rig.Guard.Send("tank/level", "1");

        var events = (await rig.Get("api/events?device=tank&limit=2")).List("events");
        Assert.Equal(["second", "first"], events.Select(one => one.Text("kind")));
        Assert.Equal("7", events[0].Text("code"));

        var records = (await rig.Get("api/audit")).List("records");
        Assert.Equal(["rejected", "done"], records.Select(record => record.Text("status")));
        Assert.Equal("""{"tag":"mode","old":"stop","value":"auto"}""", records[1].List("writes")[0].GetRawText());
    }

    [Fact]
    public async Task A_trace_streams_decoded_frames_until_its_line_is_removed()
    {
        await using var rig = await WebRig.Start();
        using var stream = new StreamReader(await rig.Client.GetStreamAsync("api/trace?line=bus"));
        rig.Guard.Send("tank/mode", "\"auto\"");
        rig.Guard.RunFor(1);

        var frames = new List<JsonElement>();
        while (!frames.Any(frame => frame.Text("hex") == "01060001000119CA" && frame.Text("direction") == "received"))
        {
            rig.Plant.Time.Advance(Api.TraceRoute.BatchPeriod);
            frames.AddRange(JsonElement.Parse((await stream.ReadLineAsync())!).List("frames"));
        }

        Assert.StartsWith("unit 1 write", frames.First(frame => frame.Text("hex") == "01060001000119CA").Text("text"));

        rig.Plant.Reload(WebRig.Site(line: "renamed"));
        rig.Guard.RunFor(1);
        await stream.ReadToEndAsync().WaitAsync(Testing.Wait.Limit);
    }
}
