namespace Gateway.Iec104;

/// <summary>An information object that shows a tag.</summary>
internal sealed record MonitoredPoint(int CommonAddress, int Ioa, string Device, string Tag, PointForm Form)
{
    /// <summary>The tag's unit. A stored change in another unit would have another meaning.</summary>
    public string? Unit { get; init; }

    /// <summary>The interrogation group, or for a counter the counter group, that it also belongs to.</summary>
    public int? Group { get; init; }

    /// <summary>False for an object that the station behind it gives only when it is read.</summary>
    public bool IsInterrogated { get; init; } = true;

    public bool IsCounter => Form.Type == PointType.Counter;
}
