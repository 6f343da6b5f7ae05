using Gateway.Model;

namespace Gateway.Verification;

internal enum Mistake
{
    Address,
    Table,
    Order,
    Sign,
    Scale,
    Type,
}

/// <summary>An edit that would put one kind of mistake right.</summary>
/// <param name="Advice">What to do in the profile.</param>
/// <param name="Rarity">
/// How seldom the mistake is made. Of two changes that explain as much, the less rare wins.
/// </param>
/// <param name="Apply">Gives back the same layout where the edit has no meaning.</param>
internal sealed record Change(Mistake Mistake, string Advice, double Rarity, Func<TagLayout, TagLayout> Apply)
{
    private static readonly Dictionary<TagType, TagType> ToSigned = new()
    {
        [TagType.U8] = TagType.I8,
        [TagType.U16] = TagType.I16,
        [TagType.U32] = TagType.I32,
        [TagType.U48] = TagType.I48,
        [TagType.U64] = TagType.I64,
    };

    private static readonly Dictionary<TagType, TagType> ToUnsigned = ToSigned.ToDictionary(
        pair => pair.Value,
        pair => pair.Key
    );

    private static readonly Dictionary<TagType, TagType> ToSignAndMagnitude = new()
    {
        [TagType.U16] = TagType.Sm16,
        [TagType.I16] = TagType.Sm16,
        [TagType.U32] = TagType.Sm32,
        [TagType.I32] = TagType.Sm32,
    };

    private static readonly Dictionary<TagType, TagType> ToFloat = new()
    {
        [TagType.U32] = TagType.F32,
        [TagType.I32] = TagType.F32,
    };

    private static readonly Dictionary<TagType, TagType> ToInteger = new() { [TagType.F32] = TagType.I32 };

    private static readonly int[] ScaleFactors = [10, 100, 1000, 10_000, 1_000_000];

    public static Change OtherTable { get; } =
        new(
            Mistake.Table,
            "swap \"table\": holding for input, coil for discrete, or the reverse",
            Rarity: 0.2,
            SwapTable
        );

    public static IReadOnlyList<Change> Shifts { get; } =
    [
        new(Mistake.Address, "subtract 1 from \"address\"", Rarity: 0.1, layout => Shift(layout, -1)),
        new(Mistake.Address, "add 1 to \"address\"", Rarity: 0.25, layout => Shift(layout, 1)),
    ];

    public static IReadOnlyList<Change> All { get; } =
    [
        .. Shifts,
        OtherTable,
        .. Enum.GetValues<WordOrder>().Select(Reorder),
        new(Mistake.Sign, "make \"type\" signed: i16 for u16, i32 for u32", Rarity: 0.1, Retype(ToSigned)),
        new(Mistake.Sign, "make \"type\" unsigned: u16 for i16, u32 for i32", Rarity: 0.3, Retype(ToUnsigned)),
        new(Mistake.Sign, "set \"type\" to sign and magnitude: sm16 or sm32", Rarity: 1.5, Retype(ToSignAndMagnitude)),
        new(Mistake.Sign, "multiply \"scale\" by -1", Rarity: 1, layout => Rescale(layout, -1)),
        new(Mistake.Type, "set \"type\" to f32", Rarity: 1, Retype(ToFloat)),
        new(Mistake.Type, "set \"type\" to i32", Rarity: 1.5, Retype(ToInteger)),
        .. ScaleFactors.SelectMany(Rescalings),
    ];

    /// <summary>
    /// These mistakes usually affect a whole map. A wrong scale or sign usually affects one quantity.
    /// </summary>
    public bool IsUsuallyWide => Mistake is Mistake.Address or Mistake.Table or Mistake.Order;

    private static Change[] Rescalings(int factor)
    {
        var rarity = 0.4 + (Math.Log10(factor) / 10);
        return
        [
            new(Mistake.Scale, $"divide \"scale\" by {factor}", rarity, layout => Rescale(layout, 1m / factor)),
            new(Mistake.Scale, $"multiply \"scale\" by {factor}", rarity, layout => Rescale(layout, factor)),
        ];
    }

    private static Change Reorder(WordOrder order)
    {
        var rarity = SwapsBytes(order) ? 1.5 : 0.2;
        return new Change(Mistake.Order, $"set \"order\" to {order}", rarity, layout => WithOrder(layout, order));
    }

    private static TagLayout WithOrder(TagLayout layout, WordOrder order)
    {
        var hasEffect = layout.Count > 1 || SwapsBytes(order) != SwapsBytes(layout.Order);
        var hasOrder = layout.Range is { IsBits: false } && layout.Type is not (TagType.String or TagType.Bytes);
        if (hasEffect && hasOrder)
        {
            return layout with { Order = order };
        }

        return layout;
    }

    private static bool SwapsBytes(WordOrder order) => order is WordOrder.BADC or WordOrder.DCBA;

    private static TagLayout Shift(TagLayout layout, int by) =>
        layout with
        {
            Address = layout.Address + by,
            HighAddress = layout.HighAddress + by,
        };

    private static TagLayout Rescale(TagLayout layout, decimal factor)
    {
        if (layout.ValueType is not ("integer" or "number"))
        {
            return layout;
        }

        var scale = layout.Scale * factor;
        var isAllowedInProfile = Math.Abs(scale) is >= 1e-12m and <= 1e12m;
        if (isAllowedInProfile)
        {
            return layout with { Scale = scale };
        }

        return layout;
    }

    private static Func<TagLayout, TagLayout> Retype(Dictionary<TagType, TagType> replacements) =>
        layout =>
        {
            var isPlain = layout.Enum is null && (layout.Bits is null || layout.Type is TagType.U8 or TagType.I8);
            if (isPlain && replacements.TryGetValue(layout.Type, out var type))
            {
                return layout with { Type = type };
            }

            return layout;
        };

    private static TagLayout SwapTable(TagLayout layout)
    {
        var other = layout.Table switch
        {
            ModbusTable.Holding => ModbusTable.Input,
            ModbusTable.Input => ModbusTable.Holding,
            ModbusTable.Coil => ModbusTable.Discrete,
            _ => ModbusTable.Coil,
        };
        return layout with { Table = other };
    }
}
