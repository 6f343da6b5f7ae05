using Gateway.Iec60870;
using Gateway.Iec60870.Ft12;
using Gateway.Iec60870.Iec104;
using Gateway.Serial;

namespace Gateway.Drivers.Iec;

/// <summary>What the stations of one line share, and the link to each link address.</summary>
internal sealed class StationLine(LineSettings settings, Wire wire, UnansweredFrames unanswered)
{
    private static readonly TimeSpan ShortestTestPeriod = TimeSpan.FromSeconds(1);
    private readonly Dictionary<int, SharedLink> _links = [];

    public LineSettings Settings => settings;

    public bool IsIec103 => settings.Protocol == LineProtocol.Iec103;

    public bool IsIec104 => settings.Protocol == LineProtocol.Iec104;

    /// <summary>A station ignores frames whose address has another size than its own.</summary>
    public string AdviceOnSilence => IsIec103 ? "" : $"; also LinkAddressSize, now {settings.LinkAddressSize}";

    private int AddressSize =>
        settings.Protocol switch
        {
            LineProtocol.Iec103 => 1,
            LineProtocol.Iec104 => 0,
            _ => settings.LinkAddressSize,
        };

    /// <summary>The first device at a link address gives the link its timing.</summary>
    /// <param name="trustsAcd">The station is known to keep nothing in class 1 unannounced.</param>
    public SharedLink LinkOf(IDeviceContext context, bool trustsAcd)
    {
        var address = AddressSize == 0 ? 0 : context.Settings.Address;
        if (!_links.TryGetValue(address, out var shared))
        {
            shared = new SharedLink(context, owner => Create(context, trustsAcd, owner));
            _links[address] = shared;
        }

        return shared;
    }

    private IStationLink Create(IDeviceContext context, bool trustsAcd, SharedLink owner)
    {
        var device = context.Settings;
        var longestTestPeriod = device.StaleAfter / 4;
        if (IsIec104)
        {
            return new Iec104Link(wire, settings.Iec104, device.Timeout, longestTestPeriod, owner.IsStoring);
        }

        if (settings.Balanced)
        {
            // At half the rate of polls, tests and signs of life together cost less than polling would.
            var testPeriod = Math.Max(2 * device.PollInterval.Ticks, ShortestTestPeriod.Ticks);
            testPeriod = Math.Min(testPeriod, longestTestPeriod.Ticks);
            var stream = new FrameStream(wire, device.Address, AddressSize);
            return new BalancedLink(wire, stream, device.Timeout, settings.Retries, TimeSpan.FromTicks(testPeriod));
        }

        var options = new ExchangeOptions(device.Timeout, device.Gap);
        var primary = new PrimaryLink(wire, device.Address, AddressSize, options, settings.Retries)
        {
            BetweenRepeats = owner.GiveWayBetweenRepeats,
            IsStopWaiting = owner.IsStopWaiting,
            Neighbours = unanswered,
        };
        return new UnbalancedLink(primary, new ClassChooser(context.Time, trustsAcd), context.Time, IsIec103);
    }
}
