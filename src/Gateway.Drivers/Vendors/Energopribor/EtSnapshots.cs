using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Energopribor;

/// <summary>
/// Group 2 can hold the values of a set moment (§2.4.3). Each member then gets a tag of its own, beside the live one.
/// </summary>
/// <param name="convert">Turns a live tag's relative value into its reading.</param>
internal sealed class EtSnapshots(ModbusSession session, Func<TagDefinition, ushort, Reading> convert)
{
    private const int ValuesAddress = 0x0060;
    private const int MaskAddress = 0x0050;
    private const int MaskLength = 16;
    private const int PrefixesAddress = 0x0720;
    private const int PrefixCount = 32;
    private const int LargestPrefix = 6;
    private readonly HashSet<TagDefinition> _shown = [];

    /// <summary>
    /// The tag for the snapshots of a live one. It has no address, so that no read gives it a live value.
    /// </summary>
    public static TagDefinition? TagFor(IDeviceContext context, TagDefinition live) =>
        context.AddTag($"snapshot_{live.Name}", live.Layout with { Table = null, Ioa = null });

    // The members are read each time, since a change of them would put values into the wrong tags.
    public void Read(EtSetup setup)
    {
        var readings = setup.TakesSnapshots ? ReadGroup(setup) : [];
        var missing = Reading.Bad(readings is null ? Reasons.DeviceError : Reasons.NotAvailable);
        readings ??= [];
        _shown.UnionWith(readings.Keys);
        foreach (var tag in _shown)
        {
            session.Context.Set(tag, readings.GetValueOrDefault(tag, missing));
        }
    }

    /// <summary>A float has the transformers' ratios in it already.</summary>
    /// <param name="prefix">The power of ten in its unit, such as 3 for kW.</param>
    private static Reading FromFloat(ReadOnlySpan<ushort> words, int prefix)
    {
        var value = TagValue.OfFloat(BitConverter.UInt32BitsToSingle(RegisterBits.FromWords(words[0], words[1])));
        if (prefix > LargestPrefix || !value.TryGetDecimal(out var exact))
        {
            return Reading.Bad(Reasons.Invalid);
        }

        return Reading.Good(TagValue.Of(exact * (decimal)Math.Pow(10, prefix)));
    }

    /// <returns>Null if the transducer refuses a read.</returns>
    private Dictionary<TagDefinition, Reading>? ReadGroup(EtSetup setup)
    {
        var mask = session.ReadHolding(MaskAddress, MaskLength).Values;
        if (mask is null)
        {
            return null;
        }

        var members = EtGroups.Members(RegisterBits.ToBytes(mask));
        if (members.Length == 0)
        {
            return [];
        }

        var width = setup.GroupsAreFloats ? 2 : 1;
        var prefixes = setup.GroupsAreFloats ? session.ReadHolding(PrefixesAddress, PrefixCount).Values : [];
        var values = session.Read(new AddressRange(ModbusTable.Input, ValuesAddress, width * members.Length)).Values;
        if (prefixes is null || values is null)
        {
            return null;
        }

        Dictionary<TagDefinition, Reading> readings = [];
        foreach (var (place, number) in members.Index())
        {
            var live = FindMeasurement(number);
            if (live is null)
            {
                continue;
            }

            var tag = TagFor(session.Context, live);
            if (tag is null)
            {
                continue;
            }

            var reading = convert(live, values[place * width]);
            if (setup.GroupsAreFloats && reading.Reason != Reasons.NotAvailable)
            {
                reading = FromFloat(values.AsSpan(place * width), prefixes[number - 1]);
                if (setup.Substitutes)
                {
                    reading = reading.Doubted(Reasons.Substituted);
                }
            }

            readings[tag] = reading;
        }

        return readings;
    }

    private TagDefinition? FindMeasurement(int number) =>
        session.Context.Settings.Profile.Tags.FirstOrDefault(tag =>
            tag.Layout.Address == number - 1 && EtCircuit.QuantityOf(tag) is not null
        );
}
