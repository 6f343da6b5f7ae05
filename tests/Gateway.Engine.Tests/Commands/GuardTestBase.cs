using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Commands;

/// <summary>Two pumps, "pump" and "other", each on its own line, behind the real guard.</summary>
public abstract class GuardTestBase : IDisposable
{
    protected GuardTestBase()
    {
        var plant = new PlantRig(Site(), ("pump", PumpModel.Profile));
        Pump = plant.BusOf("a").Add(PumpModel.Create(plant.Time));
        Other = plant.BusOf("b").Add(PumpModel.Create(plant.Time));
        Rig = new GuardRig(plant.Start().RunFor(2));
    }

    protected GuardRig Rig { get; }

    protected PlantRig Plant => Rig.Plant;

    protected TableDevice Pump { get; }

    protected TableDevice Other { get; }

    /// <summary>Taken from the line's transcript, so a write counts even if no device heard it.</summary>
    protected int WriteFrames =>
        Plant.BusOf("a").Transcript.Concat(Plant.BusOf("b").Transcript).Count(frame => frame.IsWrite());

    protected IEnumerable<string> Writes => Pump.Writes.Select(write => write.ToString());

    public void Dispose()
    {
        Rig.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static string Site(string gateway = "", string pump = "", string other = "") =>
        $$"""
            { "Id": "rig",
              "Lines": { "a": { "Port": "/dev/a", "Protocol": "modbus-rtu" },
                "b": { "Port": "/dev/b", "Protocol": "modbus-rtu" } },
              "Devices": { "pump": { "Line": "a", "Address": 1, "Profile": "pump", {{PumpModel.Writable}}, {{pump}} },
                           "other": { "Line": "b", "Address": 1, "Profile": "pump", {{PumpModel.Writable}},
                             {{other}} } },
              {{gateway}} }
            """;

    protected static Command FromScada(params (string Tag, TagValue Value)[] writes) =>
        new(
            GuardRig.Source(SourceKind.ModbusTcp, "127.0.0.1"),
            "pump",
            [.. writes.Select(write => new CommandedValue(write.Tag, write.Value))]
        );

    /// <summary>A write of one register, as <see cref="Writes"/> shows it.</summary>
    protected static string Written(int register, int value) =>
        $"{(int)ModbusFunction.WriteRegister} @{register:X4}: {value:X4}";

    protected static void AssertDone(CommandResult result) =>
        Assert.Equal(new CommandResult(result.Id, CommandStatus.Done), result);

    protected void Configure(string gateway = "", string pump = "", string other = "")
    {
        Plant.Reload(Site(gateway, pump, other));
        Rig.RunFor(2);
    }

    protected Task<CommandResult> Begin(string tag, string value) => Rig.SubmitAsync(Rig.Make(tag, value));

    /// <summary>Takes a command through every check and onto the line's queue, without letting the line run.</summary>
    protected Task<CommandResult> Queue(Command command)
    {
        var result = Rig.SubmitAsync(command);
        Rig.Settle();
        Assert.False(result.IsCompleted);
        Assert.True(Rig.Audit[^1].IsWrite);
        return result;
    }

    /// <param name="writesBefore">How many writes the test made on purpose. No other may follow, even later.</param>
    protected void AssertRefused(CommandResult result, string reason, string message = "", int writesBefore = 0)
    {
        Assert.Equal((CommandStatus.Rejected, reason), (result.Status, result.Reason));
        Assert.Contains(message, result.Message);
        Rig.RunFor(7);
        Assert.Equal(writesBefore, WriteFrames);
        Assert.Contains(Rig.Audit, record => record.Result == result && !record.IsWrite);
    }
}
