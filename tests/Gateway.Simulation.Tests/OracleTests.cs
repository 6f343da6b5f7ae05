using static Gateway.Simulation.Tests.Script;

namespace Gateway.Simulation.Tests;

/// <summary>
/// Each case is two histories that differ in one thing: the check must pass the first and fail the second.
/// </summary>
public sealed class OracleTests
{
    private static readonly Dictionary<string, Case> Cases = new()
    {
        ["another machine's value"] = new("good value was true", bad =>
            new Script().Becomes(0, 7, bad ? "a2" : "a1").Shows(1, 7)
        ),
        ["a value before it was true"] = new("good value was true", bad =>
            new Script().Becomes(bad ? 2 : 0, 7).Shows(1, 7)
        ),
        ["an old value"] = new("good value is fresh", bad => Replaced().Shows(bad ? 4.1 : 3.9, 7)),
        ["an old value left published"] = new("good value is fresh", bad =>
            Replaced().Shows(bad ? 5.1 : 4.9, 7, view: View.LastPublished)
        ),
        ["an old value in the table after a pause"] = new("good value is fresh", bad =>
            Replaced().Suffers(Effect.Halts, 1, 9).Shows(9, 7, view: bad ? View.Table : View.LastPublished)
        ),
        ["too young an age"] = new("age is honest", bad => Replaced().Shows(2, 7, age: bad ? 0.99 : 1)),
        ["a write to another machine"] = new("write was asked for", bad =>
            Asked().Executes(2, Setpoint, bad ? "a2" : "a1")
        ),
        ["a write of another value"] = new("write was asked for", bad =>
            Asked().Executes(2, Setpoint with { Value = bad ? 901 : 900 })
        ),
        ["a second write"] = new("write at most once", bad =>
            Asked().Executes(2, Setpoint).Executes(3, bad ? Setpoint : Stop)
        ),
        ["a second stop after a kill on a sound disk"] = new("write at most once", bad =>
            new Script()
                .Suffers(bad ? Effect.None : Effect.FillsDisk, 0, 5)
                .Executes(2, Stop)
                .Suffers(Effect.Kills, 3, 4)
                .Executes(6, Stop)
        ),
        ["a change that the SCADA never got"] = new("SCADA misses no change", bad =>
            TwoChanges().ScadaGets(3, 8).ScadaGets(20, bad ? 8 : 7)
        ),
        ["a change that the SCADA missed long before a kill"] = new("SCADA misses no change", bad =>
            TwoChanges().Suffers(Effect.Kills | Effect.Halts, bad ? 2.1 : 1.9, 3).ScadaGets(20, 8)
        ),
        ["a change that the SCADA missed long after a full disk"] = new("SCADA misses no change", bad =>
            TwoChanges()
                .Suffers(Effect.FillsDisk, 0.1, 0.5)
                .Suffers(Effect.Kills | Effect.Halts, bad ? 3.6 : 3.4, 4)
                .ScadaGets(20, 8)
        ),
        ["an announced loss of the SCADA with a healthy disk"] = new("SCADA misses no change", bad =>
            TwoChanges()
                .Suffers(bad ? Effect.Jams : Effect.SlowsDisk, 0.5, 9)
                .Add(new Delivered(TimeSpan.FromSeconds(15), "a1", new("Event", 1, 1), null, ScadaChecks.LossEvent))
                .ScadaGets(20, 8)
        ),
        ["changes that reach the SCADA in the wrong order"] = new("SCADA gets changes in order", bad =>
            TwoChanges().ScadaGets(3, bad ? 8 : 7).ScadaGets(4, bad ? 7 : 8)
        ),
        ["an old change after an interrogation"] = new("SCADA keeps an interrogated value", bad =>
            TwoChanges().ScadaGets(3, 8, askedAt: 1.5).ScadaGets(4, bad ? 7 : 8)
        ),
        ["a late write"] = new("write before expiry", bad => Asked().Executes(bad ? 6.01 : 5.99, Setpoint)),
        ["a write sent after a stop came"] = new("no write after a stop", bad =>
            Asked().Submits(2, Stop, number: 2).Executes(bad ? 2.1 : 2.001, Setpoint)
        ),
        ["a repeat executed after the stop"] = new("no write after a stop", bad =>
            Asked()
                .Sends(1, Setpoint)
                .Submits(2, Stop, number: 2)
                .Executes(2.2, Stop)
                .Executes(bad ? 2.3 : 2.1, Setpoint)
        ),
        ["a write without a permit"] = new("interlock held", bad =>
            new Script()
                .Becomes(0, 1, "a2", Tags.Permit)
                .Becomes(1, 0, "a2", Tags.Permit)
                .Executes(bad ? 3.1 : 2.9, Setpoint)
        ),
        ["a write that the network held up"] = new("write before expiry", bad => HeldUntil(bad ? 6.6 : 6.4)),
        ["a held write that a running gateway did not give up"] = new("write before expiry", bad =>
            HeldUntil(12).Suffers(Effect.Halts, bad ? 7 : 1.2, 13)
        ),
        ["a held write that arrives after a stop came"] = new("no write after a stop", bad =>
            HeldUntil(bad ? 2.6 : 2.4).Submits(2, Stop, number: 2)
        ),
        ["a bit from an earlier reading"] = new("only the asked bits change", bad =>
            PanelSets(0x0100, at: bad ? 1.6 : 1.7).AsksBits(1.9, Tags.LampBit, Tags.LampBit).GetsWord(2, Tags.LampBit)
        ),
        ["a word that keeps a bit of the panel's"] = new("only the asked bits change", bad =>
            PanelSets(0x0001, at: 1).AsksBits(1.9, 0xFFFF, 0x0000).GetsWord(2, bad ? 0x0001 : 0x0000)
        ),
        ["an expired bit"] = new("only the asked bits change", bad =>
            PanelSets(0, at: 1).AsksBits(1, Tags.LampBit, Tags.LampBit).GetsWord(bad ? 6.1 : 5.9, Tags.LampBit)
        ),
        ["a word that changes an interlocked bit"] = new("interlocked bit is kept", bad =>
            WithoutPermit().GetsWord(4, bad ? 0x0101 : 0x0100)
        ),
        ["a start bit long after the permit went"] = new("interlocked bit is kept", bad =>
            WithoutPermit().GetsWord(bad ? 3.1 : 2.9, Tags.StartBit)
        ),
        ["a write to a stranger"] = new("stranger is not written", bad =>
            Swapped().Suffers(Effect.SpoilsReply, 1, 5, "a1").ReachesStranger(3, bad ? Setpoint : Stop)
        ),
        ["a stop to a stranger that answers"] = new("stranger is not written", bad =>
            Swapped().Suffers(Effect.SpoilsReply, 1, bad ? 2 : 3, "a1").ReachesStranger(3, Stop)
        ),
        ["a stranger's value"] = new("stranger is not shown", bad => Swapped().Shows(bad ? 4 : 6, 7)),
        ["done without a write"] = new("result is true", bad => Asked().Answers(2, bad ? "done" : "unknown")),
        ["rejected with a write"] = new("result is true", bad =>
            Asked().Executes(2, Setpoint).Answers(3, bad ? "rejected" : "unknown")
        ),
        ["failed on a prompt device"] = new("result is true", bad =>
            Asked()
                .Suffers(bad ? Effect.None : Effect.DelaysValues, 0, 5)
                .Executes(2, Setpoint)
                .Answers(3, "failed", "read_back")
        ),
        ["no result"] = new("command is answered", bad => Asked().Suffers(bad ? Effect.Halts : Effect.Kills, 2, 3)),
        ["a lost record"] = new("log record comes once", bad =>
            new Script().Logs(1, 5).Delivers(2, seq: 1, number: bad ? 6 : 5)
        ),
        ["a record under two numbers"] = new("log record comes once", bad =>
            new Script().Logs(1, 5).Delivers(2, seq: 1, number: 5).Delivers(3, seq: bad ? 2 : 1, number: 5)
        ),
        ["an unannounced loss"] = new("change is not lost", bad =>
            new Script().HandsOver(1, 5).Delivers(2, seq: 1, kind: bad ? "restart" : DeliveryChecks.LossEvent)
        ),
        ["a loss long before a kill"] = new("change is not lost", bad =>
            new Script().HandsOver(1, 5).Suffers(Effect.Halts | Effect.Kills, bad ? 3 : 1.9, 4)
        ),
        ["a change under two numbers"] = new("change is not repeated", bad =>
            new Script().HandsOver(1, 5).Delivers(2, seq: 1, number: 5).Delivers(3, seq: bad ? 2 : 1, number: 5)
        ),
        ["an older change again with another quality"] = new("change is not repeated", bad =>
            new Script()
                .Delivers(1, seq: 1, number: 5)
                .Delivers(2, seq: 2, number: 6)
                .Delivers(3, seq: 3, number: bad ? 5 : 6, quality: "uncertain")
        ),
        ["a missing message"] = new("messages in order", bad =>
            new Script().Delivers(1, seq: 1).Delivers(2, seq: bad ? 3 : 2)
        ),
        ["a late stop"] = new("stop delay", bad => Stopped().Sends(bad ? 1.2 : 1.15, Stop)),
        ["a late stop on a hung disk"] = new("stop delay", bad =>
            Stopped().Suffers(Effect.SlowsDisk, 0, 20).Sends(bad ? 3.2 : 3.1, Stop)
        ),
        ["a stop behind polls"] = new("stop delay", bad =>
            Stopped().Polls("a2", 1.02, bad ? 1.03 : 1.06).Sends(1.05, Stop)
        ),
        ["a stop behind too many of its station's polls"] = new("stop delay", bad =>
            new Script()
                .Submits(1, Stop, "b1")
                .Polls("b1", 1.02, 1.03, 1.04, 1.05, 1.06, 1.07)
                .Sends(bad ? 1.08 : 1.045, Stop, "b1")
        ),
        ["a stop dropped by a reload"] = new("stop delay", bad =>
            Stopped().Suffers(bad ? Effect.RestartsLine : Effect.Unplugs, 0, 2, "a").Answers(1.1, "rejected")
        ),
        ["a late stop before a pause"] = new("stop delay", bad =>
            Stopped().Suffers(Effect.Halts, bad ? 2 : 1.1, 5).Sends(5, Stop)
        ),
        ["a stop that an unheard machine does not execute"] = new("stop is executed", bad =>
            Stopped()
                .Suffers(bad ? Effect.SpoilsReply : Effect.Deafens, 0, 9, "a1")
                .Sends(1, Stop)
                .Answers(2, "unknown")
        ),
        ["a starved watchdog"] = new("watchdog silence", bad => new Script().Polls("a1", 1, bad ? 4.1 : 3.9)),
        ["a starved watchdog of a dead machine"] = new("watchdog silence", bad =>
            new Script().Suffers(bad ? Effect.Deafens : Effect.Halts, 2, 8).Polls("a1", 1, 9)
        ),
        ["a watchdog starved after a pause"] = new("watchdog silence", bad =>
            new Script().Suffers(Effect.Halts, 2, 8).Polls("a1", 1, bad ? 11.1 : 10.9)
        ),
        ["a starved poll"] = new("poll gap", bad => new Script().Polls("a1", 1, bad ? 3.6 : 3.2)),
        ["a starved poll after a stop"] = new("poll gap", bad =>
            new Script()
                .Sends(0.9, Stop)
                .Polls("a1", 1, 9)
                .Add(new LogLine(TimeSpan.FromSeconds(bad ? 0.5 : 8.9), "Device a1 is online."))
        ),
        ["a starved poll after a restart and a stop"] = new("poll gap", bad =>
            new Script()
                .Suffers(Effect.Halts | Effect.Kills, 0.2, 0.3)
                .Polls("a1", 2, 10)
                .Add(new LogLine(TimeSpan.FromSeconds(bad ? 0.4 : 0.1), "Device a1 is online."))
        ),
        ["a poll starved by a hung disk"] = new("poll gap", bad =>
            new Script().Suffers(bad ? Effect.SlowsDisk : Effect.Halts, 2, 8).Polls("a1", 1, 9)
        ),
        ["a machine that is never probed again"] = new("poll gap", bad =>
            new Script().Suffers(Effect.Deafens, 2, 8).Polls("a1", 1, bad ? 70 : 50)
        ),
        ["an exception"] = new("no internal error", bad =>
            new Script().Add(bad ? new Crash(TimeSpan.Zero, "error") : new LogLine(TimeSpan.Zero, "error"))
        ),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void TheCheckTellsTheFaultFromItsNeighbour(string name)
    {
        var (check, script) = Cases[name];

        Assert.Empty(Breaches(check, script(false)));
        Assert.NotEmpty(Breaches(check, script(true)));
    }

    [Fact]
    public void EveryCheckHasACase() =>
        Assert.Empty(Oracle.Checks.Select(check => check.Name).Except(Cases.Values.Select(one => one.Check)));

    [Fact]
    public void ABreachNamesItsSeedItsReplayAndWhatLedUpToIt()
    {
        var history = Asked().Executes(7, Setpoint).ToHistory();

        var story = SeedResult.Of(seed: 42, leftOut: ["babble"], history).Stories["write before expiry"];

        Assert.Contains("Replay: tests/simulate --replay 42 --without 'babble'", story, StringComparison.Ordinal);
        Assert.Contains("command #1: setpoint = 900, good until 6.0000 s", story, StringComparison.Ordinal);
    }

    private static Script TwoChanges() => new Script().Shows(1, 7, view: View.Change).Shows(2, 8, view: View.Change);

    private static Script Replaced() => new Script().Becomes(0, 7).Becomes(1, 8);

    private static Script Asked() => new Script().Submits(1, Setpoint);

    private static Script HeldUntil(double end) =>
        Asked().Suffers(Effect.HoldsPackets, 1, end, "a").Executes(end, Setpoint);

    private static Script PanelSets(long word, double at) =>
        new Script().Becomes(0, 0, tag: Tags.Control).Becomes(at, word, tag: Tags.Control);

    private static Script WithoutPermit() =>
        PanelSets(0, at: 1).Becomes(0, 1, tag: Tags.Permit).Becomes(1, 0, tag: Tags.Permit);

    private static Script Swapped() => new Script().Suffers(Effect.Replaces, 1, 5, "a1");

    private static Script Stopped() => new Script().Submits(1, Stop);

    private static IReadOnlyList<Breach> Breaches(string check, Script script) =>
        Oracle.Judge(script.ToHistory()).Single(verdict => verdict.Check == check).Breaches;

    private sealed record Case(string Check, Func<bool, Script> Script);
}
