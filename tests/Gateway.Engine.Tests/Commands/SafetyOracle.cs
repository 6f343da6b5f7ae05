using Gateway.Engine.Audit;
using Gateway.Engine.Commands;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Commands;

/// <summary>
/// What a client asked for. No two wishes have the same number, so a write on the line names its wish.
/// </summary>
internal sealed record Wish(string Id, string Tag, int Number, SourceKind Source)
{
    public bool IsForbidden { get; init; }

    public bool OnlyAsks { get; init; }

    /// <summary>Seconds since the test began, as are all times here.</summary>
    public double ExpiresAt { get; init; } = double.MaxValue;

    public string? Token { get; init; }
}

/// <summary>
/// Judges each write as the simulated device hears it, from the devices' true state and the rules restated here. It
/// uses none of the guard's logic.
/// </summary>
internal sealed class SafetyOracle(Func<double> now)
{
    public const int FirstStop = 50_000,
        Stops = 1000,
        Largest = 60_000;
    public static readonly string[] Tags = ["local", "remote", "motor", "gate", "locked"];

    private static readonly string StopValues = string.Join(',', Enumerable.Range(FirstStop, Stops));

    public static readonly string Profile = $$"""
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" },
          "tags": {
            "local":  { "address": 0, "write": { "max": {{Largest}}, "when": "permit == 1",
                "stop": [{{StopValues}}] } },
            "remote": { "address": 1, "write": { "max": {{Largest}}, "when": "[watched/permit] == 1",
                "readBack": false } },
            "motor":  { "address": 2, "write": { "max": {{Largest}}, "minIntervalMs": 3000,
                "feedback": { "when": "motor == value", "withinMs": 1000 } } },
            "gate":   { "address": 3, "write": { "max": {{Largest}}, "select": true } },
            "locked": { "address": 4, "write": {} },
            "permit": { "address": 9, "poll": "slow", "sentinels": [{ "value": 2 }] } } }
        """;

    // A frame is heard this long after its last check, at most.
    private const double WireTime = 0.01;

    // The guard's default times and the profile's least interval, in seconds.
    private const double QueueTime = 5;
    private const double StopLifetime = 60;
    private const double InputAge = 5;
    private const double SelectTime = 15;
    private const double MotorInterval = 3;

    private readonly Dictionary<int, (Wish Wish, double SentAt)> _wishes = [];
    private readonly Dictionary<string, (int Number, SourceKind Source, double At)> _selections = [];
    private readonly Dictionary<Wish, CommandResult> _results = [];
    private readonly Dictionary<string, Wish> _written = [];
    private readonly double[] _permittedUntil = [double.MaxValue, double.MaxValue];
    private double _motorWrittenAt = double.MinValue;

    public List<string> Violations { get; } = [];

    public bool IsReadOnly { get; set; }

    public int Writes => _written.Count;

    public IEnumerable<CommandResult> Results => _results.Values;

    public void Sent(Wish wish) => _wishes[wish.Number] = (wish, now());

    public void PermitChanged(int device, bool isGiven) =>
        _permittedUntil[device] = isGiven ? double.MaxValue : Math.Min(_permittedUntil[device], now());

    public void Answered(Wish wish, CommandResult result)
    {
        if (result.Token is { } token)
        {
            _selections.TryAdd(token, (wish.Number - 1, wish.Source, now()));
        }

        // Which of two wishes owns an id can change only if a crash took the first before it was recorded.
        Require(
            result.Reason == "id_reused" || _results.TryAdd(wish, result) || _results[wish] == result,
            wish,
            $"got a second, different result: {result}"
        );
    }

    public void Heard(HeardWrite write)
    {
        var (wish, sentAt) = _wishes[write.Values.Single()];
        var isStop = wish is { Tag: "local", Number: >= FirstStop and < FirstStop + Stops };
        Require(_written.TryAdd(wish.Id, wish), wish, "was written twice");
        Require(Tags[write.Address] == wish.Tag, wish, "went to another tag");
        Require(!wish.IsForbidden && !IsReadOnly && wish.Tag != "locked", wish, "had no permission");
        Require(!wish.OnlyAsks, wish, "was only a dry run or a selection");
        Require(wish.Number <= Largest, wish, "was out of range");
        Require(
            now() - WireTime <= Math.Min(wish.ExpiresAt, sentAt + (isStop ? StopLifetime : QueueTime)),
            wish,
            "had expired"
        );
        Require(
            isStop || write.Address > 1 || now() - WireTime - InputAge <= _permittedUntil[write.Address],
            wish,
            "broke its interlock"
        );
        Require(wish.Tag != "motor" || now() - _motorWrittenAt >= MotorInterval, wish, "came too soon");
        if (wish.Tag == "gate")
        {
            Require(SpendSelection(wish, sentAt), wish, "was not selected");
        }

        if (wish.Tag == "motor")
        {
            _motorWrittenAt = now();
        }
    }

    public void Finish(IReadOnlyList<AuditRecord> audit, IEnumerable<CommandResult> published)
    {
        var accepted = audit.Where(record => record.IsWrite).ToLookup(record => record.Id);
        var toMqtt = published.ToHashSet();
        foreach (var (wish, result) in _results)
        {
            var isWritten = _written.GetValueOrDefault(wish.Id) == wish;
            Require(
                result.Status is CommandStatus.Unknown or CommandStatus.Failed
                    || isWritten == (result.Status == CommandStatus.Done),
                wish,
                $"is {result.Status}, but written is {isWritten}"
            );
            Require(
                !isWritten || accepted[wish.Id].All(record => record.Result == result),
                wish,
                "has another result in the audit"
            );
        }

        foreach (var wish in _written.Values)
        {
            Require(
                accepted[wish.Id].Count(record => record.Writes[0].Value.AsInteger == wish.Number) == 1,
                wish,
                "has not exactly one record of its write"
            );
        }

        Violations.AddRange(
            audit
                .Where(record => record.Result is null || (record.Source == "mqtt" && !toMqtt.Contains(record.Result)))
                .Select(record => $"{record} has no final, published result")
        );
        Violations.AddRange(
            accepted.Where(records => records.Count() > 1).Select(records => $"{records.Key} was accepted twice")
        );
    }

    private bool SpendSelection(Wish wish, double sentAt)
    {
        if (!_selections.Remove(wish.Token ?? "", out var selection))
        {
            return false;
        }

        return selection.Number == wish.Number
            && selection.Source == wish.Source
            && sentAt - selection.At <= SelectTime;
    }

    private void Require(bool holds, Wish wish, string otherwise)
    {
        if (!holds)
        {
            Violations.Add($"At {now():0.000} s, {wish} {otherwise}");
        }
    }
}
