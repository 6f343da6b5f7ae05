namespace Gateway.Serial;

/// <summary>
/// A thread wakes some tens of microseconds after its timer, which lengthens every silent interval. This learns how
/// much sooner to set the timer, so that about one wait in five ends early and has to spin for the rest.
/// </summary>
internal sealed class TimerLead
{
    private static readonly TimeSpan StepWhenLate = TimeSpan.FromMicroseconds(1);
    private static readonly TimeSpan StepWhenEarly = TimeSpan.FromMicroseconds(-4);
    private static readonly TimeSpan Most = TimeSpan.FromMicroseconds(150);

    public TimeSpan Value { get; private set; }

    public void Learn(bool wokeEarly)
    {
        var step = wokeEarly ? StepWhenEarly : StepWhenLate;
        Value = TimeSpan.FromTicks(Math.Clamp((Value + step).Ticks, 0, Most.Ticks));
    }
}
