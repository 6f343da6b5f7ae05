using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Sparkplug.Wire;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>Composes and numbers the messages of one connection. They must go out in the order of the calls.</summary>
internal sealed class NodeMessages(SparkplugSettings settings, byte bdSeq, TimeProvider time) : IDisposable
{
    public const string Rebirth = "Node Control/Rebirth";
    private static readonly Reading WriteOnly = Reading.Bad("write_only");
    private readonly PayloadWriter _writer = new();
    private byte _seq;

    /// <summary>The largest packet that the broker takes.</summary>
    public int MaxBytes { get; init; } = int.MaxValue;

    /// <summary>Gives the latest message's number back if it is too large, so that the host finds no hole.</summary>
    public bool TryKeep(Outgoing latest)
    {
        if (latest.PacketBytes <= MaxBytes)
        {
            return true;
        }

        _seq--;
        return false;
    }

    public Outgoing NodeBirth()
    {
        _seq = 0;
        AddBdSeq();
        _writer.Add(new Metric(Rebirth, null, DataType.Boolean, TagValue.Of(false), time.GetUtcNow()));
        return Numbered(settings.Topic("NBIRTH"));
    }

    public Outgoing NodeDeath()
    {
        AddBdSeq();
        return new Outgoing(settings.Topic("NDEATH"), _writer.End(time.GetUtcNow(), seq: null));
    }

    public Outgoing DeviceBirth(string device, DeviceMetrics metrics, List<TagChange> tags)
    {
        var now = time.GetUtcNow();
        var readings = tags.ToDictionary(tag => tag.Tag.Name, tag => tag.Reading);
        foreach (var metric in metrics.All)
        {
            metric.WriteBirth(_writer, readings.GetValueOrDefault(metric.Name, WriteOnly), now, settings.Aliases);
        }

        return Numbered(settings.Topic("DBIRTH", device));
    }

    /// <summary>Adds as many DDATA as the readings need, by halving them until each fits.</summary>
    public void AddDeviceData(List<Outgoing> pieces, Message source, List<MetricReading> readings, bool isHistorical)
    {
        var data = DeviceData(source, readings, isHistorical);
        if (TryKeep(data))
        {
            pieces.Add(data);
        }
        else if (readings.Count == 1)
        {
            // A single value that does not fit is shown as bad.
            var tooLarge = readings[0] with { Reading = Reading.Bad(Reasons.Overflow) };
            pieces.Add(DeviceData(source, [tooLarge], isHistorical));
        }
        else
        {
            var half = readings.Count / 2;
            AddDeviceData(pieces, source, readings[..half], isHistorical);
            AddDeviceData(pieces, source, readings[half..], isHistorical);
        }
    }

    public Outgoing DeviceDeath(string device) => Numbered(settings.Topic("DDEATH", device));

    public void Dispose() => _writer.Dispose();

    private Outgoing DeviceData(Message source, List<MetricReading> readings, bool isHistorical)
    {
        foreach (var (metric, reading) in readings)
        {
            metric.WriteData(_writer, reading, source.Time, isHistorical, settings.Aliases);
        }

        return Numbered(settings.Topic("DDATA", source.Device));
    }

    private void AddBdSeq() =>
        _writer.Add(new Metric("bdSeq", null, DataType.Int64, TagValue.Of(bdSeq), time.GetUtcNow()));

    private Outgoing Numbered(string topic) => new(topic, _writer.End(time.GetUtcNow(), _seq++), AtMostOnce: true);
}
