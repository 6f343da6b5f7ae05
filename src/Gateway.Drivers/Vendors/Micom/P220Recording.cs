using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>One disturbance record, with its channels in the order IA, IB, IC, IN, frequency, logic.</summary>
/// <param name="Header">F54.</param>
/// <param name="Index">F50.</param>
internal sealed record P220Recording(ushort[] Header, ushort[] Index, ushort[][] Channels)
{
    private const int ChannelCount = 6;
    private const int LogicBits = 16;
    private const int FirstDataPage = 0x09;
    private const int DataPages = 25;
    private const int SamplesPerPage = 250;
    private const int FirstSelectionPage = 0x38;
    private const int IndexAddress = 0x2200;

    private const int EarthChannel = 3;
    private const int FrequencyChannel = 4;
    private const int LogicChannel = 5;

    // The words of the index.
    private const int NumberAt = 0;
    private const int EndTimeAt = 1;
    private const int CauseAt = 5;
    private const int FrequencyAt = 6;
    private const int IndexWords = 7;

    // The words of the header.
    private const int SampleCountAt = 0;
    private const int SamplesBeforeTriggerAt = 1;
    private const int PhasePrimaryAt = 3;
    private const int PhaseSecondaryAt = 4;
    private const int EarthPrimaryAt = 5;
    private const int EarthSecondaryAt = 6;
    private const int PhaseRatioAt = 7;
    private const int EarthRatioAt = 8;
    private const int HeaderWords = 11;

    // F58: the RMS value of a sample, in counts, at the transformer's rated current.
    private const double UsualCounts = 800;

    // The header's two ratios are the relay's own figures for that. One too small to resolve a current must mean
    // something else.
    private const int LeastRatio = 100;

    public ushort Number => Index[NumberAt];

    public ushort Cause => Index[CauseAt];

    public ReadOnlySpan<ushort> End => Index.AsSpan(EndTimeAt, P220Time.Words);
    private int SampleCount => Header[SampleCountAt];

    /// <summary>
    /// Reads a record in the order of §1.4: for each channel its selection, its samples, then the index.
    /// </summary>
    /// <param name="place">From 0.</param>
    /// <param name="isWanted">Judges an index frame.</param>
    /// <param name="betweenChannels">Other work that must not wait for the whole record.</param>
    /// <returns>Null if the relay refuses, shows another record there, or replaces the record meanwhile.</returns>
    public static P220Recording? Download(
        ModbusSession session,
        int place,
        Predicate<P220Recording> isWanted,
        Action betweenChannels
    )
    {
        List<P220Recording> parts = [];
        for (var channel = 0; channel < ChannelCount; channel++)
        {
            // A channel gets a second try. A restart forgets the selection, and so may an index whose reply was lost.
            var selection = P220Pages.AddressOf(FirstSelectionPage + place, channel);
            var part = ReadChannel(session, selection) ?? ReadChannel(session, selection);
            if (part is null || !isWanted(part) || !parts.TrueForAll(part.IsOfSameRecord))
            {
                return null;
            }

            parts.Add(part);
            betweenChannels();
        }

        return parts[0] with
        {
            Channels = [.. parts.Select(part => part.Channels[0])],
        };
    }

    /// <param name="end">The time of the last sample.</param>
    public Comtrade ToComtrade(DeviceSettings device, DateTime end, int nominalFrequency)
    {
        var measuredFrequency = Index[FrequencyAt] / 100.0;
        var frequency = measuredFrequency is >= 45 and <= 65 ? measuredFrequency : nominalFrequency;
        var rate = frequency * device.Parameters["samples_per_cycle"].AsDouble;
        var start = end.AddSeconds(-(SampleCount - 1) / rate);
        var trigger = start.AddSeconds(Header[SamplesBeforeTriggerAt] / rate);
        var givenDivisor = device.Parameters["earth_sample_divisor"].AsDouble;
        var earthCounts = givenDivisor > 0 ? givenDivisor : CountsAtRatedCurrent(EarthRatioAt);
        ComtradeChannel[] analog =
        [
            PhaseCurrent("A", Channels[0]),
            PhaseCurrent("B", Channels[1]),
            PhaseCurrent("C", Channels[2]),
            Current("N", Header[EarthPrimaryAt], Header[EarthSecondaryAt], earthCounts, Channels[EarthChannel]),
            new("FREQUENCY", Phase: "", Unit: "count", Scale: 1, Primary: 1, Secondary: 1, Channels[FrequencyChannel]),
        ];
        return new Comtrade(
            device.Name,
            "MiCOM P220",
            nominalFrequency,
            rate,
            start,
            trigger,
            Channels[LogicChannel].Length,
            analog,
            [.. Enumerable.Range(0, LogicBits).Select(LogicSignal)]
        );
    }

    /// <returns>A recording with only that channel, or null if the relay refuses a read.</returns>
    private static P220Recording? ReadChannel(ModbusSession session, int selection)
    {
        var header = session.ReadHolding(selection, HeaderWords).Values;
        if (header is null || header[SampleCountAt] is 0 or > DataPages * SamplesPerPage)
        {
            return null;
        }

        var samples = P220Pages.Read(session, FirstDataPage, SamplesPerPage, header[SampleCountAt]);
        if (samples is null)
        {
            return null;
        }

        var index = session.ReadHolding(IndexAddress, IndexWords).Values;
        return index is null ? null : new P220Recording(header, index, [samples]);
    }

    /// <param name="counts">The RMS value of the samples at the primary rating.</param>
    private static ComtradeChannel Current(
        string phase,
        ushort primary,
        ushort secondary,
        double counts,
        ushort[] samples
    ) => new($"I{phase}", phase, Unit: "A", Scale: primary * Math.Sqrt(2) / counts, primary, secondary, samples);

    private ComtradeChannel PhaseCurrent(string phase, ushort[] samples) =>
        Current(phase, Header[PhasePrimaryAt], Header[PhaseSecondaryAt], CountsAtRatedCurrent(PhaseRatioAt), samples);

    private ComtradeStatus LogicSignal(int bit) =>
        new($"LOGIC{bit}", [.. Channels[LogicChannel].Select(word => RegisterBits.IsSet(word, bit))]);

    private bool IsOfSameRecord(P220Recording other) =>
        other.Index.SequenceEqual(Index) && other.SampleCount == SampleCount;

    private double CountsAtRatedCurrent(int ratioAt) => Header[ratioAt] >= LeastRatio ? Header[ratioAt] : UsualCounts;
}
