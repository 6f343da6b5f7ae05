namespace Gateway.Simulator;

/// <summary>
/// The valve's travel, and the counters of section И.2 that it moves. Positions are in thousandths, 0 being shut.
/// </summary>
internal sealed class VimuValve(VimuSettings settings, uint[] counters)
{
    public const int Shut = 0;
    public const int Open = 1000;

    // The indexes of the counters.
    private const int Closings = 20;
    private const int CloseCommands = 21;
    private const int CloseStarts = 22;
    private const int OpenCommands = 23;
    private const int OpenStarts = 24;
    private const int Openings = 26;
    private const int MotorSeconds = 28;
    private double _pause;
    private double _motorSeconds;

    public TimeSpan TravelTime { get; set; } = TimeSpan.FromSeconds(20);

    public double Position { get; set; }

    /// <summary>Where the last command sent it; null after a stop.</summary>
    public double? Target { get; private set; }

    /// <summary>1 while it carries out an opening, -1 a closing.</summary>
    public int Direction { get; private set; }

    /// <summary>Whether it waits before reversing.</summary>
    public bool Pausing => Direction != 0 && _pause > 0;

    public bool AtTarget =>
        Target is { } target && Math.Abs(Position - target) <= settings.Working[VimuSettings.Tolerance];

    public void GoTo(double target)
    {
        Target = target;
        var toEnd = target is Shut or Open;
        var direction = !toEnd && AtTarget ? 0 : Math.Sign(target - Position);
        if (toEnd)
        {
            counters[target == Shut ? CloseCommands : OpenCommands]++;
        }

        if (direction != 0 && direction != Direction)
        {
            counters[direction < 0 ? CloseStarts : OpenStarts]++;
            _pause = Direction == 0 ? 0 : settings.Working[VimuSettings.ReversePause];
        }

        Direction = direction;
    }

    public void Stop()
    {
        Target = null;
        Direction = 0;
    }

    public void Advance(double seconds)
    {
        var paused = Math.Min(_pause, seconds);
        _pause -= paused;
        if (Direction == 0 || Target is not { } target)
        {
            return;
        }

        var needed = Math.Abs(target - Position) / Open * TravelTime.TotalSeconds;
        var moving = Math.Min(needed, seconds - paused);
        _motorSeconds += moving;
        counters[MotorSeconds] += (uint)_motorSeconds;
        _motorSeconds %= 1;
        if (moving < needed)
        {
            Position += Direction * moving * Open / TravelTime.TotalSeconds;
            return;
        }

        Position = target;
        Direction = 0;
        if (target is Shut or Open)
        {
            counters[target == Shut ? Closings : Openings]++;
        }
    }
}
