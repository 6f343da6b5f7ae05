namespace Gateway.Mqtt.Connection;

/// <param name="IsRetained">Its sender asked the broker to keep it, now or at some time before.</param>
/// <param name="User">Empty unless the broker is our own.</param>
internal sealed record Incoming(string Topic, byte[] Payload, bool IsRetained, string User = "")
{
    /// <summary>The earliest timestamp at which it can have arrived. Null where it cannot have waited.</summary>
    public long? ArrivedAt { get; init; }

    /// <summary>The connection that it came on, which keeps its messages in order.</summary>
    public object? Connection { get; init; }
}
