namespace Gateway.Simulator;

/// <summary>A setpoint's rules. It is stored as its value times 2 to the power of <paramref name="Shift"/>.</summary>
/// <param name="Level">The security level needed to change it.</param>
internal sealed record Emcp3SetpointRule(
    int Level,
    int Shift,
    double Min,
    double Max,
    double Step,
    int[]? Values = null
)
{
    public int Raw(double value) => (int)Math.Round(value * (1 << Shift));

    public bool Accepts(int raw) => raw >= Raw(Min) && raw <= Raw(Max) && (Values is null || Values.Contains(raw));
}

/// <summary>The setpoints of an EMCP 3.3, from appendices B, C and D.</summary>
internal static class Emcp3SetpointTable
{
    // Read-only, or changed only by the service tool: above any level that the link can reach.
    private const int Locked = 4;

    private static readonly int[] OutputTriggers =
    [
        0,
        8320,
        8352,
        8448,
        8480,
        8512,
        16384,
        16416,
        16448,
        16480,
        16512,
        16544,
        16576,
        16608,
        16640,
        16672,
        .. Enumerable.Range(16738, 13),
        16755,
        16768,
    ];

    private static readonly int[] AnalogSpns = [38, 82, 95, 96, 98, 99, 107, 111, 137, 171, 173, 175, 1122, 2433, 2434];

    private static readonly int[] CommonSpns =
    [
        .. AnalogSpns,
        100,
        110,
        167,
        168,
        .. Enumerable.Range(701, 16),
        1390,
        2436,
        2440,
        2448,
        2452,
        .. Enumerable.Range(4000, 6),
        4013,
        4014,
        4017,
        4028,
        4029,
    ];

    private static readonly int[] InputSpns = [.. CommonSpns, 1239];

    private static readonly int[] OutputSpns =
    [
        .. CommonSpns,
        190,
        625,
        639,
        924,
        925,
        926,
        970,
        1231,
        1237,
        1383,
        1664,
        2646,
        2648,
        3543,
        4006,
        4007,
        4009,
        4010,
        4011,
        4012,
        4015,
        4016,
        4018,
        4019,
    ];

    // Each block lists its setpoints in the order of their numbers, as Plain(level, min, max) or
    // new(level, shift, min, max, step).
    private static readonly (int Number, int Instances, Emcp3SetpointRule[] Rules)[] Blocks =
    [
        // Oil pressure.
        (
            Number: 1,
            Instances: 1,
            [
                Plain(3, 0, 1),
                new(2, 12, 34, 690, 1),
                new(2, 12, 34, 690, 1),
                new(2, 4, 0, 30, 1),
                new(2, 12, 34, 690, 1),
                new(2, 12, 34, 690, 1),
                new(2, 4, 0, 30, 1),
                new(2, 12, 400, 1800, 1),
            ]
        ),
        // Coolant temperature.
        (
            Number: 4,
            Instances: 1,
            [
                Plain(3, 0, 1),
                new(2, 12, 49, 120, 1),
                new(2, 4, 0, 30, 1),
                new(2, 12, 49, 120, 1),
                new(2, 4, 0, 30, 1),
                new(2, 12, 0, 36, 1),
                new(2, 4, 0, 30, 1),
            ]
        ),
        // Engine speed.
        (
            Number: 6,
            Instances: 1,
            [
                Plain(3, 95, 350),
                new(3, 12, 400, 4330, 1),
                new(3, 12, 400, 4330, 1),
                new(2, 4, 0, 20, 0.1),
                new(3, 12, 400, 4330, 1),
                new(2, 4, 0, 20, 0.1),
                Plain(Locked, 0, 1),
            ]
        ),
        // Battery voltage.
        (
            Number: 7,
            Instances: 1,
            [
                new(1, 12, 12, 50, 0.1),
                new(1, 4, 0, 240, 1),
                new(1, 12, 12, 50, 0.1),
                new(1, 4, 0, 240, 1),
                new(1, 12, 0, 25, 0.1),
                new(1, 4, 0, 240, 1),
                new(1, 12, 0, 30, 0.1),
                new(1, 4, 0, 240, 1),
            ]
        ),
        // Crank and start counters.
        (Number: 9, Instances: 1, [Plain(3, 0, 4)]),
        // Responses to events.
        (
            Number: 10,
            Instances: 1,
            [
                Plain(2, 0, 266),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 8, 106),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 8, 106),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 8, 106),
                Plain(2, 8, 106),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 111),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(Locked, 0, 3),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 3, 99),
                Plain(2, 10, 110),
            ]
        ),
        // Responses to events.
        (
            Number: 11,
            Instances: 1,
            [
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 111),
            ]
        ),
        // Responses to events.
        (
            Number: 12,
            Instances: 1,
            [
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 259),
                Plain(2, 0, 259),
                Plain(1, 0, 99),
                Plain(1, 0, 110),
                Plain(1, 0, 227),
                Plain(1, 0, 227),
                Plain(3, 0, 107),
                Plain(3, 0, 107),
                Plain(1, 0, 259),
                Plain(1, 0, 259),
                Plain(3, 0, 107),
                Plain(3, 0, 107),
                Plain(1, 0, 259),
                Plain(1, 0, 259),
                Plain(2, 1, 3),
                Plain(1, 0, 259),
                Plain(2, 0, 99),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 99),
                Plain(2, 0, 110),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(1, 0, 259),
                Plain(1, 0, 259),
                Plain(2, 0, 99),
                Plain(2, 0, 102),
                Plain(2, 0, 99),
                Plain(2, 1, 355),
                Plain(2, 0, 99),
                Plain(2, 0, 106),
                Plain(2, 1, 355),
                Plain(2, 0, 259),
                Plain(2, 0, 99),
                Plain(2, 0, 106),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 227),
                Plain(2, 0, 238),
                Plain(2, 0, 511),
                Plain(2, 0, 355),
                Plain(2, 0, 355),
                Plain(2, 0, 111),
            ]
        ),
        // Responses to events.
        (
            Number: 17,
            Instances: 1,
            [
                Plain(Locked, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 8, 106),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(Locked, 0, 111),
                Plain(2, 0, 111),
                Plain(3, 0, 111),
                Plain(2, 0, 239),
                Plain(2, 0, 111),
                Plain(1, 0, 259),
                Plain(2, 1, 363),
                Plain(2, 1, 363),
                Plain(2, 1, 259),
                Plain(2, 0, 111),
                Plain(2, 0, 111),
                Plain(3, 0, 111),
            ]
        ),
        // Starting and stopping.
        (
            Number: 18,
            Instances: 1,
            [
                new(2, 4, 0, 300, 1),
                new(2, 4, 5, 300, 1),
                new(2, 4, 5, 300, 1),
                new(2, 4, 0, 20, 1),
                Plain(2, 1, 20),
                new(2, 12, 0, 30, 1),
                new(2, 4, 0, 240, 1),
                new(1, 4, 0, 60, 1),
                new(3, 12, 100, 1000, 1),
                Plain(Locked, 0, 1),
                Plain(Locked, 0, 1),
                Plain(Locked, 0, 1),
                Plain(Locked, 0, 2),
                Plain(2, 0, 1),
                Plain(Locked, 0, 1),
            ]
        ),
        // Generator ratings.
        (
            Number: 19,
            Instances: 1,
            [
                Plain(3, 0, 4),
                new(3, 12, 1, 50000, 1),
                new(3, 12, 1, 240, 1),
                new(3, 12, 1, 7000, 1),
                new(3, 12, 1, 5, 4),
                new(Locked, 0, 0, 200, 2),
                Plain(3, 0, 2),
                new(2, 12, 100, 50000, 1),
                new(3, 12, 1, 50000, 1),
                new(3, 12, 1, 50000, 1),
            ]
        ),
        // Overvoltage and undervoltage.
        (
            Number: 21,
            Instances: 1,
            [
                new(2, 16, 100, 125, 1),
                new(2, 4, 0, 120, 1),
                new(2, 16, 100, 125, 1),
                new(2, 4, 0, 120, 1),
                new(2, 16, 60, 100, 1),
                new(2, 4, 0, 120, 1),
                new(2, 16, 60, 100, 1),
                new(2, 4, 0, 120, 1),
            ]
        ),
        // Overfrequency and underfrequency.
        (
            Number: 22,
            Instances: 1,
            [
                new(2, 16, 80, 120, 0.1),
                new(2, 4, 0, 120, 1),
                new(2, 16, 80, 120, 0.1),
                new(2, 4, 0, 120, 1),
                new(2, 16, 80, 120, 0.1),
                new(2, 4, 0, 120, 1),
                new(2, 16, 80, 120, 0.1),
                new(2, 4, 0, 120, 1),
            ]
        ),
        // Overcurrent.
        (
            Number: 23,
            Instances: 1,
            [new(2, 16, 80, 130, 1), new(2, 16, 0.05, 10, 0.01), new(2, 16, 100, 300, 1), new(2, 4, 0.1, 20, 0.1)]
        ),
        // Reverse power.
        (
            Number: 24,
            Instances: 1,
            [new(2, 16, 1, 20, 1), new(2, 4, 0, 30, 1), new(2, 16, 1, 20, 1), new(2, 4, 0, 30, 1)]
        ),
        // Utility breaker.
        (
            Number: 34,
            Instances: 1,
            [
                new(3, 4, 0.1, 10, 0.1),
                new(3, 4, 0, 60, 1),
                new(3, 4, 1, 120, 1),
                new(3, 4, 1, 20, 1),
                Plain(2, 0, 1),
                Plain(3, 0, 2),
                Plain(3, 0, 1),
            ]
        ),
        // Generator breaker.
        (
            Number: 35,
            Instances: 1,
            [
                new(3, 4, 0.1, 10, 0.1),
                new(3, 4, 0, 60, 1),
                new(3, 4, 1, 120, 1),
                new(3, 4, 1, 20, 1),
                Plain(2, 0, 1),
                Plain(3, 0, 1),
                Plain(3, 0, 1),
            ]
        ),
        // Digital inputs.
        (Number: 53, Instances: 8, [Plain(2, 0, 1)]),
        // Relay outputs.
        (Number: 56, Instances: 8, [Plain(Locked, 0, 1)]),
        // Automatic reset of events.
        (
            Number: 72,
            Instances: 1,
            [Plain(Locked, 0, 1), Plain(Locked, 0, 1), Plain(Locked, 0, 1), Plain(Locked, 0, 1), Plain(Locked, 0, 1)]
        ),
        // Reduced power mode.
        (Number: 75, Instances: 1, [Plain(3, 0, 1), new(2, 4, 1, 120, 1)]),
        // Digital outputs.
        (Number: 88, Instances: 2, [Plain(2, 0, 1)]),
        // SCADA link.
        (
            Number: 94,
            Instances: 1,
            [
                Plain(2, 0, 8),
                Plain(2, 0, 2),
                Plain(2, 1, 247),
                Plain(2, 0, int.MaxValue),
                new(2, 4, 0.1, 3600, 0.1),
                Plain(2, 0, 1),
            ]
        ),
        // Cylinder temperatures.
        (Number: 96, Instances: 1, [Plain(2, 0, 1), Plain(2, 1, 20)]),
        // Event outputs.
        (Number: 97, Instances: 30, [Listed(OutputTriggers), Listed(OutputSpns)]),
        // Energy counters.
        (Number: 98, Instances: 1, [Plain(3, 0, 3)]),
        // Service interval.
        (Number: 100, Instances: 1, [Plain(Locked, 0, 2000), Plain(Locked, 0, 365), Plain(3, 0, 4)]),
        // Desired speed.
        (Number: 102, Instances: 1, [new(2, 12, 0, 400, 1), new(2, 12, 40, 500, 0.1)]),
        // Digital selectors.
        (Number: 104, Instances: 10, [Plain(2, 0, 11)]),
        // Event inputs.
        (Number: 105, Instances: 8, [Plain(2, 0, 1), new(2, 4, 0, 250, 1), Listed(InputSpns), Listed([0, 1, 15, 17])]),
        // Spare analogue input.
        (
            Number: 106,
            Instances: 1,
            [
                Plain(2, 0, 1),
                Plain(Locked, 0, 2),
                Listed(AnalogSpns),
                new(2, 16, 0, 100, 1),
                new(2, 12, -273, 1735, 1),
                new(2, 12, -250, 10000, 1),
                new(2, 4, 0, 60, 1),
                new(2, 16, 0, 100, 1),
                new(2, 12, -273, 1735, 1),
                new(2, 12, -250, 10000, 1),
                new(2, 4, 0, 60, 1),
                new(2, 16, 0, 100, 1),
                new(2, 12, -273, 1735, 1),
                new(2, 12, -250, 10000, 1),
                new(2, 4, 0, 60, 1),
                new(2, 16, 0, 100, 1),
                new(2, 12, -273, 1735, 1),
                new(2, 12, -250, 10000, 1),
                new(2, 4, 0, 60, 1),
            ]
        ),
        // Desired voltage.
        (Number: 108, Instances: 1, [new(2, 16, 0, 100, 1), new(2, 12, 100, 50000, 1)]),
        // Winding temperatures.
        (Number: 109, Instances: 1, [Plain(2, 0, 1), Plain(2, 0, 2)]),
    ];

    public static Emcp3SetpointRule? Find(Emcp3SetpointId id)
    {
        var block = Array.Find(Blocks, block => block.Number == id.Block && id.Instance <= block.Instances);
        return block.Rules?.ElementAtOrDefault(id.Number - 1);
    }

    private static Emcp3SetpointRule Plain(int level, int min, int max) => new(level, 0, min, max, 1);

    private static Emcp3SetpointRule Listed(int[] values) => new(2, 0, values.Min(), values.Max(), 1, values);
}
