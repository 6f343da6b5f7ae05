namespace Gateway.Simulator;

/// <summary>The hundred settings of table И.1: a working copy, and the copy that survives a power cut.</summary>
internal sealed class VimuSettings
{
    public const int Count = 100;

    /// <summary>The first two settings take two registers each.</summary>
    public const int Registers = Count + 2;
    public const int ClosedCode = 0;
    public const int OpenedCode = 1;
    public const int Tolerance = 35;
    public const int SnapClosed = 37;
    public const int SnapOpen = 38;
    public const int LossReaction = 39;
    public const int LossPosition = 40;
    public const int LossDelay = 41;
    public const int ReversePause = 48;
    public const int Password = 77;
    public const int Address = 88;
    public const int Timeout = 91;

    // The scan has lost the ranges of 33, 34, 37 and 38, and the defaults of 33, 34, 36, 37 and 39.
    // 0 and 1 hold a commissioned travel instead of the factory's zeros, which are a fault.
    private static readonly (int Default, int Min, int Max)[] Rules =
    [
        (100, 0, 999), // 0: closed position code
        (900, 0, 999), // 1: open position code
        (0, 0, 100), // 2: intermediate 1 position
        (0, 0, 100), // 3: intermediate 2 position
        (0, 0, 100), // 4: intermediate 3 position
        (0, 0, 100), // 5: intermediate 4 position
        (0, 0, 3), // 6: intermediate 1 signal
        (0, 0, 3), // 7: intermediate 2 signal
        (0, 0, 3), // 8: intermediate 3 signal
        (0, 0, 3), // 9: intermediate 4 signal
        (0, 0, 3), // 10: intermediate 1 active in
        (0, 0, 3), // 11: intermediate 2 active in
        (0, 0, 3), // 12: intermediate 3 active in
        (0, 0, 3), // 13: intermediate 4 active in
        (0, 0, 1), // 14: open torque mode
        (0, 0, 1), // 15: close torque mode
        (100, 40, 100), // 16: open torque limit
        (100, 40, 100), // 17: close torque limit
        (40, 40, 100), // 18: open torque limit start
        (40, 40, 100), // 19: open torque limit end
        (40, 40, 100), // 20: open torque limit middle
        (33, 0, 100), // 21: open start zone boundary
        (66, 0, 100), // 22: open end zone boundary
        (40, 40, 100), // 23: close torque limit start
        (40, 40, 100), // 24: close torque limit end
        (40, 40, 100), // 25: close torque limit middle
        (66, 0, 100), // 26: close start zone boundary
        (33, 0, 100), // 27: close end zone boundary
        (0, 0, 30), // 28: open torque bypass
        (0, 0, 50), // 29: close torque bypass
        (0, 0, 1), // 30: torque display unit
        (12, 0, 19), // 31: discrete input order
        (0, 0, 1), // 32: positioner adaptive
        (0, 0, 1000), // 33: positioner close overrun
        (0, 0, 1000), // 34: positioner open overrun
        (10, 1, 50), // 35: positioner deadband
        (0, 0, 600), // 36: positioner pause
        (0, 0, 100), // 37: positioner close below
        (100, 0, 100), // 38: positioner open above
        (0, 0, 2), // 39: control loss reaction
        (0, 0, 2), // 40: control loss position
        (3, 0, 1200), // 41: control loss delay
        (0, 0, 2), // 42: emergency reaction
        (0, 0, 3), // 43: emergency bypass
        (1, 0, 1), // 44: panel command mode
        (0, 0, 1), // 45: discrete command mode
        (0, 0, 1), // 46: open seating
        (0, 0, 1), // 47: close seating
        (4, 0, 255), // 48: reversing pause
        (80, 0, 100), // 49: open stepping from
        (0, 0, 300), // 50: open step pause
        (0, 0, 10), // 51: open step duration
        (20, 0, 100), // 52: close stepping from
        (0, 0, 300), // 53: close step pause
        (0, 0, 10), // 54: close step duration
        (5, 0, 5), // 55: no motion delay
        (10, 10, 20), // 56: phase loss delay
        (2, 0, 99), // 57: close seating timeout
        (0, 0, 99), // 58: open seating timeout
        (1, 0, 1), // 59: overheat protection
        (10, 1, 30), // 60: heater on temperature
        (9, 0, 29), // 61: relay 1 function
        (10, 0, 29), // 62: relay 2 function
        (7, 0, 29), // 63: relay 3 function
        (8, 0, 29), // 64: relay 4 function
        (20, 0, 29), // 65: relay 5 function
        (17, 0, 29), // 66: relay 6 function
        (0, 0, 7), // 67: alarm relay set
        (7, 0, 11), // 68: red lamp function
        (10, 0, 11), // 69: yellow lamp function
        (11, 0, 11), // 70: green lamp function
        (1, 1, 31), // 71: setup day
        (1, 1, 12), // 72: setup month
        (7, 7, 30), // 73: setup year
        (1, 1, 31), // 74: service day
        (1, 1, 12), // 75: service month
        (7, 7, 30), // 76: service year
        (0, 0, 65535), // 77: password
        (0, 0, 65535), // 78: second password
        (0, 0, 9999), // 79: valve note
        (0, 0, 9999), // 80: site note
        (0, 0, 9999), // 81: record note
        (165, 0, 1000), // 82: position output closed code
        (827, 0, 1000), // 83: position output open code
        (990, 0, 1000), // 84: position output error code
        (165, 0, 1000), // 85: torque output zero code
        (827, 0, 1000), // 86: torque output full code
        (990, 0, 1000), // 87: torque output error code
        (1, 1, 255), // 88: modbus 1 address
        (5, 0, 7), // 89: modbus 1 baud
        (0, 0, 3), // 90: modbus 1 format
        (30, 10, 255), // 91: modbus 1 timeout
        (2, 1, 255), // 92: modbus 2 address
        (5, 0, 7), // 93: modbus 2 baud
        (0, 0, 3), // 94: modbus 2 format
        (30, 10, 255), // 95: modbus 2 timeout
        (40, 0, 250), // 96: current input closed
        (200, 0, 250), // 97: current input open
        (10, 0, 40), // 98: current input closed margin
        (10, 0, 40), // 99: current input open margin
    ];

    public int[] Working { get; } = Array.ConvertAll(Rules, rule => rule.Default);

    public int[] Saved { get; } = Array.ConvertAll(Rules, rule => rule.Default);

    public bool Unsaved => !Working.AsSpan().SequenceEqual(Saved);

    public static int Length(int setting) => setting <= OpenedCode ? 2 : 1;

    public ushort[] Read(int setting) =>
        Length(setting) == 2 ? RegisterWords.HighFirst(Working[setting]) : [(ushort)Working[setting]];

    /// <summary>Stores consecutive settings in the working copy: all of them, or none if one is out of range.</summary>
    public bool TryWrite(int first, ReadOnlySpan<ushort> words)
    {
        List<int> values = [];
        for (var setting = first; !words.IsEmpty; setting++)
        {
            var value = Length(setting) == 2 ? RegisterWords.FromHighFirst(words) : words[0];
            if (value < Rules[setting].Min || value > Rules[setting].Max)
            {
                return false;
            }

            values.Add(value);
            words = words[Length(setting)..];
        }

        values.CopyTo(Working, first);
        return true;
    }

    public void Save() => Working.CopyTo(Saved, 0);

    public void RollBack() => Saved.CopyTo(Working, 0);
}
