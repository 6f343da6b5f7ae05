using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>Puts the cyclic ASDUs 3, 9 and 77 into tags, and turns bad those that stop coming.</summary>
internal sealed class RelayMeasurands(IDeviceContext context, RelayMap map, RelayModes modes)
{
    private const double NormalizedFullScale = 32768;

    // By the tag's index.
    private readonly Dictionary<int, Expiry> _expiries = context
        .Settings.Profile.Tags.Where(RelayMap.IsMeasurand)
        .ToDictionary(tag => tag.Index, tag => new Expiry(tag, context));

    /// <summary>A fault may have gone unreported meanwhile, so the last location no longer counts.</summary>
    public void StartAfresh()
    {
        foreach (var expiry in _expiries.Values)
        {
            if (expiry.Lasts)
            {
                context.Set(expiry.Tag, Reading.Bad(Reasons.NotAvailable));
            }

            expiry.Renew(lasts: false);
        }
    }

    /// <summary>The location of the last fault stays true until the next.</summary>
    public void ReceiveFaultLocation(in RelayAsdu asdu, float value, DateTimeOffset? time, long trueAt)
    {
        AddIfUnnamed(asdu, TagType.Float, count: 1);
        foreach (var tag in map.Candidates(asdu))
        {
            if (RelayMap.IsMeasurand(tag) && map.Concerns(asdu, tag))
            {
                var reading = ToReading(tag, value) with { SourceTime = time };
                context.Report(tag, modes.Qualify(reading, asdu), trueAt, isSpontaneous: true);
                _expiries[tag.Index].Renew(lasts: true);
            }
        }
    }

    /// <param name="trueAt">The timestamp at which its values were true.</param>
    public void Receive(in RelayAsdu asdu, long trueAt)
    {
        AddIfUnnamed(asdu, asdu.Type == RelayAsduType.Floats ? TagType.Float : TagType.Normalized, asdu.MeasurandCount);
        foreach (var tag in map.Candidates(asdu))
        {
            if (RelayMap.IsMeasurand(tag) && map.Concerns(asdu, tag))
            {
                context.Report(tag, modes.Qualify(ToReading(asdu, tag), asdu), trueAt, isSpontaneous: false);
                _expiries[tag.Index].Renew(lasts: false);
            }
        }
    }

    /// <summary>
    /// A relay reports every change of a state, but a measurand stays true only while it keeps coming.
    /// </summary>
    public void Expire()
    {
        foreach (var expiry in _expiries.Values)
        {
            if (expiry.IsDue)
            {
                context.Set(expiry.Tag, Reading.Bad(Reasons.NotAvailable));
            }
        }
    }

    private static Reading ToReading(TagDefinition tag, float value) =>
        tag.Layout.IsFloat ? tag.Layout.ToReading(TagValue.OfFloat(value)) : Reading.Bad(Reasons.Invalid);

    // A profile that names a part of a message has left the rest out on purpose.
    private void AddIfUnnamed(in RelayAsdu asdu, TagType type, int count)
    {
        if (map.Find(asdu, isMeasurand: true) is not null)
        {
            return;
        }

        if (asdu.CommonAddress != context.Settings.CommonAddress)
        {
            const string Advice =
                "Measurands come under another common address. To get them, "
                + "add a device with the same Address and that CommonAddress.";
            context.Notice("other measurands", Advice);
            return;
        }

        for (var element = 0; element < count; element++)
        {
            var layout = new TagLayout(type)
            {
                Fun = asdu.Function,
                Inf = asdu.Information,
                Element = element,
            };
            var tag = context.AddUnnamed($"{RelayMap.UnnamedName(asdu.Function, asdu.Information)}_{element}", layout);
            if (tag is not null)
            {
                map.Add(tag);
                _expiries[tag.Index] = new Expiry(tag, context);
            }
        }
    }

    private Reading ToReading(in RelayAsdu asdu, TagDefinition tag)
    {
        var element = tag.Layout.Element ?? 0;
        if (element >= asdu.MeasurandCount)
        {
            return Reading.Bad(Reasons.NotAvailable);
        }

        var nominal = Nominal(tag);
        if (nominal <= 0)
        {
            return Reading.Bad(Reasons.NotAvailable);
        }

        var isFloat = asdu.Type == RelayAsduType.Floats;
        var item = asdu.ReadMeasurand(element);
        if (isFloat != tag.Layout.IsFloat || item.Error)
        {
            return Reading.Bad(Reasons.Invalid);
        }

        if (item.Overflow)
        {
            // The relay sends the end of the scale in place of the value.
            return Reading.Bad(Reasons.Overflow);
        }

        var raw = isFloat ? TagValue.OfFloat((float)item.Value) : TagValue.Of(item.Value * NormalizedFullScale);
        return tag.Layout.ToReading(raw, nominal);
    }

    private decimal Nominal(TagDefinition tag)
    {
        if (!tag.Vendor.TryGetValue("nominal", out var parameter))
        {
            return 1;
        }

        var name = parameter.ToString();
        var nominal = (decimal)(context.Settings.Number(name) ?? 0);
        if (nominal <= 0)
        {
            context.Notice(
                name,
                $"The relay sends fractions of a nominal value that it does not tell. "
                    + $"Set the parameter {name} to get them in {tag.Unit}."
            );
        }

        return nominal;
    }

    private sealed class Expiry(TagDefinition tag, IDeviceContext context)
    {
        private readonly Recurrence _due = new(
            context.Time,
            context.Settings.PollInterval + context.Settings.StaleAfter
        );

        public TagDefinition Tag => tag;

        public bool Lasts { get; private set; }

        public bool IsDue => !Lasts && _due.IsDue;

        public void Renew(bool lasts)
        {
            Lasts = lasts;
            _due.Done();
        }
    }
}
