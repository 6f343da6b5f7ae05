using Gateway.Simulator.Iec;

namespace Gateway.Simulator.P220;

/// <summary>
/// The relay's five disturbance records and its starting-current record (sections 1.4 and 1.7 of the manual).
/// Thread-safe.
/// </summary>
public sealed class P220Recorder
{
    private const int Capacity = 5;
    private const int SamplesPerCycle = 32;
    private const int FullScale = 800;
    private const int FirstSamplePage = 0x09;
    private const int SamplePageLength = 250;
    private const int MostSamples = 25 * SamplePageLength;
    private const int FirstCurvePage = 0x23;
    private const int CurvePageLength = 248;
    private const int MostCurveValues = 2000;

    private const int LastSamplePage = 0x21;
    private const int IndexPage = 0x22;
    private const int LastCurvePage = 0x33;
    private const int CurveSummaryPage = 0x34;
    private const int FirstSelectionPage = 0x38;
    private const int ListPage = 0x3D;

    // The only lengths at which the relay gives these objects.
    private const int ListLength = 36;
    private const int HeaderLength = 11;
    private const int IndexLength = 7;
    private const int CurveSummaryLength = 3;

    private const int ChannelCount = 6;
    private const int TripRelayFlag = 0x001;
    private const int Input1Flag = 0x400;
    private const ModbusError TooManySamples = ModbusError.DeviceFailure;
    private const ModbusError NothingSelected = ModbusError.Acknowledge;

    private readonly P220Memory _memory;
    private readonly StationClock _clock;
    private readonly Lock _gate;
    private readonly List<P220Disturbance> _records = [];
    private readonly HashSet<int> _unacknowledged = [];
    private (P220Disturbance Record, int Channel)? _selection;
    private uint[] _curve = [];

    internal P220Recorder(P220Memory memory, StationClock clock, Lock gate)
    {
        _memory = memory;
        _clock = clock;
        _gate = gate;
    }

    /// <summary>How often a channel was selected while the index frame of the one before was still unread.</summary>
    public int SkippedIndexFrames { get; private set; }

    public P220Numbering Numbering { get; set; }

    /// <summary>The counts of the earth channel at rated current: 800 by F58, or 32700 as in F59.</summary>
    public ushort EarthRatio { get; set; } = FullScale;

    /// <summary>A record that is listed, but refused when it is selected.</summary>
    public P220Disturbance? Unreadable { get; set; }

    public bool HasUnacknowledged
    {
        get
        {
            lock (_gate)
            {
                return _unacknowledged.Count > 0;
            }
        }
    }

    private RegisterTable<ushort> Registers => _memory.Registers;

    /// <summary>
    /// Records sine waves of the load current, which grow fivefold at the trigger. The sixth record overwrites the
    /// first.
    /// </summary>
    /// <param name="cause">Of format F60.</param>
    /// <param name="samples">
    /// In each channel; unless given, what the settings' times make at 32 samples to a cycle.
    /// </param>
    public P220Disturbance RecordDisturbance(int cause = 1, int? samples = null)
    {
        lock (_gate)
        {
            var rate = SamplesPerCycle * Registers[P220Settings.Frequency];
            var before = Registers[P220Settings.PreTriggerTime];
            var after = Registers[P220Settings.PostTriggerTime];
            var count = Math.Min(samples ?? (rate * (before + after) / 10), MostSamples);
            var trigger = count * before / (before + after);
            short[] Channel(Func<int, double> sample) =>
                [.. Enumerable.Range(0, count).Select(i => (short)Math.Round(sample(i)))];
            short[] Current(int phase, double share) =>
                Channel(i =>
                    FullScale
                    * share
                    * (i < trigger ? 1 : 5)
                    * Math.Sin(2 * Math.PI * (((double)i / SamplesPerCycle) - (phase / 3.0)))
                );

            // The manual describes neither of the last two channels. As on other MiCOM relays, one is the time
            // between samples, here in microseconds, and the other has the trip relay in bit 0 and input 1 in bit 10.
            var record = new P220Disturbance(
                NextNumber(),
                _clock.Now.Local,
                cause,
                trigger,
                [
                    Current(0, 0.72),
                    Current(1, 0.73),
                    Current(2, 0.71),
                    Current(0, 0.02 * EarthRatio / FullScale),
                    Channel(_ => 1e6 / rate),
                    Channel(i => i < trigger ? Input1Flag : Input1Flag | TripRelayFlag),
                ]
            );
            if (_records.Count == Capacity)
            {
                _unacknowledged.Remove(_records[0].Number);
                _records.RemoveAt(0);
            }

            _records.Add(record);
            _unacknowledged.Add(record.Number);
            Registers[P220Memory.DisturbanceCount] = (ushort)_records.Count;

            // A download in progress goes on with the samples that have overwritten its record.
            if (_selection is { } held && held.Record.Number == record.Number)
            {
                _selection = (record, held.Channel);
            }

            return record;
        }
    }

    /// <param name="values">Up to 2000 currents, in hundredths of an ampere.</param>
    public void RecordStart(IEnumerable<uint> values)
    {
        lock (_gate)
        {
            _curve = [.. values.Take(MostCurveValues)];
        }
    }

    internal void Deselect() => _selection = null;

    /// <summary>Pages 09h to 34h, and 38h to 3Dh.</summary>
    internal P220Answer Read(int page, int place, int count) =>
        (page, place, count) switch
        {
            (ListPage, 0, ListLength) => List(),
            (>= FirstSelectionPage and < FirstSelectionPage + Capacity, < ChannelCount, HeaderLength) => Select(
                page - FirstSelectionPage + 1,
                channel: place
            ),
            (>= FirstSamplePage and <= LastSamplePage, _, _) => Samples(page, place, count),
            (IndexPage, 0, IndexLength) => IndexFrame(),
            (CurveSummaryPage, 0, CurveSummaryLength) => CurveSummary(),
            (>= FirstCurvePage and <= LastCurvePage, _, _) => Curve(page, place, count),
            _ => ModbusError.IllegalValue,
        };

    private static ushort[] LastPage(int firstPage, int pageLength, int words)
    {
        var fullPages = Math.Max(words - 1, 0) / pageLength;
        return [(ushort)((firstPage + fullPages) << 8), (ushort)(words - (fullPages * pageLength))];
    }

    private int NextNumber()
    {
        var last = _records.Count == 0 ? 0 : _records[^1].Number;
        return Numbering == P220Numbering.Slots ? (last % Capacity) + 1 : last + 1;
    }

    private ushort ShownNumber(P220Disturbance record) =>
        (ushort)(Numbering == P220Numbering.ByAge ? _records.Count - _records.IndexOf(record) : record.Number);

    private P220Disturbance? OnPage(int page) =>
        Numbering switch
        {
            P220Numbering.Slots => _records.Find(record => record.Number == page),
            P220Numbering.CountingOldestFirst => _records.ElementAtOrDefault(page - 1),
            _ => _records.ElementAtOrDefault(_records.Count - page),
        };

    private P220Answer List()
    {
        var entries = _records.SelectMany<P220Disturbance, ushort>(record =>
            [
                ShownNumber(record),
                .. P220Timestamp.Words(record.End),
                (ushort)record.Cause,
                Convert.ToUInt16(!_unacknowledged.Contains(record.Number)),
            ]
        );
        return _records.Count == 0 ? P220Answer.NoRecords : new P220Answer([(ushort)_records.Count, .. entries]);
    }

    private P220Answer Select(int page, int channel)
    {
        if (OnPage(page) is not { } record || record == Unreadable)
        {
            return ModbusError.IllegalValue;
        }

        if (_selection is { } held && held != (record, channel))
        {
            SkippedIndexFrames++;
        }

        _selection = (record, channel);
        var count = record.Channels[channel].Count;
        return new([
            (ushort)count,
            (ushort)record.SamplesBeforeTrigger,
            (ushort)(count - record.SamplesBeforeTrigger),
            .. Registers.Get(P220Settings.PhaseTransformer, 4),
            FullScale,
            EarthRatio,
            .. LastPage(FirstSamplePage, SamplePageLength, count),
        ]);
    }

    private P220Answer Samples(int page, int place, int count)
    {
        if (place + count > SamplePageLength)
        {
            return ModbusError.IllegalValue;
        }

        if (_selection is not { } selection)
        {
            return NothingSelected;
        }

        var first = ((page - FirstSamplePage) * SamplePageLength) + place;
        var samples = selection.Record.Channels[selection.Channel];
        if (first + count > samples.Count)
        {
            return TooManySamples;
        }

        return new([.. samples.Skip(first).Take(count).Select(sample => (ushort)sample)]);
    }

    // No command acknowledges a disturbance record, so the index frame is taken to.
    private P220Answer IndexFrame()
    {
        var record = _selection?.Record;
        if (record is null)
        {
            return NothingSelected;
        }

        _selection = null;
        _unacknowledged.Remove(record.Number);
        return new([
            ShownNumber(record),
            .. P220Timestamp.Words(record.End),
            (ushort)record.Cause,
            (ushort)(100 * Registers[P220Settings.Frequency]),
        ]);
    }

    private P220Answer CurveSummary() =>
        new([(ushort)_curve.Length, .. LastPage(FirstCurvePage, CurvePageLength, 2 * _curve.Length)]);

    // A value takes two words. A request is for two values at least, and half a page at most.
    private P220Answer Curve(int page, int place, int count)
    {
        var isWholeValues = place % 2 == 0 && count % 2 == 0;
        if (!isWholeValues || count is < 4 or > CurvePageLength / 2 || place + count > CurvePageLength)
        {
            return ModbusError.IllegalValue;
        }

        var firstWord = ((page - FirstCurvePage) * CurvePageLength) + place;
        return new([.. _curve.Skip(firstWord / 2).Take(count / 2).SelectMany(_memory.Words)]);
    }
}
