using System.Diagnostics.CodeAnalysis;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Sparkplug.Wire;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Mqtt.Tests.Sparkplug;

/// <summary>The order of the present and the past, in fake time and with the test as the broker.</summary>
public sealed class BacklogTests : IDisposable
{
    private readonly PlantRig _rig = PlantRig.For(
        """{ "protocol": "modbus", "tags": { "speed": { "table": "holding", "address": 0, "type": "u16" } } }"""
    );
    private readonly TableDevice _device;
    private readonly DataFolder _folder;
    private readonly NodeMessages _messages;
    private readonly List<Outgoing> _unconfirmed = [];
    private Journal _journal;
    private OutboxReader _reader;
    private SparkplugPublisher? _publisher;

    public BacklogTests()
    {
        _device = _rig.Bus.Add(new TableDevice(1, _rig.Time));
        _device.Holding.Set(0, 0);
        _rig.Start().RunFor(2);
        _folder = DataFolder.Open(_rig.Site.DataDirectory);
        OpenStore();
        _messages = new NodeMessages(new SparkplugSettings("g", "n"), 0, _rig.Time);
    }

    [Fact]
    public void A_birth_over_the_limit_leaves_no_hole_and_no_data_and_is_explained()
    {
        using var messages = new NodeMessages(new SparkplugSettings("g", "n"), 0, _rig.Time) { MaxBytes = 100 };
        _publisher = new SparkplugPublisher(_rig.Plant, _journal, _reader, messages, () => { })
        {
            Log = _rig.Log.CreateLogger(""),
        };
        Change(1, 2);

        Assert.Equal(["NBIRTH"], Take(10));

        // The number is the payload's last byte.
        Assert.Equal(1, messages.DeviceDeath("other").Payload.Span[^1]);
        Assert.Equal(2, _journal.Outbox.Dropped);
        Assert.Contains("DBIRTH of dev", _publisher.Fault);
        Assert.Contains("Raise the limit", Assert.Single(_rig.Log.Lines, line => line.Contains("DBIRTH")));
    }

    [Fact]
    public void Without_aliases_births_and_data_name_their_metrics()
    {
        using var messages = new NodeMessages(new SparkplugSettings("g", "n") { Aliases = false }, 0, _rig.Time);
        _publisher = new SparkplugPublisher(_rig.Plant, _journal, _reader, messages, () => { });
        Change(1, 1);

        Assert.Equal(["NBIRTH", "DBIRTH 1", "1 old"], Take(10));
        var metrics = _unconfirmed.Skip(1).SelectMany(message => PayloadReader.Read(message.Payload.ToArray()).Metrics);
        Assert.All(metrics, metric => Assert.True(metric is { Name: "speed", Alias: null }));
    }

    [Fact]
    public void Data_that_the_broker_cannot_take_is_counted_as_lost()
    {
        Connect();
        Take(10);
        Change(1, 1);

        _publisher!.Next(withHistory: true)!.Value.Done!(PublishOutcome.Impossible);

        Assert.Equal(1, _journal.Outbox.Dropped);
    }

    [Theory]
    [InlineData("dev", """ "speed": { "address": 0 } """, "")]
    [InlineData("dev", """ "pace": { "address": 0 } """, "2 tag_changed")]
    [InlineData("dev", """ "speed": { "address": 0, "unit": "Hz" } """, "2 tag_changed")]
    [InlineData("other", """ "speed": { "address": 0 } """, "2 refused")]
    public void History_that_a_reload_has_left_without_a_metric_is_counted_as_lost(
        string device,
        string tags,
        string losses
    )
    {
        Change(1, 2);

        // The old line polls once more, which must not bring a third change.
        _device.Holding.Set(0, 2);
        Reload(device, tags);

        Connect();
        Take(20);
        Confirm();

        Assert.Equal(losses, Losses());
        Assert.Equal(0, _journal.Outbox.Backlog);
    }

    [Fact]
    public void A_message_that_loses_only_some_of_its_values_is_sent_and_counted_once()
    {
        var device = _rig.Device;
        device.Set(device.AddTag("extra", new TagLayout(TagType.Counter))!, Reading.Good(TagValue.Of(55)));
        Change(1, 1);
        Reload("dev", """ "speed": { "address": 0, "label": "Speed" } """);

        Connect();
        Take(20);
        _unconfirmed.Clear();
        Connect();
        Assert.Contains("1 old", Take(20));
        Confirm();

        Assert.Equal("1 tag_changed", Losses());
    }

    [Fact]
    public void The_present_overtakes_a_backlog_and_each_value_goes_once()
    {
        Change(1, 1000);
        _rig.Time.Advance(TimeSpan.FromSeconds(1));
        _journal.Maintain();
        Assert.True(_journal.Outbox.Queues[(int)MessageKind.Data].HasStored);
        Connect();
        Assert.Equal(["NBIRTH", "DBIRTH 1000", "1 old", "2 old"], Take(4));
        Change(2000, 2);
        Assert.Equal(["2000 now", "2001 now", "3 old"], Take(3));
        Assert.Equal(247, Take(1000).Count);

        List<string> rest = [];
        for (var turns = 0; turns < 5; turns++)
        {
            _rig.Time.Advance(TimeSpan.FromSeconds(1));
            rest.AddRange(Take(1000));
        }

        Assert.Equal(Enumerable.Range(251, 750).Select(speed => $"{speed} old"), rest);
        Assert.Equal(1002, _journal.Outbox.Backlog);
        Confirm();
        Assert.Equal(0, _journal.Outbox.Backlog);
    }

    [Fact]
    public void What_was_not_confirmed_comes_again_as_history()
    {
        Connect();
        Take(2);
        Change(1, 2);
        Assert.Equal(["1 now", "2 now"], Take(10));
        _unconfirmed.RemoveAt(_unconfirmed.Count - 1);
        Confirm();
        Connect();
        Assert.Equal(["NBIRTH", "DBIRTH 2", "2 old"], Take(10));
    }

    [Fact]
    public void Data_that_a_stalled_link_held_up_does_not_pass_for_current()
    {
        Connect();
        Take(10);
        Change(1, 2);
        _rig.Time.Advance(TimeSpan.FromSeconds(9));
        Assert.Equal(["1 now", "2 now"], Take(10));
        Confirm();
        Change(3, 2);
        _rig.Time.Advance(TimeSpan.FromSeconds(11));
        Assert.Equal(["NBIRTH", "DBIRTH 4", "3 old", "4 old"], Take(10));
    }

    [Fact]
    public void Data_from_before_a_rebirth_does_not_pass_for_current_and_a_storm_of_requests_does_not_stop_data()
    {
        Connect();
        Take(10);
        Change(1, 2);
        _publisher!.AskForRebirth();
        Assert.Equal(["NBIRTH", "DBIRTH 2", "1 old", "2 old"], Take(10));
        List<string> storm = [];
        for (var speed = 10; speed < 30; speed++)
        {
            _publisher.AskForRebirth();
            Change(speed, 1);
            storm.AddRange(Take(10));
        }

        Assert.Equal((3, "29 now"), (storm.Count(line => line == "NBIRTH"), storm[^1]));
        _rig.Time.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal(["NBIRTH", "DBIRTH 29"], Take(10));
    }

    [Fact]
    public void A_tag_that_the_device_adds_causes_a_rebirth_before_its_data()
    {
        Connect();
        Take(10);
        var device = _rig.Plant.Devices[0];
        device.Set(device.AddTag("ioa_5", new TagLayout(TagType.Counter))!, Reading.Good(TagValue.Of(55)));
        device.Publish();
        Assert.Equal(["NBIRTH", "DBIRTH 0 55", "55 old"], Take(10));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void History_in_a_store_that_opens_only_after_the_births_is_sent(bool confirmsFirst)
    {
        Change(1, 2);
        _rig.Plant.Unobserve(_journal);
        _journal.Dispose();
        var file = _folder.Combine("outbox.db");
        File.Move(file, file + ".away");
        Directory.CreateDirectory(file);
        OpenStore();
        Connect();
        Take(10);
        Change(3, 1);
        Assert.Equal(["3 now"], Take(10));

        Directory.Delete(file);
        File.Move(file + ".away", file);
        Assert.True(_journal.TryRecord("dev", [], null));
        if (confirmsFirst)
        {
            Confirm();
        }

        Assert.Equal(["NBIRTH", "DBIRTH 3", "1 old", "2 old", "3 old"], Take(10));
        Confirm();
        Assert.Equal(0, _journal.Outbox.Backlog);
    }

    public void Dispose()
    {
        _publisher?.Dispose();
        _messages.Dispose();
        _rig.Plant.Unobserve(_journal);
        _journal.Dispose();
        _folder.Dispose();
        _rig.Dispose();
    }

    [MemberNotNull(nameof(_journal), nameof(_reader))]
    private void OpenStore()
    {
        _journal = new Journal(_folder, _rig.Site, new StoreSettings(), _rig.Time, _rig.Log);
        _rig.Plant.Observe(_journal);
        _reader = _journal.Outbox.OpenReader("sparkplug");
        _reader.TakesOnlyData = true;
    }

    private void Connect()
    {
        _publisher?.Dispose();
        _publisher = new SparkplugPublisher(_rig.Plant, _journal, _reader, _messages, () => { });
    }

    private void Reload(string device, string tags)
    {
        _rig.Folder.Write(
            "profiles/own.json",
            $$"""{ "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": { {{tags}} } }"""
        );
        _rig.Reload(
            $$"""
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu" } },
              "Devices": { "{{device}}": { "Line": "bus", "Address": 1, "Profile": "own" } } }
            """
        );
        _rig.RunFor(2);
    }

    private string Losses() =>
        string.Join(", ", _journal.Outbox.TakeLosses().Select(loss => $"{loss.Count} {loss.Cause}"));

    private void Change(int first, int count)
    {
        var device = _rig.Plant.Devices[0];
        foreach (var speed in Enumerable.Range(first, count))
        {
            device.Set(device.Tags[0], Reading.Good(TagValue.Of(speed)));
            device.Publish();
        }
    }

    private void Confirm()
    {
        _unconfirmed.ForEach(message => message.Done?.Invoke(PublishOutcome.Accepted));
        _unconfirmed.Clear();
    }

    private List<string> Take(int most)
    {
        List<string> lines = [];
        while (lines.Count < most && _publisher!.Next(withHistory: true) is { } message)
        {
            _unconfirmed.Add(message);
            var metrics = PayloadReader.Read(message.Payload.ToArray()).Metrics;
            var values = string.Join(' ', metrics.Select(metric => metric.Bits));
            lines.Add(
                message.Topic.Split('/')[2] switch
                {
                    "DDATA" => $"{values} {(metrics[0].IsHistorical ? "old" : "now")}",
                    "DBIRTH" => $"DBIRTH {values}",
                    var verb => verb,
                }
            );
        }

        return lines;
    }
}
