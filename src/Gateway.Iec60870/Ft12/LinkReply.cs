using Gateway.Serial;

namespace Gateway.Iec60870.Ft12;

/// <param name="Function">Meaningful only if the station answered. E5 comes as the answer that it stands for.</param>
/// <param name="Asdu">Good until the link's next call.</param>
/// <param name="Sends">How many times the frame went out.</param>
public readonly record struct LinkReply(
    ExchangeStatus Status,
    int Sends,
    SecondaryFunction Function = default,
    ReadOnlyMemory<byte> Asdu = default
)
{
    public bool IsAnswered => Status == ExchangeStatus.Ok;

    public bool IsRefusal =>
        IsAnswered
        && Function is SecondaryFunction.Busy or SecondaryFunction.NotFunctioning or SecondaryFunction.NotImplemented;

    /// <summary>What went wrong and its likely cause, for a log.</summary>
    public string Cause
    {
        get
        {
            if (IsAnswered)
            {
                return $"the station's link layer answers \"{Ft12Text.Words(Function)}\"";
            }

            return new ExchangeResult(Status).Cause;
        }
    }
}
