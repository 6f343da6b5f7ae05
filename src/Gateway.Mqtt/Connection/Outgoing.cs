using System.Text;

namespace Gateway.Mqtt.Connection;

internal enum PublishOutcome
{
    Accepted,

    /// <summary>For a reason that can pass, such as a missing permission or a quota.</summary>
    Refused,

    /// <summary>For what the message is, such as too large.</summary>
    Impossible,
}

/// <param name="Done">Called in the order of sending, and not at all if the connection is lost first.</param>
/// <param name="AtMostOnce">QoS 0. It counts as accepted once the broker has answered a later ping.</param>
internal readonly record struct Outgoing(
    string Topic,
    ReadOnlyMemory<byte> Payload,
    bool Retain = false,
    Action<PublishOutcome>? Done = null,
    bool AtMostOnce = false
)
{
    private const int MaxHeaderBytes = 16;

    /// <summary>The device that it is about, which a broker's rules may lack.</summary>
    public string? Device { get; init; }

    /// <summary>The most that its packet takes.</summary>
    public int PacketBytes => Payload.Length + Overhead(Topic);

    /// <summary>The most that a packet takes beside its payload.</summary>
    public static int Overhead(string topic) => Encoding.UTF8.GetByteCount(topic) + MaxHeaderBytes;
}
