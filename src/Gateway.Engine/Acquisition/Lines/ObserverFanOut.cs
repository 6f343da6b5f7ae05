using Gateway.Engine.Devices;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>Calls every observer. An error in one stops neither the line nor the others.</summary>
internal sealed class ObserverFanOut(Func<IPlantObserver[]> observers, Action countFault, ILogger log) : IPlantObserver
{
    private string? _lastError;

    public void TagsDefined(Device device) => CallEach(observer => observer.TagsDefined(device));

    public void DeviceRemoved(Device device) => CallEach(observer => observer.DeviceRemoved(device));

    public void StatusChanged(Device device) => CallEach(observer => observer.StatusChanged(device));

    // It has a loop of its own, since a lambda cannot hold a span and would be allocated for every poll.
    public void DataChanged(Device device, DateTimeOffset time, ReadOnlySpan<TagChange> changes)
    {
        foreach (var observer in observers())
        {
            try
            {
                observer.DataChanged(device, time, changes);
            }
            catch (Exception error)
            {
                Report(error);
            }
        }
    }

    private void CallEach(Action<IPlantObserver> call)
    {
        foreach (var observer in observers())
        {
            try
            {
                call(observer);
            }
            catch (Exception error)
            {
                Report(error);
            }
        }
    }

    private void Report(Exception error)
    {
        countFault();
        var previous = Interlocked.Exchange(ref _lastError, error.Message);
        if (previous != error.Message)
        {
            LineLog.ObserverFailed(log, error);
        }
    }
}
