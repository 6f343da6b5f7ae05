using System.Buffers.Binary;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Tests.Soak;

/// <summary>
/// An IEC 101 station with numbered changes. It notes those that the master confirmed, by changing FCB in its next
/// frame.
/// </summary>
internal sealed class WatchedStation : IStation
{
    public const byte LongFrameStart = 0x68;
    public const byte FloatCommand = 50;
    private const byte FloatWithTime = 36;
    private const byte Fcb = 0x20;
    private const byte Fcv = 0x10;
    private const int CounterAddress = 1;
    private const int SetpointAddress = 2;
    private const int CommandAddress = 5000;
    private readonly Iec101Station _station = new(1, TimeProvider.System);
    private readonly History _history;
    private (int Number, int Fcb)? _unconfirmed;

    public WatchedStation(History history)
    {
        _history = history;
        _station.Set(CounterAddress, PointKind.Float, 0);
        _station.Set(SetpointAddress, PointKind.Float, 0);
        _station.Commands.Add(CommandAddress, FloatCommand, demandsSelect: true, feedback: SetpointAddress);
    }

    public Framing Framing => Framing.Ft12;

    public int Waiting => _station.Waiting;

    public IEnumerable<Written> Written =>
        _station.Commands.Executed.Select(command => new Written(SiteFile.Station, (long)command.Value));

    public void Change()
    {
        var number = _history.Changes.Count + 1;
        _history.Changes[number] = null;
        _station.Report(
            CounterAddress,
            PointKind.Float,
            number,
            tag: TimeTag.Long,
            at: new StationTime(LossChecks.TimeOfChange(number))
        );
    }

    public void Restart() => _station.Restart();

    public byte[]? Answer(ReadOnlySpan<byte> frame)
    {
        var control = frame[0] == LongFrameStart ? frame[4] : frame[1];
        if ((control & Fcv) == 0)
        {
            _unconfirmed = null;
        }
        else if (_unconfirmed is { } change && (control & Fcb) != change.Fcb)
        {
            _history.Changes[change.Number] = History.Now;
            _unconfirmed = null;
        }

        var reply = _station.Answer(frame);
        if (reply is [LongFrameStart, _, _, _, _, _, FloatWithTime, _, _, _, CounterAddress, 0, .. var element])
        {
            _unconfirmed = ((int)BinaryPrimitives.ReadSingleLittleEndian(element), control & Fcb);
        }

        return reply;
    }
}
