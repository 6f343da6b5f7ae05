using System.Globalization;

namespace Gateway.Tests.Soak;

/// <summary>Each record of a device's log becomes exactly one event, in order.</summary>
internal static class EventChecks
{
    public const string RelayEvent = "event";
    public const string RelayFault = "fault";
    public const string PumpRecord = "history";

    public static void Run(History history, List<NumberedMessage> events, SoakVerdict verdict)
    {
        var raised = history.Raised.ToDictionary(record => (record.Kind, record.Number));
        HashSet<(string, int)> told = [];
        Dictionary<string, int> newest = [];
        var late = 0;
        foreach (var message in events)
        {
            // Each reset of an IEC link is announced, and LossChecks judges what it may lose.
            var isLinkReset = message["kind"] == "gap" && message.Device == SiteFile.Station;
            verdict.Require(
                isLinkReset || message["kind"] is not ("gap" or "dropped" or "store_corrupt"),
                Breach.LostEvent,
                $"The gateway reports a loss: {message.Payload}"
            );
            if (RecordIn(message) is not { } key)
            {
                continue;
            }

            var (kind, number) = key;
            if (!raised.TryGetValue(key, out var record))
            {
                verdict.Report(Breach.WrongValue, $"{message} tells of {kind} {number}, which was never raised.");
            }
            else if (!told.Add(key))
            {
                verdict.Report(Breach.Repeat, $"{message} tells of {kind} {number}, which came before.");
            }
            else if (number < newest.GetValueOrDefault(kind))
            {
                // A P220 that has just restarted consumes a record unseen, and the gateway finds it later.
                var excused =
                    kind != PumpRecord && history.RelayRestarts.Any(at => at >= record.At && at <= message.Time);
                verdict.Require(excused, Breach.Order, $"{message} tells of {kind} {number} after {newest[kind]}.");
                late++;
            }
            else
            {
                newest[kind] = number;
            }
        }

        foreach (var (key, record) in raised)
        {
            verdict.Require(told.Contains(key), Breach.LostEvent, $"{record} never came.");
        }

        verdict.Figures.Add($"Log records: {raised.Count} raised, {told.Count} delivered, {late} of them late");
    }

    public static (string Kind, int Number)? RecordIn(NumberedMessage message)
    {
        var number = message["kind"] switch
        {
            RelayEvent => message["value"],
            RelayFault => message["number"],
            PumpRecord => message["insulation_resistance"],
            _ => null,
        };
        return number is null ? null : (message["kind"]!, int.Parse(number, CultureInfo.InvariantCulture));
    }
}
