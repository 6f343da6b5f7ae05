using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// The devices that may need a birth or a death, each at its place among the data. A device waits here at most once.
/// </summary>
internal sealed class DeviceChanges(Outbox outbox, Action wake) : IPlantObserver
{
    private readonly Lock _gate = new();
    private readonly Queue<(string Device, long DataId)> _queue = new();
    private readonly HashSet<string> _queued = [];

    public void TagsDefined(Device device) => Add(device.Name);

    public void DeviceRemoved(Device device) => Add(device.Name);

    public void StatusChanged(Device device) => Add(device.Name);

    public void Add(string device)
    {
        var dataId = outbox.LastDataId;
        lock (_gate)
        {
            if (_queued.Add(device))
            {
                _queue.Enqueue((device, dataId));
            }
        }

        wake();
    }

    /// <summary>The next device that changed before any data later than this id.</summary>
    public string? Take(long dataId)
    {
        lock (_gate)
        {
            if (!_queue.TryPeek(out var oldest) || oldest.DataId > dataId)
            {
                return null;
            }

            _queue.Dequeue();
            _queued.Remove(oldest.Device);
            return oldest.Device;
        }
    }
}
