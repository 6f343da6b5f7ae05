namespace Gateway.Simulator;

/// <summary>What each readable address holds, sections И.1.5 to И.1.9.</summary>
internal sealed class VimuObjects(VimuController unit)
{
    private const int Phases12Present = 0x20;
    private const int Phases23Present = 0x40;
    private const int LostChannel = 6;
    private const int LocalChannel = 7;

    // Three settings for each of four intermediate positions: its place, its kind of signal, and the modes in which it
    // counts.
    private const int FirstPointPlace = 2;
    private const int FirstPointSignal = 6;
    private const int FirstPointModes = 10;
    private const int SignalAtOrAbove = 1;
    private const int SignalBelow = 2;
    private const int SignalAt = 3;
    private const int InRemoteMode = 1;
    private const int InLocalMode = 2;

    public Dictionary<int, ushort[]> Pinned { get; } = [];

    private VimuValve Valve => unit.Valve;

    private int[] Settings => unit.Settings.Working;

    private int Turning => Valve.Pausing ? 0 : Valve.Direction;

    // Closing is positive.
    private int TorquePercent => -35 * Turning;

    private int RelativeCode =>
        (int)
            Math.Round(
                (Settings[VimuSettings.OpenedCode] - Settings[VimuSettings.ClosedCode])
                    * Valve.Position
                    / VimuValve.Open
            );

    private int Percent => (int)Math.Round(Valve.Position / 10);

    private int Channel
    {
        get
        {
            if (unit.LocalMode)
            {
                return LocalChannel;
            }

            return unit.Has(VimuFault.LinkLost) ? LostChannel : unit.ControlChannel;
        }
    }

    private int PhaseFlags => unit.Has(VimuFault.PhaseLoss) ? Phases12Present : Phases12Present | Phases23Present;

    /// <returns>The whole object, or nothing if there is none at the address.</returns>
    public ushort[] Read(int address) =>
        Pinned.GetValueOrDefault(address)
        ?? address switch
        {
            < VimuSettings.Count => unit.Settings.Read(address),
            VimuAddress.AllSettings => Join(Enumerable.Range(0, VimuSettings.Count)),
            VimuAddress.SoftwareVersion => RegisterWords.Text("V02.07.1", 4),
            VimuAddress.SoftwareDate => RegisterWords.Text("15.03.17", 4),
            VimuAddress.Flags => Flags(),
            VimuAddress.FlagsAndPosition => Join([VimuAddress.Flags, VimuAddress.PositionAndTorque]),
            VimuAddress.PositionAndTorque => [RegisterWords.FromBytes(Percent, TorquePercent)],
            VimuAddress.PositionCode => RegisterWords.HighFirst(Settings[VimuSettings.ClosedCode] + RelativeCode),
            VimuAddress.RelativePositionCode => RegisterWords.HighFirst(RelativeCode),
            VimuAddress.TorqueCode => [(ushort)(500 + (TorquePercent * 4))],
            VimuAddress.RelativeTorqueCode => [(ushort)(TorquePercent * 4)],
            VimuAddress.Temperature => [24],
            VimuAddress.ThermistorCode => [(ushort)(unit.Has(VimuFault.Thermal) ? 900 : 120)],
            VimuAddress.InputsAndPhases => [(ushort)PhaseFlags],
            VimuAddress.PowerOnCount => [(ushort)unit.PowerUps],
            VimuAddress.Uptime => RegisterWords.HighFirst(unit.Uptime),
            VimuAddress.ExtremeTemperatures => [47, unchecked((ushort)-18)],
            >= VimuAddress.FirstCounter and < VimuAddress.FirstCounter + VimuController.CounterCount =>
                RegisterWords.HighFirst(unit.Counters[address - VimuAddress.FirstCounter]),
            >= VimuAddress.FirstLogRecord and < VimuAddress.FirstLogRecord + VimuController.LogLength =>
                unit.Log.ElementAtOrDefault(address - VimuAddress.FirstLogRecord) ?? new ushort[4],
            VimuAddress.WholeState => Join([
                VimuAddress.Flags,
                .. Between(VimuAddress.PositionAndTorque, VimuAddress.ExtremeTemperatures),
            ]),
            VimuAddress.AllCounters => Join(Enumerable.Range(VimuAddress.FirstCounter, VimuController.CounterCount)),
            VimuAddress.WholeLog => Join(Enumerable.Range(VimuAddress.FirstLogRecord, VimuController.LogLength)),
            _ => [],
        };

    private static int Bits(params ReadOnlySpan<bool> fromLowest) => PduFields.Bytes(fromLowest)[0];

    private static IEnumerable<int> Between(int first, int last) => Enumerable.Range(first, last - first + 1);

    private ushort[] Join(IEnumerable<int> addresses) => [.. addresses.SelectMany(Read)];

    private ushort[] Flags()
    {
        var open = Valve.Position >= VimuValve.Open;
        var shut = Valve.Position <= VimuValve.Shut;
        var remote = !unit.LocalMode && !unit.InMenu;
        var notReady = Bits(unit.WrongCommand, !remote);
        var logical = Bits(
            open,
            shut,
            Valve.AtTarget,
            notReady != 0,
            Valve.Direction > 0,
            Valve.Direction < 0,
            unit.PanelLocked,
            unit.Faults != 0
        );
        var actuator = Bits(
            unit.InMenu,
            remote,
            unit.LocalMode && !unit.InMenu,
            unit.Settings.Unsaved,
            open,
            shut,
            unit.Has(VimuFault.TorqueOpening),
            unit.Has(VimuFault.TorqueClosing)
        );
        var options = Bits(Signal(0), Signal(1), Signal(2), Signal(3)) | (Channel << 4);
        var physical = Bits(Valve.Pausing, false, Turning > 0, Turning < 0, Turning > 0, Turning < 0);
        return
        [
            RegisterWords.FromBytes(logical, actuator),
            RegisterWords.FromBytes(options, physical),
            RegisterWords.FromBytes(notReady, unit.Faults >> 16),
            (ushort)unit.Faults,
        ];
    }

    /// <summary>The signal of an intermediate position.</summary>
    private bool Signal(int point)
    {
        var mode = unit.LocalMode ? InLocalMode : InRemoteMode;
        if ((Settings[FirstPointModes + point] & mode) == 0)
        {
            return false;
        }

        var place = Settings[FirstPointPlace + point];
        return Settings[FirstPointSignal + point] switch
        {
            SignalAtOrAbove => Percent >= place,
            SignalBelow => Percent < place,
            SignalAt => Percent == place,
            _ => false,
        };
    }
}
