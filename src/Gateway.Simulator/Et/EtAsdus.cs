using Gateway.Simulator.Iec;
using static Gateway.Simulator.Et.EtParameter;

namespace Gateway.Simulator.Et;

/// <summary>What an ASDU is sent for. The settings hold a type for each, in this order.</summary>
internal enum EtOccasion
{
    Spontaneous,
    Interrogated,
    Read,
    Snapshot,
}

/// <summary>
/// Puts an ET's values into the ASDU types that its settings choose (section 3.3 of the protocol appendix).
/// </summary>
internal sealed class EtAsdus(EtTransducer transducer, int port)
{
    public const int FirstInput = 0x101;

    private const int ShortTime = 3;
    private const int LongTime = 7;

    // By the codes of registers 0x0840 to 0x0847.
    private static readonly Form[] MeasurementForms =
    [
        new(Type: 9, Encoded.Normalized),
        new(Type: 9, Encoded.Normalized, IsRun: true),
        new(Type: 10, Encoded.Normalized, TimeSize: ShortTime),
        new(Type: 11, Encoded.Scaled),
        new(Type: 11, Encoded.Scaled, IsRun: true),
        new(Type: 12, Encoded.Scaled, TimeSize: ShortTime),
        new(Type: 13, Encoded.Float),
        new(Type: 13, Encoded.Float, IsRun: true),
        new(Type: 14, Encoded.Float, TimeSize: ShortTime),
        new(Type: 21, Encoded.NormalizedWithoutQuality),
        new(Type: 21, Encoded.NormalizedWithoutQuality, IsRun: true),
        new(Type: 34, Encoded.Normalized, TimeSize: LongTime),
        new(Type: 35, Encoded.Scaled, TimeSize: LongTime),
        new(Type: 36, Encoded.Float, TimeSize: LongTime),
        new(Type: 143, Encoded.Normalized, IsRun: true, LongTime),
        new(Type: 144, Encoded.Scaled, IsRun: true, LongTime),
        new(Type: 145, Encoded.Float, IsRun: true, LongTime),
    ];

    private static readonly Form[] InputForms =
    [
        new(Type: 1, Encoded.SinglePoint),
        new(Type: 1, Encoded.SinglePoint, IsRun: true),
        new(Type: 3, Encoded.DoublePoint),
        new(Type: 3, Encoded.DoublePoint, IsRun: true),
        new(Type: 30, Encoded.SinglePoint, TimeSize: LongTime),
        new(Type: 31, Encoded.DoublePoint, TimeSize: LongTime),
    ];

    private readonly Iec101Packer _packer = new(new Iec101Sizes(), transducer.Settings.Address);

    private EtSettings Settings => transducer.Settings;

    /// <param name="objects">Unshifted addresses. One without a parameter reads zero.</param>
    public IEnumerable<byte[]> Measurements(
        EtOccasion occasion,
        int cause,
        IEnumerable<(int Address, EtParameter? Parameter)> objects
    )
    {
        var form = MeasurementForms[Settings.Registers[EtSettings.AsduCodes + (int)occasion] & 0xFF];
        return Pack(form, cause, objects.Select(one => (one.Address, Element(form.Value, one.Parameter))));
    }

    /// <param name="inputs">From 0.</param>
    public IEnumerable<byte[]> Inputs(EtOccasion occasion, int cause, IEnumerable<int> inputs)
    {
        var form = InputForms[Settings.Registers[EtSettings.InputAsduCodes + (int)occasion] & 0xFF];
        var off = form.Value == Encoded.DoublePoint ? 1 : 0;
        byte[] State(int input) => [(byte)(off + ((transducer.Inputs >> input) & 1))];

        return Pack(form, cause, inputs.Select(input => (FirstInput + input, State(input))));
    }

    public PointQuality QualityOf(EtParameter parameter)
    {
        var fraction = transducer.Fraction(parameter);
        var outOfRange = parameter switch
        {
            >= VoltageAb and <= VoltageCa when transducer.Model.IsSelfPowered => fraction is < 0.8 or > 1.2,
            <= VoltageCa and not (VoltageZero or CurrentZero) => fraction > 1.2,
            Frequency => transducer.Model.Measures(Frequency) && fraction is < 0.9 or > 1.1,
            _ => false,
        };
        var quality = outOfRange ? PointQuality.Overflow : PointQuality.None;
        if (Settings.Substitution)
        {
            quality |= PointQuality.Substituted | PointQuality.Blocked;
        }

        if (transducer.InDeadZone(parameter))
        {
            quality |= PointQuality.Invalid;
        }

        return quality & (PointQuality)Settings.Registers[EtSettings.TimeFlags];
    }

    public byte[] TimeTag(int size) => IecBytes.Time(transducer.Now, size, transducer.ShowsWeekday);

    private IEnumerable<byte[]> Pack(Form form, int cause, IEnumerable<(int Address, byte[] Element)> objects)
    {
        int Shifted(int address) => (address + Settings.AddressOffset(port)) & 0xFFFF;

        var tag = TimeTag(form.TimeSize);
        if (form.IsRun)
        {
            return _packer.Runs(form.Type, cause, [.. objects.Select(one => (Shifted(one.Address), one.Element))], tag);
        }

        var tagged = objects.Select(one => (Shifted(one.Address), (byte[])[.. one.Element, .. tag]));
        return _packer.Each(form.Type, cause, [.. tagged]);
    }

    private byte[] Element(Encoded encoded, EtParameter? parameter)
    {
        var value = (parameter, encoded) switch
        {
            (null, Encoded.Float) => new byte[4],
            (null, _) => new byte[2],
            (_, Encoded.Float) => IecBytes.Float(transducer.InUnits(parameter.Value)),
            (_, Encoded.Scaled) => IecBytes.Number(Scaled(parameter.Value), 2),
            _ => IecBytes.Number(transducer.Relative(parameter.Value), 2),
        };
        if (encoded == Encoded.NormalizedWithoutQuality)
        {
            return value;
        }

        var quality = parameter is null ? PointQuality.None : QualityOf(parameter.Value);
        return [.. value, (byte)quality];
    }

    // The manual shows only examples: 5773 for 57.735 V, 5000 for 5 A and 4999 for 49.99 Hz.
    // They fit the value at the terminals, cut to as many decimals as leave room for 1.2 times nominal.
    private long Scaled(EtParameter parameter)
    {
        var nominal = transducer.Model.Nominal(parameter);
        var factor = nominal == 0 ? 0 : Math.Pow(10, Math.Floor(Math.Log10(short.MaxValue / (1.2 * nominal))));
        return (long)
            Math.Clamp(Math.Round(transducer.Secondary(parameter) * factor, 6), short.MinValue, short.MaxValue);
    }

    private enum Encoded
    {
        Normalized,
        NormalizedWithoutQuality,
        Scaled,
        Float,
        SinglePoint,
        DoublePoint,
    }

    /// <param name="IsRun">The objects have consecutive addresses, and share one time tag.</param>
    /// <param name="TimeSize">The bytes in its time tag.</param>
    private sealed record Form(int Type, Encoded Value, bool IsRun = false, int TimeSize = 0);
}
