namespace Gateway.Simulator.P220;

/// <summary>
/// The settings of pages 1 to 3, with their ranges, steps and defaults (sections 1.8.3 to 1.8.5 of the manual).
/// </summary>
internal static class P220Settings
{
    public const int Address = 0x0100;
    public const int Password = 0x0102;
    public const int Frequency = 0x0104;
    public const int ActiveGroup = 0x0109;
    public const int PhaseTransformer = 0x0120;
    public const int EarthTransformer = 0x0122;
    public const int PreTriggerTime = 0x01E7;
    public const int PostTriggerTime = 0x01E8;

    private const int UserReference = 0x010A;
    private const int InputAssignment = 0x0160;
    private const int GeneralPage = 0x0100;
    private const int Group1Page = 0x0200;
    private const int Group2Page = 0x0300;
    private const int GroupLength = 0x90;

    private static readonly Row[] General =
    [
        new(Address, 1, 255),
        new(Password, 0x4141, 0x5A5A, Count: 2),
        new(Frequency, 50, 60, Step: 10),
        new(0x0105, 1, 6), // default display
        new(0x0106, 0, 1), // start detection
        new(0x0107, 1, 2), // analog output type
        new(0x0108, 1, 15), // analog output source
        new(ActiveGroup, 1, 2),
        new(UserReference, 0x3030, 0x5A5A, Default: 0x4D4F),
        new(UserReference + 1, 0x3030, 0x5A5A, Default: 0x5431),
        new(0x010C, 1, 5, Default: 5), // displayed fault
        new(0x010D, 0, 1, Count: 2), // thermistor 1 type, and those after it
        new(0x010F, 0, 3), // RTD type
        new(0x0114, 0, 31, Count: 2), // input edges, and those after it
        new(0x0118, 0, 1, Default: 1), // setting group mode
        new(PhaseTransformer, 1, 3000),
        new(0x0121, 1, 5, Step: 4), // phase transformer, secondary
        new(EarthTransformer, 1, 3000),
        new(0x0123, 1, 5, Step: 4), // earth transformer, secondary
        new(0x0130, 0, 7, Default: 6), // baud
        new(0x0131, 0, 2), // parity
        new(0x0132, 0, 1, Default: 1), // data bits
        new(0x0133, 0, 1), // stop bits
        new(0x0134, 0, 1, Default: 1), // communication
        new(0x0145, 0, 1), // date format
        // Four LEDs of 23 bits each fill the eight words before the reserve at 0158h.
        new(0x0150, 0, 0xFFFF, Count: 8), // led 5 signals, and those after it
        new(InputAssignment, 0, 256, Count: 3),
        new(0x016F, 0, 15, Count: 0x30), // relays for setting group 2, and those after it
        new(0x01A0, 0, 15, Count: 0x24), // equations for thermal overload, and those after it
        new(0x01D0, 0, 32767),
        new(0x01D1, 0, 127, Count: 2),
        new(0x01D3, 0, 1), // start limit
        new(0x01D4, 10, 120, Step: 5), // start limit period
        new(0x01D5, 0, 1, Count: 2), // hot start limit, and those after it
        new(0x01D7, 1, 120), // start inhibit time
        new(0x01D8, 0, 1), // start spacing
        new(0x01D9, 1, 120), // start spacing time
        new(0x01DA, 0, 1), // reacceleration
        new(0x01DB, 2, 100), // reacceleration time
        new(0x01DC, 0, 1), // breaker time supervision
        new(0x01DD, 5, 100), // breaker time limit
        new(0x01DE, 0, 1), // breaker operations supervision
        new(0x01DF, 0, 50000), // breaker operations limit
        new(0x01E0, 0, 1), // breaker current sum supervision
        new(0x01E1, 0, 4000), // breaker current sum limit
        new(0x01E2, 1, 2), // breaker current sum exponent
        new(0x01E3, 20, 500, Step: 5, Count: 2), // trip pulse, and those after it
        new(0x01E5, 0, 20000, Count: 2), // external 1 delay, and those after it
        new(PreTriggerTime, 1, 30, Count: 2),
        new(0x01E9, 0, 1), // disturbance trigger
        new(0x01EA, 0, 20000, Count: 2), // external 3 delay, and those after it
        new(0x01F0, 0, 36000, Count: 8), // equation a operate delay, and those after it
    ];

    // By the place in the page of either group.
    private static readonly Row[] Protection =
    [
        new(0x00, 0, 1, Count: 2), // thermal protection, and those after it
        new(0x02, 20, 150), // full load current
        new(0x03, 0, 10, Default: 3), // negative sequence factor
        new(0x04, 0, 180, Default: 1), // overload time constant
        new(0x05, 0, 360, Default: 1), // starting time constant
        new(0x06, 0, 999, Default: 1), // cooling time constant
        new(0x07, 0, 1, Count: 2), // RTD influence, and those after it
        new(0x09, 20, 100), // thermal alarm threshold
        new(0x0A, 0, 1), // thermal start inhibit
        new(0x0B, 20, 100), // thermal start threshold
        new(0x10, 0, 1), // short circuit protection
        new(0x11, 10, 120), // short circuit threshold
        new(0x12, 0, 10000), // short circuit delay
        new(0x20, 0, 1), // earth fault 1 protection
        new(0x21, 2, 1000), // earth fault 1 threshold
        new(0x22, 0, 10000), // earth fault 1 delay
        new(0x23, 0, 1), // earth fault 2 protection
        new(0x24, 2, 1000), // earth fault 2 threshold
        new(0x25, 0, 10000), // earth fault 2 delay
        new(0x30, 0, 1), // unbalance 1 protection
        new(0x31, 50, 800), // unbalance 1 threshold
        new(0x32, 4, 20000), // unbalance 1 delay
        new(0x33, 0, 1), // unbalance 2 protection
        new(0x34, 200, 800), // unbalance 2 threshold
        new(0x40, 0, 1), // long start protection
        new(0x41, 10, 50, Step: 5), // start threshold
        new(0x42, 1, 200), // start time
        new(0x44, 0, 1), // blocked rotor protection
        new(0x45, 0, 600, Default: 1), // stall delay
        new(0x46, 0, 1), // stall protection
        new(0x47, 10, 50, Step: 5), // stall threshold
        new(0x48, 0, 1), // locked rotor protection
        new(0x50, 0, 1), // undercurrent protection
        new(0x51, 10, 100), // undercurrent threshold
        new(0x52, 2, 1000), // undercurrent delay
        new(0x53, 5, 30000, Step: 5), // undercurrent inhibit time
        .. Enumerable.Range(0, 6).SelectMany(RtdRows),
        new(0x7E, 0, 1), // thermistor 1 protection
        new(0x7F, 1, 300), // thermistor 1 threshold
        new(0x80, 0, 1), // thermistor 2 protection
        new(0x81, 1, 300), // thermistor 2 threshold
    ];

    private static readonly Row[] AllRows = [.. General, .. OnPage(Group1Page), .. OnPage(Group2Page)];

    private static readonly Dictionary<int, Row> Rows = AllRows
        .SelectMany(row => Enumerable.Range(row.First, row.Count).Select(address => (address, row)))
        .ToDictionary();

    /// <summary>Creates the three pages. Reserved words read zero.</summary>
    public static void Load(RegisterTable<ushort> registers)
    {
        registers.Fill(GeneralPage, Group1Page - GeneralPage);
        registers.Fill(Group1Page, GroupLength);
        registers.Fill(Group2Page, GroupLength);
        foreach (var (address, row) in Rows)
        {
            registers[address] = (ushort)(row.Default ?? row.Min);
        }
    }

    public static bool Accepts(int address, int value)
    {
        if (!Rows.TryGetValue(address, out var row))
        {
            return false;
        }

        if (value < row.Min || value > row.Max || (value - row.Min) % row.Step != 0)
        {
            return false;
        }

        // A register of text has two characters, and the range holds for the second too.
        if (address is Password or Password + 1 or UserReference or UserReference + 1)
        {
            return (byte)value >= (byte)row.Min && (byte)value <= (byte)row.Max;
        }

        // An input has one function at most.
        var isInputAssignment = address is >= InputAssignment and < InputAssignment + 3;
        return !isInputAssignment || int.PopCount(value) <= 1;
    }

    private static IEnumerable<Row> OnPage(int page) => Protection.Select(row => row with { First = page + row.First });

    // A switch, and then a threshold and a delay each for the alarm and the trip.
    private static Row[] RtdRows(int sensor)
    {
        var at = 0x60 + (5 * sensor);
        return [new(at, 0, 1), new(at + 1, 0, 200), new(at + 2, 0, 1000), new(at + 3, 0, 200), new(at + 4, 0, 1000)];
    }

    /// <param name="Default">The minimum unless given, as also where the manual's default is out of range.</param>
    private sealed record Row(int First, int Min, int Max, int Step = 1, int? Default = null, int Count = 1);
}
