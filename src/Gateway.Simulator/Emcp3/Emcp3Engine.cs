namespace Gateway.Simulator;

/// <summary>The values of register 301.</summary>
public enum Emcp3Mode
{
    Stop,
    Auto,
    Run,
}

/// <summary>The values of register 206.</summary>
public enum Emcp3Phase
{
    Init,
    PreCrank,
    Starting,
    Running,
    PreCooldown,
    Cooldown,
    Stopping,
    Stopped,
}

/// <summary>The values of register 1053.</summary>
internal enum Emcp3Status
{
    NotReady,
    GoingInAuto,
    GoingInRun,
    ReadyInAuto,
    StoppingInAuto,
    StoppingNotReady,
}

/// <summary>The start and stop sequence of section 4.1, and what the engine counts while it runs.</summary>
internal sealed class Emcp3Engine(Emcp3Setpoints setpoints)
{
    public const double RatedLoad = 0.64;
    public const double PowerFactor = 0.8;
    private const double PreCrankSeconds = 1;
    private const double StartingSeconds = 2;
    private const double StoppingSeconds = 3;
    private const double WarmingSeconds = 60;
    private const double SecondsInHour = 3600;
    private double _secondsInPhase;

    public Emcp3Mode Mode { get; set; }

    public Emcp3Phase Phase { get; private set; } = Emcp3Phase.Stopped;

    public bool RemoteStart { get; set; }

    public bool SkipCooldown { get; set; }

    public bool BreakerTripped { get; set; }

    /// <summary>A shutdown event stands, which stops the engine without cooling it.</summary>
    public bool ShutDown { get; set; }

    public double Hours { get; private set; } = 1234.5;

    public double Kwh { get; set; } = 395_040;

    public double Kvarh { get; set; } = 296_280;

    public int Cranks { get; set; } = 212;

    public int Starts { get; set; } = 207;

    /// <summary>From 0 when cold to 1 at working temperature.</summary>
    public double Warmth { get; private set; }

    public double CooldownLeft => Phase == Emcp3Phase.Cooldown ? PhaseSeconds - _secondsInPhase : 0;

    /// <summary>As a share of the rated speed.</summary>
    public double Speed =>
        Phase switch
        {
            Emcp3Phase.Starting => 0.1 + (0.9 * _secondsInPhase / PhaseSeconds),
            Emcp3Phase.Running or Emcp3Phase.Cooldown => 1,
            Emcp3Phase.Stopping => 1 - (_secondsInPhase / PhaseSeconds),
            _ => 0,
        };

    /// <summary>As a share of the rated power.</summary>
    public double Load => Phase == Emcp3Phase.Running && !BreakerTripped ? RatedLoad : 0;

    public Emcp3Status Status =>
        (Phase, IsInAuto: Mode == Emcp3Mode.Auto && !ShutDown) switch
        {
            (Emcp3Phase.Stopped, IsInAuto: true) => Emcp3Status.ReadyInAuto,
            (Emcp3Phase.Stopped, IsInAuto: false) => Emcp3Status.NotReady,
            (Emcp3Phase.Cooldown or Emcp3Phase.Stopping, IsInAuto: true) => Emcp3Status.StoppingInAuto,
            (Emcp3Phase.Cooldown or Emcp3Phase.Stopping, IsInAuto: false) => Emcp3Status.StoppingNotReady,
            (_, IsInAuto: true) => Emcp3Status.GoingInAuto,
            (_, IsInAuto: false) => Emcp3Status.GoingInRun,
        };

    private bool ShouldRun => !ShutDown && (Mode == Emcp3Mode.Run || (Mode == Emcp3Mode.Auto && RemoteStart));

    /// <summary>How long this phase lasts, as the commands now stand. It is 0 for a phase that must end.</summary>
    private double PhaseSeconds =>
        Phase switch
        {
            Emcp3Phase.Stopped when !ShouldRun => double.PositiveInfinity,
            Emcp3Phase.PreCrank when ShouldRun => PreCrankSeconds,
            Emcp3Phase.Starting when ShouldRun => StartingSeconds,
            Emcp3Phase.Running when ShouldRun => double.PositiveInfinity,
            Emcp3Phase.Cooldown when !ShouldRun && !ShutDown && !SkipCooldown => setpoints[
                Emcp3Setpoints.CooldownMinutes
            ] * 60,
            Emcp3Phase.Stopping => StoppingSeconds,
            _ => 0,
        };

    private double SecondsLeftInPhase => Math.Max(0, PhaseSeconds - _secondsInPhase);

    private Emcp3Phase NextPhase =>
        Phase switch
        {
            Emcp3Phase.Stopped => Emcp3Phase.PreCrank,
            Emcp3Phase.PreCrank when ShouldRun => Emcp3Phase.Starting,
            Emcp3Phase.Starting or Emcp3Phase.Cooldown when ShouldRun => Emcp3Phase.Running,
            Emcp3Phase.Starting or Emcp3Phase.Cooldown => Emcp3Phase.Stopping,
            Emcp3Phase.Running => Emcp3Phase.Cooldown,
            _ => Emcp3Phase.Stopped,
        };

    public void Advance(double seconds)
    {
        while (SecondsLeftInPhase <= seconds)
        {
            var left = SecondsLeftInPhase;
            Spend(left);
            seconds -= left;
            Enter(NextPhase);
        }

        Spend(seconds);
    }

    public void PowerOff()
    {
        Mode = Emcp3Mode.Stop;
        Phase = Emcp3Phase.Stopped;
        RemoteStart = false;
        SkipCooldown = false;
        BreakerTripped = false;
    }

    private void Enter(Emcp3Phase next)
    {
        if (next == Emcp3Phase.Starting)
        {
            Cranks++;
        }

        if (Phase == Emcp3Phase.Starting && next == Emcp3Phase.Running)
        {
            Starts++;
        }

        Phase = next;
        _secondsInPhase = 0;
    }

    private void Spend(double seconds)
    {
        var turning = Phase is Emcp3Phase.Running or Emcp3Phase.Cooldown ? 1 : 0;
        var energy = Load * setpoints[Emcp3Setpoints.RatedKw] * seconds / SecondsInHour;
        _secondsInPhase += seconds;
        Hours += turning * seconds / SecondsInHour;
        Kwh += energy;
        Kvarh += energy * Math.Tan(Math.Acos(PowerFactor));
        Warmth += (turning - Warmth) * (1 - Math.Exp(-seconds / WarmingSeconds));
    }
}
