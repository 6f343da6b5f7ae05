using Gateway.Drivers.Modbus;
using Gateway.Drivers.SunSpec;
using Gateway.Model;

namespace Gateway.Drivers.Discovery;

/// <param name="Matches">Whether the range's registers name a device of this profile.</param>
internal sealed record Nameplate(string Profile, AddressRange Range, Func<ushort[], bool> Matches);

/// <summary>The registers in which a device of the library says what it is.</summary>
internal static class Nameplates
{
    private const int DeepSeaMaker = 1;

    /// <summary>A maker's own map comes before SunSpec, which a device may have as well.</summary>
    public static IReadOnlyList<Nameplate> All { get; } =
    [
        new("abb-b23", Holding(0x8960, 2), words => Text(words) is "B23" or "B24"),
        new("huawei-sun2000", Holding(30000, 15), words => Text(words).StartsWith("SUN2000", StringComparison.Ordinal)),
        .. ModelChain.Bases.Select(address => new Nameplate(
            "sunspec",
            ModelChain.HeaderAt(address),
            ModelChain.IsMarker
        )),
        new("deepsea-gencomm", Holding(768, 2), words => words[0] == DeepSeaMaker && IsDeepSeaModel(words[1])),
    ];

    // Older controllers give the number on their front, and newer ones a code from 32768.
    private static bool IsDeepSeaModel(int model) => model is (>= 3110 and < 9000) or (>= 32768 and < 33024);

    private static AddressRange Holding(int address, int count) => new(ModbusTable.Holding, address, count);

    private static string Text(ushort[] words) =>
        RegisterCodec.Decode(new TagLayout(TagType.String) { Length = words.Length }, words).AsText;
}
