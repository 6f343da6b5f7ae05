using System.Text;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Topics;
using Gateway.Rig;

namespace Gateway.Mqtt.Tests;

public sealed class InboxTests : ICommandGuard
{
    private readonly List<Command> _submitted = [];
    private int _dropped;

    void ICommandGuard.CountDropped() => _dropped++;

    Task<CommandResult> ICommandGuard.SubmitAsync(Command command)
    {
        _submitted.Add(command);
        return Task.FromResult(new CommandResult(command.Id, CommandStatus.Done));
    }

    [Fact]
    public void A_flood_is_cut_off_but_a_stop_gets_through_it()
    {
        using var rig = PlantRig
            .For(
                """
                { "protocol": "modbus", "tags": { "speed": { "table": "holding", "address": 1, "type": "u16",
                      "write": { "stop": [0] } } } }
                """
            )
            .Start();
        using var folder = DataFolder.Open(rig.Site.DataDirectory);
        using var journal = new Journal(folder, rig.Site, new StoreSettings(), rig.Time, rig.Log);
        var inbox = new Inbox(
            rig.Plant,
            this,
            new RequestResponder(rig.Plant, journal.Files),
            () => new MqttSettings { Prefix = "p", Commands = true },
            rig.Log
        );
        void Send(string id, int speed, bool mayCommand = true) =>
            inbox.Receive(
                new Incoming("p/dev/command", Encoding.UTF8.GetBytes(MqttRig.Command(id, speed)), false),
                mayCommand
            );

        for (var i = 0; i < 5000; i++)
        {
            Send("reader", 0, mayCommand: false);
            Send("flood", 5);
        }

        Send("stop", 0);
        Send("late", 5);
        rig.Time.Advance(TimeSpan.FromSeconds(1));
        Send("later", 5);
        Assert.Equal(
            [("reader", 100), ("flood", 1000), ("stop", 1), ("later", 1)],
            _submitted.CountBy(command => command.Id!).Select(count => (count.Key, count.Value))
        );
        Assert.Equal(4900 + 4000 + 1, _dropped);
        Assert.Single(rig.Log.Lines, line => line.Contains("faster than", StringComparison.Ordinal));
    }
}
