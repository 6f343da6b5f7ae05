using Gateway.Engine;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Control;

/// <summary>What the handlers that read a device share.</summary>
internal static class PlantQueries
{
    private static readonly TimeSpan FirstPollTimeout = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan CheckPeriod = TimeSpan.FromMilliseconds(50);

    public static string DescribeUnknownDevice(Plant plant, string name)
    {
        var suggestion = Names.Suggest(name, plant.Devices.Select(device => device.Name));
        return $"There is no device \"{Names.Printable(name)}\".{suggestion}";
    }

    /// <summary>Waits until a device that has just started is either online or offline.</summary>
    public static Task WaitForFirstContactAsync(Plant plant, Device device, CancellationToken cancel) =>
        WaitForFirstPollAsync(plant, () => device.Status.Reason != Reasons.Waiting, cancel);

    /// <summary>Returns when the condition holds, or when a first poll should long have ended.</summary>
    public static async Task WaitForFirstPollAsync(Plant plant, Func<bool> isDone, CancellationToken cancel)
    {
        var start = plant.Time.GetTimestamp();
        while (!isDone() && plant.Time.GetElapsedTime(start) < FirstPollTimeout)
        {
            await Task.Delay(CheckPeriod, plant.Time, cancel);
        }
    }
}
