using Gateway.Drivers;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Lines;

/// <summary>
/// A transaction cannot be cut short, so a watchdog is fed while there is still time for the longest one.
/// </summary>
internal sealed class WatchdogBudget(TimeSpan longestTransaction, TimeProvider time)
{
    // A full request and a full reply, in characters.
    private const int LongestRtuExchange = 272;
    private const int LongestAsciiExchange = 530;

    /// <summary>After a lost reply, Modbus can take a second timeout to rule out a late one.</summary>
    public static TimeSpan LongestTransaction(LineSettings line, IEnumerable<DeviceSettings> devices)
    {
        var timeouts = devices.Select(device => 2 * (device.Timeout + device.Gap)).DefaultIfEmpty().Max();
        if (line.Protocol == LineProtocol.ModbusAscii)
        {
            // An ASCII reply may pause, so one whose end is damaged holds the line meanwhile.
            return timeouts + line.Port.WireTime(LongestAsciiExchange) + ModbusFraming.Ascii.LongestPause(line.Port);
        }

        return timeouts + line.Port.WireTime(LongestRtuExchange);
    }

    /// <summary>The quiet time after which to feed. There is room for a second attempt where the line allows.</summary>
    public static TimeSpan FeedAfter(TimeSpan watchdog, TimeSpan longestTransaction)
    {
        var withRoomForRepeat = watchdog - (1.5 * longestTransaction);
        var earliest = watchdog.Ticks / 10;
        var latest = watchdog.Ticks / 2;
        return TimeSpan.FromTicks(Math.Clamp(withRoomForRepeat.Ticks, earliest, latest));
    }

    public static bool CanFeed(TimeSpan watchdog, TimeSpan longestTransaction) =>
        FeedAfter(watchdog, longestTransaction) + longestTransaction < watchdog;

    /// <param name="offlineCount">How many devices of the line have a watchdog and are offline.</param>
    public WatchdogTimes TimesOf(DeviceRunner runner, TimeSpan watchdog, int offlineCount)
    {
        // Nobody knows how long the device had been left alone before the gateway started.
        if (runner.Device.LastRequestAt is not { } lastRequestAt)
        {
            return new WatchdogTimes(long.MinValue, long.MinValue, long.MinValue);
        }

        var feedAfter = FeedAfter(watchdog, longestTransaction);
        if (!runner.IsOnline)
        {
            // Each feed costs a timeout, so it goes as late as the other offline devices' timeouts allow.
            var latest = watchdog - (longestTransaction * (offlineCount + 1) / 2);
            feedAfter = TimeSpans.Max(latest, feedAfter);
        }

        return new WatchdogTimes(
            FeedAt: lastRequestAt + time.ToTimestamps(feedAfter),
            LastChanceAt: lastRequestAt + time.ToTimestamps(watchdog - longestTransaction),
            ExpiresAt: lastRequestAt + time.ToTimestamps(watchdog)
        );
    }
}

/// <summary>When a device's watchdog needs feeding, as timestamps.</summary>
/// <param name="LastChanceAt">From then on, one more long transaction could let it expire.</param>
internal readonly record struct WatchdogTimes(long FeedAt, long LastChanceAt, long ExpiresAt);
