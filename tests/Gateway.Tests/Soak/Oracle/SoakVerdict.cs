namespace Gateway.Tests.Soak;

internal enum Breach
{
    WrongValue,
    StaleValue,
    LostData,
    LostEvent,
    LostResult,
    Repeat,
    Order,
    WrongWrite,
    RepeatedWrite,
    WriteAfterRejection,
    WrongResult,
    MemoryGrowth,
    DescriptorGrowth,
    ThreadGrowth,
}

/// <summary>
/// The oracle's judgement of a history. The checks use none of the product's code, only what its docs promise.
/// </summary>
internal sealed class SoakVerdict
{
    public List<(Breach Kind, string Detail)> Breaches { get; } = [];

    /// <summary>What was checked, and the extremes that were met.</summary>
    public List<string> Figures { get; } = [];

    public static SoakVerdict On(History history)
    {
        var verdict = new SoakVerdict();
        var all = NumberedMessage.All(history.Messages);
        var once = StreamChecks.Run(all.Where(message => message.Channel != "state"), verdict);
        var data = once["data"].ToList();
        ValueChecks.Run(history, data, all.FindAll(message => message.Channel == "state"), verdict);
        LossChecks.Run(history, data, verdict);
        EventChecks.Run(history, [.. once["event"]], verdict);
        WriteChecks.Run(history, [.. once["result"]], verdict);
        FootprintChecks.Run([.. history.Footprints], verdict);
        return verdict;
    }

    public void Report(Breach breach, string detail) => Breaches.Add((breach, detail));

    public void Require(bool holds, Breach otherwise, string detail)
    {
        if (!holds)
        {
            Report(otherwise, detail);
        }
    }

    public override string ToString() =>
        string.Join(
            '\n',
            [
                .. Figures,
                $"Breaches: {Breaches.Count}",
                .. Breaches
                    .GroupBy(breach => breach.Kind)
                    .SelectMany(same =>
                        same.Take(10).Select(breach => $"  {breach.Kind} (of {same.Count()}): {breach.Detail}")
                    ),
            ]
        );
}
