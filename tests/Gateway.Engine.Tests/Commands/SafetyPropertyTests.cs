using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Xunit.Abstractions;

namespace Gateway.Engine.Tests.Commands;

public sealed class SafetyPropertyTests : IDisposable
{
    private const int Commands = 12_000;
    private const int PermitRegister = 9;

    // In memory, where thousands of flushes cost nothing. The crashes here end no process, so no flush matters.
    private readonly string _data = Path.Combine(
        Directory.Exists("/dev/shm") ? "/dev/shm" : Path.GetTempPath(),
        $"gateway-test-{Guid.NewGuid():N}"
    );
    private readonly HashSet<string> _tokens = [];
    private readonly Random _random = new(2026);
    private readonly ITestOutputHelper _output;
    private readonly GuardRig _rig;
    private readonly SafetyOracle _oracle;
    private readonly TableDevice[] _devices;
    private readonly List<Wish> _history = [];
    private readonly List<(Wish Wish, Task<CommandResult> Result)> _open = [];
    private readonly Queue<Wish> _selected = new();
    private readonly Queue<Wish> _unanswered = new();
    private readonly long _start;
    private (int Sent, int Repeats, int Restarts, int Numbers, int Stops) _count;

    public SafetyPropertyTests(ITestOutputHelper output)
    {
        var plant = new PlantRig(Site(readOnly: false), ("machine", SafetyOracle.Profile));
        _output = output;
        _start = plant.Time.GetTimestamp();
        _oracle = new SafetyOracle(Now);
        _devices =
        [
            .. plant
                .Site.Lines.Select(line => plant.BusOf(line.Name))
                .Select(bus =>
                {
                    bus.KeepsTranscript = false;
                    bus.Faults.SetRate(Fault.LostReply, 0.06);
                    bus.Faults.SetRate(Fault.LostRequest, 0.02);
                    bus.Faults.SetRate(Fault.CorruptReply, 0.02);
                    var device = bus.Add(new TableDevice(1, plant.Time) { AfterWrite = _oracle.Heard });
                    device.Holding.Fill(0, 10, 1);
                    return device;
                }),
        ];
        _rig = new GuardRig(plant.Start());
    }

    private PlantRig Plant => _rig.Plant;

    public void Dispose()
    {
        _rig.Dispose();
        Directory.Delete(_data, recursive: true);
    }

    // Outside the test framework's context, every timer's work stays on this thread, and the seed decides the whole
    // run.
    [Fact]
    public Task No_id_is_written_twice_no_write_breaks_a_rule_and_each_has_one_result_and_a_record() => Task.Run(Run);

    private void Run()
    {
        while (_count.Sent < Commands)
        {
            Send(NextWish());
            Disturb();

            // Lines and guard move apart from each other, so that a crash can fall between any two of their steps.
            for (var steps = _random.Next(7); steps > 0; steps--)
            {
                _rig.Settle();
                Collect();
                Plant.Step();
            }
        }

        _rig.RunFor(70);
        Collect();
        _oracle.Finish(_rig.Audit, _rig.Published);

        var outcomes = _oracle
            .Results.CountBy(result => $"{Names.Of(result.Status)} {result.Reason}".TrimEnd())
            .ToDictionary();
        _output.WriteLine(
            $"{_count}, {_oracle.Writes} writes: "
                + $"{string.Join(", ", outcomes.OrderBy(pair => pair.Key, StringComparer.Ordinal))}"
        );
        Assert.True(_oracle.Violations.Count == 0, string.Join('\n', _oracle.Violations.Take(10)));
        Assert.Empty(_open);
        Assert.True(
            _oracle.Writes > 2000 && _count is { Repeats: > 1000, Restarts: > 50 },
            "The run was too tame to prove anything."
        );
        Assert.All(
            [
                "done",
                "selected",
                "checked",
                "unknown no_response",
                "unknown interrupted",
                "rejected interrupted",
                "rejected interlock",
                "rejected expired",
                "rejected cancelled",
                "rejected rate_limited",
                "rejected select_required",
                "rejected not_permitted",
                "rejected out_of_range",
                "rejected device_offline",
            ],
            outcome => Assert.True(outcomes.GetValueOrDefault(outcome) >= 5, $"Too few were {outcome}.")
        );
    }

    private string Site(bool readOnly) =>
        $$"""
            { "Id": "rig", "DataDirectory": "{{_data}}", "ReadOnly": {{(readOnly ? "true" : "false")}},
              "Lines": { "a": { "Port": "/dev/a", "Protocol": "modbus-rtu", "Baud": 115200, "TimeoutMs": 50 },
                "b": { "Port": "/dev/b", "Protocol": "modbus-rtu", "Baud": 115200, "TimeoutMs": 50 } },
              "Devices": { "machine": { "Line": "a", "Address": 1, "Profile": "machine",
                  "Writable": ["local", "remote", "motor", "gate"] },
                           "watched": { "Line": "b", "Address": 1, "Profile": "machine" } } }
            """;

    private double Now() => Plant.Time.GetElapsedTime(_start).TotalSeconds;

    private bool Chance(double share) => _random.NextDouble() < share;

    private Wish NextWish()
    {
        // A selection has an odd number, and asks for the even one below it, which is then its operation's own.
        _count.Numbers += 2;
        var number = _count.Numbers;
        var id = $"c-{_count.Sent}";
        if (Chance(0.1) && _unanswered.TryDequeue(out var unanswered))
        {
            return unanswered;
        }

        if (_history.Count > 0 && Chance(0.2))
        {
            _count.Repeats++;
            var earlier = _history[^(1 + _random.Next(Chance(0.5) ? Math.Min(5, _history.Count) : _history.Count))];
            return Chance(0.8) ? earlier : new Wish(earlier.Id, "remote", number, earlier.Source);
        }

        if (Chance(0.5) && _selected.TryDequeue(out var selected))
        {
            return selected with { Id = id, Number = Chance(0.9) ? selected.Number - 1 : number, OnlyAsks = false };
        }

        var wish = new Wish(
            id,
            SafetyOracle.Tags[_random.Next(9) / 2],
            number,
            Chance(0.7) ? SourceKind.Mqtt : SourceKind.CommandLine
        )
        {
            IsForbidden = Chance(0.03),
            OnlyAsks = Chance(0.03),
            ExpiresAt = Chance(0.15) ? Now() + (_random.NextDouble() * 0.3) - 0.05 : double.MaxValue,
        };
        return wish switch
        {
            { Tag: "gate" } when Chance(0.7) => wish with
            {
                Number = number + 1,
                OnlyAsks = true,
                ExpiresAt = double.MaxValue,
            },
            { Tag: "local" } when Chance(0.2) && _count.Stops < SafetyOracle.Stops => wish with
            {
                Number = SafetyOracle.FirstStop + _count.Stops++,
            },
            _ when Chance(0.02) => wish with { Number = SafetyOracle.Largest + 2 + (_count.Sent / 6 * 2) },
            _ => wish,
        };
    }

    private void Send(Wish wish)
    {
        var selects = wish is { Tag: "gate", OnlyAsks: true } && wish.Number % 2 == 1;
        _count.Sent++;
        _history.Add(wish);
        _oracle.Sent(wish);
        var value = TagValue.Of(selects ? wish.Number - 1 : wish.Number);
        var source = new CommandSource(wish.Source, "", () => !wish.IsForbidden);
        var expires = wish.ExpiresAt != double.MaxValue;
        var command = new Command(source, "machine", [new(wish.Tag, value)])
        {
            Id = wish.Id,
            Select = selects,
            DryRun = wish.OnlyAsks && !selects,
            Token = wish.Token,
            Expires = expires ? Plant.Time.GetUtcNow().AddSeconds(wish.ExpiresAt - Now()) : null,
        };
        _open.Add((wish, _rig.SubmitAsync(command)));
    }

    private void Disturb()
    {
        var which = _random.Next(2);
        switch (_random.Next(1000))
        {
            case < 20:
                // 1 permits, 0 forbids, and 2 is the sentinel for no value.
                var permit = (ushort)(Chance(0.6) ? 1 : _random.Next(2) * 2);
                _devices[which].Holding[PermitRegister] = permit;
                _oracle.PermitChanged(which, permit == 1);
                break;
            case < 30:
                Crash();
                break;
            case < 40:
                // The whole box stalls, and what was checked grows old in the queue.
                _rig.Settle();
                Collect();
                Plant.Time.Advance(TimeSpan.FromSeconds(_random.NextDouble() * 7));
                break;
            case < 43:
                Plant.BusOf(which == 0 ? "a" : "b").Faults.Once(Fault.DeadDevice);
                break;
            case < 45:
            case < 200 when _oracle.IsReadOnly:
                _rig.Settle();
                _oracle.IsReadOnly = !_oracle.IsReadOnly;
                Plant.Reload(Site(_oracle.IsReadOnly));
                break;
        }
    }

    // Before the last command is recorded, after its intent, or after its write.
    private void Crash()
    {
        var progress = _random.Next(3);
        if (progress > 0)
        {
            _rig.Settle();
        }

        if (progress > 1)
        {
            Plant.Step();
        }

        Collect();
        _open.ForEach(open => _unanswered.Enqueue(open.Wish));
        _open.Clear();
        _count.Restarts++;
        _rig.Restart();
    }

    private void Collect()
    {
        foreach (var (wish, result) in _open.Where(open => open.Result.IsCompleted).ToList())
        {
            _open.Remove((wish, result));
            _oracle.Answered(wish, result.Result);
            if (result.Result.Token is { } token && _tokens.Add(token))
            {
                _selected.Enqueue(wish with { Token = token });
            }
        }
    }
}
