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
        // Settings 0 to 9.
        (100, 0, 999),
        (900, 0, 999),
        (0, 0, 100),
        (0, 0, 100),
        (0, 0, 100),
        (0, 0, 100),
        (0, 0, 3),
        (0, 0, 3),
        (0, 0, 3),
        (0, 0, 3),
        // Settings 10 to 19.
        (0, 0, 3),
        (0, 0, 3),
        (0, 0, 3),
        (0, 0, 3),
        (0, 0, 1),
        (0, 0, 1),
        (100, 40, 100),
        (100, 40, 100),
        (40, 40, 100),
        (40, 40, 100),
        // Settings 20 to 29.
        (40, 40, 100),
        (33, 0, 100),
        (66, 0, 100),
        (40, 40, 100),
        (40, 40, 100),
        (40, 40, 100),
        (66, 0, 100),
        (33, 0, 100),
        (0, 0, 30),
        (0, 0, 50),
        // Settings 30 to 39.
        (0, 0, 1),
        (12, 0, 19),
        (0, 0, 1),
        (0, 0, 1000),
        (0, 0, 1000),
        (10, 1, 50),
        (0, 0, 600),
        (0, 0, 100),
        (100, 0, 100),
        (0, 0, 2),
        // Settings 40 to 49.
        (0, 0, 2),
        (3, 0, 1200),
        (0, 0, 2),
        (0, 0, 3),
        (1, 0, 1),
        (0, 0, 1),
        (0, 0, 1),
        (0, 0, 1),
        (4, 0, 255),
        (80, 0, 100),
        // Settings 50 to 59.
        (0, 0, 300),
        (0, 0, 10),
        (20, 0, 100),
        (0, 0, 300),
        (0, 0, 10),
        (5, 0, 5),
        (10, 10, 20),
        (2, 0, 99),
        (0, 0, 99),
        (1, 0, 1),
        // Settings 60 to 69.
        (10, 1, 30),
        (9, 0, 29),
        (10, 0, 29),
        (7, 0, 29),
        (8, 0, 29),
        (20, 0, 29),
        (17, 0, 29),
        (0, 0, 7),
        (7, 0, 11),
        (10, 0, 11),
        // Settings 70 to 79.
        (11, 0, 11),
        (1, 1, 31),
        (1, 1, 12),
        (7, 7, 30),
        (1, 1, 31),
        (1, 1, 12),
        (7, 7, 30),
        (0, 0, 65535),
        (0, 0, 65535),
        (0, 0, 9999),
        // Settings 80 to 89.
        (0, 0, 9999),
        (0, 0, 9999),
        (165, 0, 1000),
        (827, 0, 1000),
        (990, 0, 1000),
        (165, 0, 1000),
        (827, 0, 1000),
        (990, 0, 1000),
        (1, 1, 255),
        (5, 0, 7),
        // Settings 90 to 99.
        (0, 0, 3),
        (30, 10, 255),
        (2, 1, 255),
        (5, 0, 7),
        (0, 0, 3),
        (30, 10, 255),
        (40, 0, 250),
        (200, 0, 250),
        (10, 0, 40),
        (10, 0, 40),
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
