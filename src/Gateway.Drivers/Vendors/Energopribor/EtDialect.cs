using Gateway.Drivers.Iec101;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Energopribor;

/// <summary>
/// An Energopribor ET over IEC 101. It cannot be asked for its model or settings, so the site's parameters stand for
/// them.
/// </summary>
internal sealed class EtDialect(IDeviceContext context) : Iec101Dialect(context)
{
    // A frequency is near 5000 counts, or near 50000 at ten times the resolution.
    private const int FineFrequencyFrom = 20_000;
    private const int DoublePointOff = 1;
    private const int DoublePointOn = 2;

    private readonly EtCircuit _circuit = new(
        (int)(context.Settings.Number("series") ?? 4),
        context.Settings.Parameters.GetValueOrDefault("connection") == TagValue.Of("three_wire"),
        context.Settings.Number("nominal_current") ?? 5,
        context.Settings.Number("nominal_voltage") ?? 100,
        context.Settings.Number("current_ratio") ?? 0,
        context.Settings.Number("voltage_ratio") ?? 0
    );

    private readonly decimal _voltsPerUnit = MultiplierOf(context.Settings, "voltage_unit");
    private readonly decimal _wattsPerUnit = MultiplierOf(context.Settings, "power_unit");

    /// <summary>
    /// The transducer looks for changes when it is polled. With unsteady inputs it always has one to report, but never
    /// an old one.
    /// </summary>
    public override int? QueueDepth => 8;

    // Only snapshots are sent as periodic (§3.4.6).
    public override TagDefinition? TagFor(TagDefinition tag, Cause cause) =>
        cause == Cause.Periodic ? EtSnapshots.TagFor(Context, tag) : tag;

    public override Reading ToReading(TagDefinition tag, TagType sent, TagValue raw, QualityBits quality)
    {
        var quantity = EtCircuit.QuantityOf(tag);
        if (quantity is not null)
        {
            if (!_circuit.Measures(tag))
            {
                return Reading.Bad(Reasons.NotAvailable);
            }

            return Qualify(ToPrimary(tag, quantity, sent, raw), quality);
        }

        if (tag.Layout.Type == TagType.Single && sent == TagType.Double)
        {
            return Qualify(FromDoublePoint(raw), quality);
        }

        return base.ToReading(tag, sent, raw, quality);
    }

    private static Reading FromDoublePoint(TagValue raw) =>
        raw.AsInteger switch
        {
            DoublePointOff => Reading.Good(TagValue.Of(false)),
            DoublePointOn => Reading.Good(TagValue.Of(true)),
            _ => Reading.Bad(Reasons.Invalid),
        };

    private static double CountOf(string quantity, TagValue raw)
    {
        var unsigned = (ushort)raw.AsInteger;
        if (quantity == "frequency" && unsigned >= FineFrequencyFrom)
        {
            return unsigned / EtCircuit.FineFrequencyFactor;
        }

        return raw.AsInteger;
    }

    private static decimal MultiplierOf(DeviceSettings settings, string unit) =>
        settings.Parameters.GetValueOrDefault(unit).ToString() switch
        {
            "kV" or "kW" => 1000,
            "MW" => 1_000_000,
            _ => 1,
        };

    private Reading ToPrimary(TagDefinition tag, string quantity, TagType sent, TagValue raw)
    {
        if (sent == TagType.Float)
        {
            return tag.Layout.ToReading(raw, FloatMultiplier(quantity));
        }

        // The manual does not say where a scaled value's decimal point is.
        if (sent != TagType.Normalized)
        {
            AskForFloats(sent, alternative: "");
            return Reading.Bad(Reasons.Invalid);
        }

        var reading = _circuit.ToPrimary(quantity, CountOf(quantity, raw));
        if (!reading.IsGood)
        {
            AskForFloats(sent, alternative: ", or give the parameters current_ratio and voltage_ratio");
        }

        return reading;
    }

    private decimal FloatMultiplier(string quantity)
    {
        if (quantity.EndsWith("_voltage", StringComparison.Ordinal))
        {
            return _voltsPerUnit;
        }

        return quantity.EndsWith("_power", StringComparison.Ordinal) ? _wattsPerUnit : 1;
    }

    private void AskForFloats(TagType sent, string alternative) =>
        Context.Notice(
            $"{sent} values",
            $"measurements arrive as {Names.Of(sent)} values. "
                + $"Set the transducer to send floats (ASDU 13, 14, 36 or 145){alternative}."
        );
}
