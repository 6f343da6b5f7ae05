using System.Net;
using Gateway.Engine.Delivery;

namespace Gateway.Iec104;

/// <summary>A place in the stream of changes.</summary>
/// <param name="Through">The id up to which every stored message lies behind it.</param>
/// <param name="ObjectsOfNext">How many objects of the next message lie behind it too.</param>
internal readonly record struct FeedPosition(long Through, int ObjectsOfNext = 0);

/// <summary>
/// The connections of one SCADA, and how far that SCADA has acknowledged the changes. Used under the outstation's lock.
/// </summary>
/// <param name="keeper">Makes the store keep what the group has not acknowledged.</param>
internal sealed class RedundancyGroup(OutboxReader keeper)
{
    public const string DefaultName = "default";

    // The store keeps whole messages, so after a restart or a new map the next one is sent whole.
    private FeedPosition _lastAcknowledged;
    private PointMap? _countedBy;
    private long _lossAnnouncedThrough = long.MinValue;

    /// <summary>Null for the one group of all clients.</summary>
    public GroupSettings? Settings { get; set; }

    public string Name => Settings?.Name ?? DefaultName;

    /// <summary>The site has named it, so it is one SCADA, and only one of its connections may be started.</summary>
    public bool IsNamed => Settings is not null;

    /// <summary>Any thread may ask.</summary>
    public long AcknowledgedThrough => keeper.DataAcknowledged;

    /// <summary>Any thread may ask.</summary>
    public bool HasLostChanges => keeper.HasLostData;

    public bool Contains(IPAddress client) => Settings?.Members.Any(network => network.Contains(client)) ?? true;

    public FeedPosition FindPosition(PointMap map)
    {
        var through = keeper.DataAcknowledged;
        var isWithinMessage = _lastAcknowledged.Through == through && _countedBy == map;
        return isWithinMessage ? _lastAcknowledged : new FeedPosition(through);
    }

    /// <summary>A connection has had everything after one id acknowledged, up to a position.</summary>
    /// <param name="map">The one by which the objects of the next message were counted.</param>
    public void Acknowledge(long after, FeedPosition position, PointMap map)
    {
        keeper.AcknowledgeData(after, position.Through);
        if (keeper.DataAcknowledged == position.Through)
        {
            _lastAcknowledged = position;
            _countedBy = map;
        }
    }

    /// <returns>How many of the lost messages no connection of the group has met before.</returns>
    public long NoteLoss(long after, long through)
    {
        var count = Math.Max(0, through - Math.Max(after, _lossAnnouncedThrough));
        _lossAnnouncedThrough = Math.Max(_lossAnnouncedThrough, through);
        return count;
    }
}
