using System.Text;
using System.Text.Json.Nodes;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Embedded;
using Gateway.Mqtt.Topics;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests.Uplink;

/// <summary>
/// The JSON topics of one device in fake time, with the test as the broker. The device has 40 polled tags and one that
/// is read on demand.
/// </summary>
internal sealed class SessionRig : IDisposable
{
    public const int PolledTags = 40;
    private readonly PlantRig _plant = PlantRig.For(Profile());
    private readonly DataFolder _folder;
    private readonly GuardRig _guard;
    private readonly TableDevice _device;
    private readonly BrokerMemory _memory;

    public SessionRig()
    {
        _device = _plant.Bus.Add(new TableDevice(1, _plant.Time));
        _device.Holding.Fill(0, 200);
        _folder = DataFolder.Open(_plant.Site.DataDirectory);
        Journal = new Journal(_folder, _plant.Site, new StoreSettings(), _plant.Time, _plant.Log);
        JsonSession.OpenReader(Journal);
        _plant.Start().Plant.Observe(Journal);
        _guard = new GuardRig(_plant);
        _memory = new BrokerMemory("the test", _plant.Time, _plant.Log.CreateLogger(""));
        _plant.RunFor(2);
    }

    public Journal Journal { get; }

    public JsonSession Session { get; private set; } = null!;

    public Dictionary<string, byte[]> Retained { get; } = [];

    public static JsonNode Json(Outgoing message) => JsonNode.Parse(message.Payload.Span)!;

    /// <summary>The topic without the prefix.</summary>
    public static string Leaf(Outgoing message) => message.Topic["p/".Length..];

    /// <param name="keys">Members of the Mqtt section.</param>
    public async Task Connect(string keys = "")
    {
        var problems = new Problems();
        var section = $$"""{ "Broker": "mqtt://127.0.0.1:1", "Prefix": "p", {{keys}} }""";
        var settings = MqttSettings.Read(
            DocumentParser.Parse(Encoding.UTF8.GetBytes(section), "test", problems),
            _plant.Site
        );
        Assert.Equal(0, problems.Count);
        var link = new BrokerLink(
            "the test",
            InProcessChannel.Pair().Item1,
            true,
            true,
            TimeSpan.FromSeconds(30),
            64,
            long.MaxValue
        )
        {
            Limits = settings.Uplink.Limits,
            Memory = _memory,
        };
        var requests = new RequestResponder(_plant.Plant, Journal.Files);
        var inbox = new Inbox(_plant.Plant, _guard.Guard, requests, () => settings, _plant.Log.CreateLogger(""));
        Session?.Dispose();
        Session = new JsonSession(
            _plant.Plant,
            Journal,
            settings,
            new JsonEncoder("p"),
            inbox,
            requests,
            link,
            () => { }
        );
        foreach (var topic in Session.Subscriptions.Where(Retained.ContainsKey))
        {
            Session.Receive(new Incoming(topic, Retained[topic], IsRetained: true));
        }

        // Calls to the disk keep their order, so the session's own have ended after this one.
        await Journal.UpdateCursorAsync("", "test", stored => stored).WaitAsync(Wait.Limit);
    }

    public void Change(ushort value)
    {
        _device.Holding.Set(0, value);
        _plant.RunFor(1);
    }

    public void Pass(double seconds) => _plant.RunFor(seconds);

    /// <summary>Takes what is due, and answers each message at once.</summary>
    public List<Outgoing> Drain(Func<Outgoing, PublishOutcome>? answer = null)
    {
        List<Outgoing> messages = [];
        while (Session.Next() is { } message)
        {
            messages.Add(message);
            var outcome = answer?.Invoke(message) ?? PublishOutcome.Accepted;
            if (message.Retain && outcome == PublishOutcome.Accepted)
            {
                Retain(message);
            }

            message.Done?.Invoke(outcome);
        }

        return messages;
    }

    /// <summary>Lets time pass a second at a time, and gives what was sent.</summary>
    public List<Outgoing> Run(int seconds, Func<Outgoing, PublishOutcome>? answer = null)
    {
        List<Outgoing> messages = [];
        for (var second = 0; second < seconds; second++)
        {
            Pass(1);
            messages.AddRange(Drain(answer));
        }

        return messages;
    }

    public void Dispose()
    {
        Session?.Dispose();
        _plant.Plant.Unobserve(Journal);
        Journal.Dispose();
        _folder.Dispose();
        _guard.Dispose();
    }

    private static string Profile()
    {
        var tags = Enumerable
            .Range(0, PolledTags)
            .Select(index => $$""" "tag_{{index}}": { "table": "holding", "address": {{index}}, "type": "u16" } """);
        return $$"""
            { "protocol": "modbus", "tags": { {{string.Join(',', tags)}},
              "serial": { "table": "holding", "address": 150, "type": "u16", "poll": "demand" } } }
            """;
    }

    private void Retain(Outgoing message)
    {
        if (message.Payload.IsEmpty)
        {
            Retained.Remove(message.Topic);
        }
        else
        {
            Retained[message.Topic] = message.Payload.ToArray();
        }
    }
}
