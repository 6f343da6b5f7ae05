using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>One monitored object, with what its ASDU says of it.</summary>
/// <param name="TrueAt">The timestamp at which its value was true.</param>
internal readonly record struct ObjectReport(
    InformationObject Item,
    TagType Type,
    Cause Cause,
    bool IsTest,
    long TrueAt
)
{
    public bool IsSpontaneous => Cause is Cause.Spontaneous or Cause.RemoteCommand or Cause.LocalCommand;

    public bool HasTime => Item.Time is not null;

    public bool SaysTheSameAs(in ObjectReport other) =>
        Item.Value.Equals(other.Item.Value) && Item.Quality == other.Item.Quality && IsTest == other.IsTest;
}
