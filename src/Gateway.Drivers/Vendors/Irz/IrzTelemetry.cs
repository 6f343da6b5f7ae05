using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Irz;

/// <summary>
/// The controller keeps the last frame from the downhole unit for ever, so its values are judged by the frame's time.
/// </summary>
/// <param name="readClock">The controller's local time, or null if it holds no valid one.</param>
internal sealed class IrzTelemetry(ModbusSession session, Func<DateTime?> readClock)
{
    private const double DefaultLifeMs = 600_000;
    private static readonly AddressRange FrameTime = new(ModbusTable.Input, 0x0800, IrzTime.Length);
    private static readonly AddressRange FrameValues = new(ModbusTable.Input, 0x0806, 8);
    private readonly TimeProvider _time = session.Context.Time;
    private readonly TimeSpan _life = TimeSpan.FromMilliseconds(
        session.Context.Settings.Number("telemetry_max_age_ms") ?? DefaultLifeMs
    );
    private DateTime? _frameTime;
    private long _firstSeenAt;
    private long? _lastReadAt;

    // Null if the frame's age cannot be told.
    private TimeSpan? _ageWhenFirstSeen;

    public void StartAfresh()
    {
        _frameTime = null;
        _lastReadAt = null;
    }

    /// <summary>Takes the frame's time from a reply with downhole values, or reads it if the reply lacks it.</summary>
    public void Note(AddressRange range, ushort[] values)
    {
        if (!range.Overlaps(FrameValues))
        {
            return;
        }

        var frameTime = FindFrameTime(range, values);
        if (frameTime is not null && frameTime != _frameTime)
        {
            _ageWhenFirstSeen = FindAge(frameTime.Value);
            _firstSeenAt = _time.GetTimestamp();
        }

        _frameTime = frameTime;
        _lastReadAt = _time.GetTimestamp();
    }

    public Reading Judge(TagDefinition tag, Reading reading)
    {
        if (tag.Layout.Range?.Overlaps(FrameValues) != true)
        {
            return reading;
        }

        if (_frameTime is null)
        {
            return Reading.Bad(Reasons.NotAvailable);
        }

        var age = _ageWhenFirstSeen + _time.GetElapsedTime(_firstSeenAt);
        return age <= _life ? reading : reading.Doubted(Reasons.NotTopical);
    }

    private DateTime? FindFrameTime(AddressRange range, ushort[] values)
    {
        if (range.Contains(FrameTime))
        {
            return IrzTime.Decode(values.AsSpan(FrameTime.Address - range.Address));
        }

        var registers = session.Read(FrameTime).Values;
        return registers is null ? null : IrzTime.Decode(registers);
    }

    private TimeSpan? FindAge(DateTime received)
    {
        // A frame that has replaced another came after the last read, whatever the controller's clock says.
        if (_frameTime is not null && _lastReadAt is not null)
        {
            var sinceLastRead = _time.GetElapsedTime(_lastReadAt.Value);
            if (sinceLastRead < _life / 2)
            {
                return sinceLastRead;
            }
        }

        var age = readClock() - received;
        return age >= TimeSpan.Zero ? age : null;
    }
}
