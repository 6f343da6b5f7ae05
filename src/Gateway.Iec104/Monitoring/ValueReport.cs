using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>
/// Sends the current values of some points, for an interrogation, a read or a refresh. Each device's values go at their
/// place in the stream of changes: after every older change, and before every newer one. Used under the outstation's
/// lock.
/// </summary>
/// <param name="findPoints">Asked when the values are first taken.</param>
internal sealed class ValueReport(Outstation outstation, Cause cause, Func<IEnumerable<MonitoredPoint>> findPoints)
{
    private const int MaxRetakes = 3;

    // These values have no time tag, so one that has waited longer than this is taken again.
    private static readonly TimeSpan SnapshotLife = TimeSpan.FromSeconds(2);
    private static readonly Reading Unknown = Reading.Bad(Reasons.NotAvailable);
    private static readonly Reading NoLoss = Reading.Good(TagValue.Of(false));

    private readonly long _backlogEnd = outstation.Journal.Outbox.LastDataId;
    private Queue<DeviceValues>? _devices;
    private long _takenAt;
    private int _retakes;

    /// <summary>Null for a refresh, which nobody asked for.</summary>
    public ClientRequest? Request { get; init; }

    /// <summary>Follows the last value.</summary>
    public byte[]? Termination { get; init; }

    /// <summary>The read of on-demand tags, which must end before the values are taken.</summary>
    public Task Prepared { get; init; } = Task.CompletedTask;

    public bool IsFinished => _devices is { Count: 0 };

    /// <summary>The changes after this id must wait until the next device's values have been sent.</summary>
    public long ChangeLimit => _devices is { Count: > 0 } ? _devices.Peek().DataId : long.MaxValue;

    /// <returns>False if older changes must go first, or if nothing is left.</returns>
    public bool TryWrite(AsduWriter asdu, ChangeFeed feed)
    {
        if (_devices is null)
        {
            if (feed.SentThrough < _backlogEnd || !Prepared.IsCompleted)
            {
                return false;
            }

            _devices = new(
                findPoints().GroupBy(point => point.Device, (name, points) => new DeviceValues(name, points))
            );
            TakeValues();
        }

        if (IsFinished || feed.SentThrough < ChangeLimit)
        {
            return false;
        }

        var isOld = outstation.Time.GetElapsedTime(_takenAt) > SnapshotLife;
        if (isOld && _retakes < MaxRetakes)
        {
            _retakes++;
            TakeValues();
            return TryWrite(asdu, feed);
        }

        // The link is slower than the changes come. The answer must end all the same, so it goes as not topical.
        feed.NeedsRefresh |= isOld;
        if (!isOld)
        {
            _retakes = 0;
        }

        WriteNextDevice(asdu, isOld);
        return true;
    }

    private void TakeValues()
    {
        _takenAt = outstation.Time.GetTimestamp();
        foreach (var values in _devices!)
        {
            if (outstation.Plant.FindDevice(values.Name) is { } device)
            {
                var (tags, dataId) = outstation.Journal.Snapshot(device);
                values.Readings = tags.ToDictionary(change => change.Tag.Name, change => change.Reading);
                values.DataId = dataId;
            }
            else
            {
                values.Readings = [];
                values.DataId = outstation.Journal.Outbox.LastDataId;
            }
        }
    }

    private void WriteNextDevice(AsduWriter asdu, bool isOld)
    {
        var values = _devices!.Peek();
        while (values.Points.TryPeek(out var point))
        {
            var isLossPoint = point.Device.Length == 0;
            var reading = isLossPoint ? NoLoss : values.Readings.GetValueOrDefault(point.Tag, Unknown);
            if (isOld)
            {
                reading = reading.Doubted(Reasons.NotTopical);
            }

            var value = outstation.Encoder.Encode(point, reading);
            if (!asdu.TryAdd(value, CauseFor(point), Request?.Originator ?? 0))
            {
                return;
            }

            values.Points.Dequeue();
        }

        _devices.Dequeue();
    }

    // The standard has no background scan of counters.
    private Cause CauseFor(MonitoredPoint point) =>
        cause == Cause.Background && point.IsCounter ? Cause.Spontaneous : cause;

    private sealed class DeviceValues(string name, IEnumerable<MonitoredPoint> points)
    {
        public string Name => name;

        /// <summary>Those not yet sent, in an order that fills the ASDUs.</summary>
        public Queue<MonitoredPoint> Points { get; } =
            new(points.OrderBy(point => (point.CommonAddress, point.Form.Type, point.Ioa)));

        public Dictionary<string, Reading> Readings { get; set; } = [];

        /// <summary>
        /// The device's messages up to this id are no newer than the readings, and the rest no older.
        /// </summary>
        public long DataId { get; set; }
    }
}
