using System.Text.Json.Nodes;
using Gateway.Model;

namespace Gateway.Engine.Delivery;

/// <summary>Messages of one kind and device that were given up before every primary reader had them.</summary>
internal sealed record Loss(
    string Device,
    MessageKind Kind,
    string Cause,
    long Count,
    DateTimeOffset From,
    DateTimeOffset To
)
{
    /// <summary>The file reached its cap, or the disk was nearly full.</summary>
    public const string SizeCap = "size_cap";

    /// <summary>Memory, or the queue of calls to the disk, was full before the disk took them.</summary>
    public const string DiskFailure = "disk_failure";

    /// <summary>The receiver will never accept them.</summary>
    public const string Refused = "refused";

    /// <summary>They hold values of a tag that has since been removed, or given another unit.</summary>
    public const string TagChanged = "tag_changed";

    /// <summary>The event that announces it.</summary>
    public DeviceEvent ToEvent() =>
        new(
            "dropped",
            new JsonObject
            {
                ["what"] = Names.Of(Kind),
                ["count"] = Count,
                ["from"] = IsoTime.Format(From),
                ["to"] = IsoTime.Format(To),
                ["cause"] = Cause,
            }
        );
}
