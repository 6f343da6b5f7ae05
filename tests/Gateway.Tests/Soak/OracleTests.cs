using Gateway.Testing;

namespace Gateway.Tests.Soak;

/// <summary>
/// Each check can fail: a sound history is spoilt in one place, and the oracle must name that breach and no other.
/// </summary>
public sealed class OracleTests
{
    private static readonly Dictionary<string, (Breach Breach, Action<History> Spoil)> PlantedFaults = new()
    {
        ["a reply credited to another tag"] = (Breach.WrongValue, history =>
            history.Served[12] = new("meter1", "b", 2)
        ),
        ["a reply credited to another device"] = (Breach.WrongValue, history =>
            history.Served[12] = new("meter2", "a", 2)
        ),
        ["a value that was never served"] = (Breach.WrongValue, history =>
            history.TcpReads.Enqueue(new("meter1", "a", 99, 2))
        ),
        ["a wrong value in a state"] = (Breach.WrongValue, history =>
            history.Messages.Add(Message("meter1/state", 2, 1, 21, Good("a", 99)))
        ),
        ["a change that was never made"] = (Breach.WrongValue, history =>
            history.Messages.Add(Message("station/data", 2, 1, 21, Good("counter", 9)))
        ),
        ["a change with another's time"] = (Breach.WrongValue, history =>
            Edit(history, "2020-01-01T00:00:02", "2020-01-01T00:00:01")
        ),
        ["a record that was never raised"] = (Breach.WrongValue, history => history.Messages.Add(Event(2, 2, 9))),
        ["an old value over Modbus TCP"] = (Breach.StaleValue, history =>
            history.TcpReads.Enqueue(new("meter1", "a", 11, 8))
        ),
        ["an old value in a state"] = (Breach.StaleValue, history =>
            history.Messages.Add(Message("meter1/state", 2, 1, 21, Good("a", 11)))
        ),
        ["a value that turns bad too late"] = (Breach.StaleValue, history => Edit(history, Stamp(22), Stamp(29))),
        ["a value left good at an orderly stop"] = (Breach.StaleValue, history => Remove(history, "stopped")),
        ["a bad tag with a value"] = (Breach.StaleValue, history => Edit(history, "null", "13")),
        ["a gap in data"] = (Breach.LostData, history => Remove(history, "\"value\":11")),
        ["a value lost long before a kill"] = (Breach.LostData, history =>
            history.TcpReads.Enqueue(new("meter1", "a", 14, 3.5, IsMapped: true))
        ),
        ["a change lost long before a kill"] = (Breach.LostData, history => history.Changes[3] = 3.5),
        ["a change lost just before an orderly stop"] = (Breach.LostData, history => history.Changes[3] = 21.9),
        ["a record that never came"] = (Breach.LostEvent, history => history.Raised.Enqueue(new("event", 3, 21))),
        ["a gap in events"] = (Breach.LostEvent, history =>
            history.Messages.Add(Message("relay/event", 2, 3, 21, "\"kind\":\"restart\""))
        ),
        ["a reported loss"] = (Breach.LostEvent, history =>
            history.Messages.Add(Message("relay/event", 2, 2, 21, "\"kind\":\"dropped\""))
        ),
        ["a write without a result"] = (Breach.LostResult, history => Remove(history, "\"c2\"")),
        ["a gap in results"] = (Breach.LostResult, history => history.Messages.Add(Result(2, 2, "c1", "done"))),
        ["two payloads under one number"] = (Breach.Repeat, history => history.Messages.Add(Event(1, 1, 2))),
        ["a record under two numbers"] = (Breach.Repeat, history => history.Messages.Add(Event(2, 2, 2))),
        ["a change under two numbers"] = (Breach.Repeat, history => history.Messages.Add(Change(3, 2))),
        ["a message that overtakes"] = (Breach.Order, history =>
            history.Messages.Insert(0, Result(1, 2, "c2", "unknown"))
        ),
        ["a value that goes back"] = (Breach.Order, history => history.Served[12] = new("meter1", "a", 0.5)),
        ["a change that goes back"] = (Breach.Order, history =>
            history.Messages.Add(Message("station/data", 2, 1, 21, Good("counter", 1)))
        ),
        ["a late record with no restart of the relay"] = (Breach.Order, AddLateRecord),
        ["a write that nobody asked for"] = (Breach.WrongWrite, history => history.Written.Enqueue(new("meter2", 1))),
        ["a dry run that writes"] = (Breach.WrongWrite, history =>
            Write(history, new("c3", "meter1", 3, MayOperate: false), "checked")
        ),
        ["a second write"] = (Breach.RepeatedWrite, history => history.Written.Enqueue(new("meter1", 1))),
        ["an id that writes two values"] = (Breach.RepeatedWrite, history =>
            Write(history, new("c1", "meter1", 3), "done")
        ),
        ["a rejected command that writes"] = (Breach.WriteAfterRejection, history =>
            Write(history, new("c3", "meter1", 3), "rejected")
        ),
        ["done without a write"] = (Breach.WrongResult, history => history.Written.TryDequeue(out _)),
        ["failed though it acted"] = (Breach.WrongResult, history => Write(history, new("c3", "meter1", 3), "failed")),
        ["two results for an id"] = (Breach.WrongResult, history =>
            history.Messages.Add(Result(2, 1, "c1", "unknown"))
        ),
        ["a result for no command"] = (Breach.WrongResult, history =>
            history.Messages.Add(Result(2, 1, "c9", "unknown"))
        ),
        ["a memory leak"] = (Breach.MemoryGrowth, history => Measure(history, i => new(30_000 + (60 * i), 20, 12))),
        ["a descriptor leak"] = (Breach.DescriptorGrowth, history =>
            Measure(history, i => new(30_000, 20 + (i / 10), 12))
        ),
        ["a thread leak"] = (Breach.ThreadGrowth, history => Measure(history, i => new(30_000, 20, 12 + (i / 10)))),
    };

    public static TheoryData<string> FaultNames => [.. PlantedFaults.Keys];

    [Theory]
    [MemberData(nameof(FaultNames))]
    public void The_oracle_names_the_breach_of_a_planted_fault(string fault)
    {
        var history = Sound();
        PlantedFaults[fault].Spoil(history);
        Assert.Equal(
            [PlantedFaults[fault].Breach],
            SoakVerdict.On(history).Breaches.Select(breach => breach.Kind).Distinct()
        );
    }

    [Fact]
    public void Every_kind_of_breach_has_a_planted_fault() =>
        Assert.Equal(Enum.GetValues<Breach>(), PlantedFaults.Values.Select(fault => fault.Breach).Distinct().Order());

    [Fact]
    public void It_allows_what_the_docs_allow()
    {
        var history = Sound();
        history.Messages.AddRange([.. history.Messages, Result(2, 1, "c1", "done")]);
        history.Changes[3] = 4.5;
        history.Changes[4] = null;
        history.TcpReads.Enqueue(new("meter1", "a", 14, 4.5, IsMapped: true));
        AddLateRecord(history);
        history.RelayRestarts.Enqueue(20.5);
        Measure(history, i => new(30_000 + (1000 * Math.Min(i, 20)) + (i % 7 * 500), 20 + (i % 5), 12));

        Assert.Empty(SoakVerdict.On(history).Breaches);
    }

    /// <summary>A life that is killed at 5 s, and one that stops in order at 22 s.</summary>
    private static History Sound() =>
        new()
        {
            Served =
            {
                [11] = new("meter1", "a", 1),
                [12] = new("meter1", "a", 2),
                [14] = new("meter1", "a", 3),
                [13] = new("meter1", "a", 21),
            },
            Changes = { [1] = 1, [2] = 2 },
            Raised = new([new("event", 1, 1), new("event", 2, 6)]),
            Commanded = new([new("c1", "meter1", 1), new("c2", "meter1", 2)]),
            Written = new([new("meter1", 1), new("meter1", 2)]),
            Endings = new([new(1, 5, WasKilled: true), new(2, 22, WasKilled: false)]),
            Messages =
            [
                Message("meter1/data", 1, 1, 1, Good("a", 11)),
                Message("meter1/data", 1, 2, 2, Good("a", 12)),
                Change(1, 1),
                Change(2, 2),
                Event(1, 1, 1),
                Result(1, 1, "c1", "done"),
                Result(1, 2, "c2", "unknown"),
                Event(2, 1, 2),
                Message("meter1/data", 2, 1, 21, Good("a", 13)),
                Message(
                    "meter1/data",
                    2,
                    2,
                    22,
                    """ "tags":{"a":{"value":null,"quality":"bad","reason":"stopped"}} """
                ),
            ],
        };

    private static void AddLateRecord(History history)
    {
        history.Raised.Enqueue(new("event", 3, 20));
        history.Raised.Enqueue(new("event", 4, 20));
        history.Messages.AddRange([Event(2, 2, 4), Event(2, 3, 3)]);
    }

    private static void Write(History history, Commanded command, string status)
    {
        history.Commanded.Enqueue(command);
        history.Written.Enqueue(new(command.Device, command.Value));
        history.TcpAnswers.Enqueue(new(command.Id, status));
    }

    private static void Measure(History history, Func<int, Footprint> sample)
    {
        for (var i = 0; i < FootprintChecks.FewestSamples; i++)
        {
            history.Footprints.Enqueue(sample(i));
        }
    }

    private static void Edit(History history, string text, string replacement) =>
        history.Messages = history.Messages.ConvertAll(message =>
            message with
            {
                Payload = message.Payload.Replace(text, replacement, StringComparison.Ordinal),
            }
        );

    private static void Remove(History history, string text) =>
        history.Messages.RemoveAll(message => message.Payload.Contains(text, StringComparison.Ordinal));

    private static string Stamp(int second) => $"1970-01-01T00:00:{second:00}.000Z";

    private static string Good(string tag, int value, string more = "") =>
        $$$""" "tags":{"{{{tag}}}":{"value":{{{value}}},"quality":"good"{{{more}}}}} """;

    private static MqttMessage Change(int seq, int number) =>
        Message(
            "station/data",
            1,
            seq,
            seq,
            Good("counter", number, $",\"sourceTime\":\"2020-01-01T00:00:0{number}.000Z\"")
        );

    private static MqttMessage Event(int boot, int seq, int number) =>
        Message("relay/event", boot, seq, 21, $"\"kind\":\"event\",\"value\":{number}");

    private static MqttMessage Result(int boot, int seq, string id, string status) =>
        Message("meter1/result", boot, seq, 3, $"\"id\":\"{id}\",\"status\":\"{status}\"");

    private static MqttMessage Message(string topic, int boot, int seq, int second, string members) =>
        new(
            $"gateway/soak/{topic}",
            $$"""{"boot":{{boot}},"seq":{{seq}},"time":"{{Stamp(second)}}",{{members}}}""",
            IsRetained: false
        );
}
