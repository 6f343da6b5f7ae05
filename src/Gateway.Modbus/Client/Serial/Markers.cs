namespace Gateway.Modbus;

/// <summary>
/// One unit's markers. A marker is a read whose reply has another length than a late one would have. The device answers
/// in order, so once the marker is answered, the late reply is past.
/// </summary>
internal sealed class Markers(byte unit, IEnumerable<HarmlessRead> reads, TimeProvider time)
{
    // A marker that the device ignores costs a timeout each time.
    private static readonly TimeSpan RestWhenIgnored = TimeSpan.FromMinutes(5);
    private readonly Marker[] _markers = [.. reads.Select(read => new Marker(unit, read.ToPdu()))];

    /// <param name="unlike">The reply that the marker's must not resemble.</param>
    /// <returns>The one most likely to rule out every late reply, or null if none will do.</returns>
    public Marker? Choose(ExpectedReply? unlike, Quarantine quarantine) =>
        _markers
            .Where(marker => marker.Expected != unlike && !IsResting(marker))
            .OrderBy(marker => marker.LastStatus == ModbusStatus.Timeout)
            .ThenBy(marker => quarantine.Awaits(marker.Expected))
            .ThenBy(marker => marker.LastStatus != ModbusStatus.Ok)
            .FirstOrDefault();

    public void Note(Marker marker, ModbusStatus status)
    {
        var isIgnored = status == ModbusStatus.Timeout && marker.LastStatus == ModbusStatus.Timeout;
        marker.IgnoredAt = isIgnored ? time.GetTimestamp() : null;
        marker.LastStatus = status;
    }

    private bool IsResting(Marker marker) =>
        marker.IgnoredAt is { } ignoredAt && time.GetElapsedTime(ignoredAt) < RestWhenIgnored;
}

internal sealed class Marker(byte unit, byte[] request)
{
    public byte[] Request => request;

    public ExpectedReply Expected { get; } = ExpectedReply.To(unit, request);

    public ModbusStatus LastStatus { get; set; }

    /// <summary>When it last went unanswered twice in a row.</summary>
    public long? IgnoredAt { get; set; }
}
