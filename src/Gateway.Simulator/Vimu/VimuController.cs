namespace Gateway.Simulator;

/// <summary>
/// The control unit's behaviour in time: commands, faults, the link's watchdog and the settings session.
/// </summary>
internal sealed class VimuController
{
    public const int LogLength = 30;
    public const int CounterCount = 29;
    private const int OwnChannel = 1;

    // The values of the command byte.
    private const int StopCommand = 0;
    private const int OpenCommand = 1;
    private const int CloseCommand = 2;
    private const int ResetCommand = 4;

    // The values of settings 39 and 40, which say what happens when the link is lost.
    private const int NoReaction = 0;
    private const int ReactAtOnce = 2;
    private const int CloseOnLoss = 1;
    private const int OpenOnLoss = 2;

    private const int LongestLockSeconds = 600;
    private static readonly TimeSpan SessionTimeout = TimeSpan.FromMinutes(10);
    private readonly TimeProvider _time;
    private readonly long _origin;
    private TimeSpan _poweredAt;
    private TimeSpan? _lastRequest;
    private TimeSpan _lastSettingWrite;
    private TimeSpan _lockedUntil;
    private bool _hasReactedToLoss;
    private byte _lastRecordNumber;

    public VimuController(TimeProvider time)
    {
        _time = time;
        _origin = time.GetTimestamp();
        Valve = new VimuValve(Settings, Counters);
    }

    public VimuSettings Settings { get; } = new();

    public uint[] Counters { get; } = new uint[CounterCount];

    public VimuValve Valve { get; }

    /// <summary>The latest first, as four registers each.</summary>
    public List<ushort[]> Log { get; } = [];

    public int Faults { get; private set; }

    public bool WrongCommand { get; private set; }

    public bool LocalMode { get; set; }

    public bool InMenu { get; set; }

    public int ControlChannel { get; set; } = OwnChannel;

    public int PowerUps { get; private set; } = 1;

    public TimeSpan LongestSilence { get; private set; }

    public long Uptime => (long)(Now - _poweredAt).TotalSeconds;

    public bool PanelLocked => Now < _lockedUntil;

    private TimeSpan Now { get; set; }

    public bool Has(VimuFault fault) => (Faults & (1 << (int)fault)) != 0;

    public void CatchUp()
    {
        var now = _time.GetElapsedTime(_origin);
        WatchLink(now);

        RunTo(now);
        if (now - _lastSettingWrite >= SessionTimeout)
        {
            Settings.RollBack();
        }
    }

    public void NoteRequest()
    {
        var silence = Now - _lastRequest;
        if (silence > LongestSilence)
        {
            LongestSilence = silence.Value;
        }

        _lastRequest = Now;
        _hasReactedToLoss = false;
        Clear(VimuFault.LinkLost);
    }

    public void Raise(VimuFault fault)
    {
        if (Has(fault))
        {
            return;
        }

        Faults |= 1 << (int)fault;
        Counters[(int)fault]++;
        _lastRecordNumber++;
        var codeAndNumber = RegisterWords.FromBytes((int)fault + 1, _lastRecordNumber);
        Log.Insert(0, [codeAndNumber, (ushort)PowerUps, .. RegisterWords.HighFirst(Uptime)]);
        if (Log.Count > LogLength)
        {
            Log.RemoveAt(LogLength);
        }

        if (fault != VimuFault.LinkLost)
        {
            Valve.Stop();
        }
    }

    public void Clear(VimuFault fault) => Faults &= ~(1 << (int)fault);

    public bool WriteSettings(int first, ReadOnlySpan<ushort> words)
    {
        _lastSettingWrite = Now;
        return Settings.TryWrite(first, words);
    }

    /// <summary>Carries out a command of section И.1.10.</summary>
    /// <returns>False for exception 04.</returns>
    public bool Command(int address, ushort value)
    {
        var authorised = value == Settings.Saved[VimuSettings.Password];
        switch (address)
        {
            case VimuAddress.Command or VimuAddress.TargetPosition when ControlChannel != OwnChannel:
                return true;
            case VimuAddress.Command:
                Obey(command: value >> 8);
                return true;
            case VimuAddress.TargetPosition:
                GoToPosition(value);
                return true;
            case VimuAddress.SaveSettings when authorised:
                Settings.Save();
                return true;
            case VimuAddress.RollBackSettings:
                Settings.RollBack();
                return true;
            case VimuAddress.LockPanel when value is > 0 and <= LongestLockSeconds:
                _lockedUntil = Now + TimeSpan.FromSeconds(value);
                return true;
            case VimuAddress.UnlockPanel when value == 0:
                _lockedUntil = Now;
                return true;
            case VimuAddress.Restart when authorised:
                Restart();
                return true;
            default:
                return false;
        }
    }

    public void Restart()
    {
        Valve.Stop();
        Settings.RollBack();
        PowerUps++;
        _poweredAt = Now;
        _lockedUntil = Now;
        _lastRequest = null;
        _hasReactedToLoss = false;
        Faults = 0;
        WrongCommand = false;
    }

    private void WatchLink(TimeSpan now)
    {
        // Only the "at once" reaction watches a link that has never spoken.
        var reaction = Settings.Working[VimuSettings.LossReaction];
        if (LocalMode || (_lastRequest is null && reaction != ReactAtOnce))
        {
            return;
        }

        var timeout = TimeSpan.FromMilliseconds(Settings.Saved[VimuSettings.Timeout] * 100);
        var lostAt = (_lastRequest ?? _poweredAt) + timeout;
        if (lostAt >= now)
        {
            return;
        }

        RunTo(lostAt);
        Raise(VimuFault.LinkLost);
        var reactAt = lostAt + TimeSpan.FromSeconds(Settings.Working[VimuSettings.LossDelay]);
        if (reaction == NoReaction || _hasReactedToLoss || reactAt > now)
        {
            return;
        }

        RunTo(reactAt);
        _hasReactedToLoss = true;
        switch (Settings.Working[VimuSettings.LossPosition])
        {
            case CloseOnLoss:
                Move(VimuValve.Shut);
                break;
            case OpenOnLoss:
                Move(VimuValve.Open);
                break;
            default:
                Valve.Stop();
                break;
        }
    }

    private void Obey(int command)
    {
        WrongCommand = false;
        switch (command)
        {
            case StopCommand:
                Valve.Stop();
                break;
            case OpenCommand:
                Move(VimuValve.Open);
                break;
            case CloseCommand:
                Move(VimuValve.Shut);
                break;
            case ResetCommand:
                Clear(VimuFault.TorqueOpening);
                Clear(VimuFault.TorqueClosing);
                break;
            default:
                WrongCommand = true;
                break;
        }
    }

    private void GoToPosition(int wanted)
    {
        WrongCommand = wanted > VimuValve.Open;
        if (WrongCommand)
        {
            return;
        }

        // A target near an end counts as that end. These two settings are in percent.
        if (wanted <= Settings.Working[VimuSettings.SnapClosed] * 10)
        {
            Move(VimuValve.Shut);
        }
        else if (wanted >= Settings.Working[VimuSettings.SnapOpen] * 10)
        {
            Move(VimuValve.Open);
        }
        else
        {
            Move(wanted);
        }
    }

    private void Move(int target)
    {
        // A torque fault bars only its own direction.
        var oppositeFault = target > Valve.Position ? VimuFault.TorqueClosing : VimuFault.TorqueOpening;
        var harmless = (1 << (int)VimuFault.LinkLost) | (1 << (int)oppositeFault);
        if ((Faults & ~harmless) != 0)
        {
            Valve.Stop();
        }
        else
        {
            Valve.GoTo(target);
        }
    }

    private void RunTo(TimeSpan moment)
    {
        if (moment > Now)
        {
            Valve.Advance((moment - Now).TotalSeconds);
            Now = moment;
        }
    }
}
