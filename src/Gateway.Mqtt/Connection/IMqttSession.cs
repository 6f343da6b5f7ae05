namespace Gateway.Mqtt.Connection;

/// <summary>
/// Decides what is published on one connection, and takes what arrives. A new connection gets a new session.
/// </summary>
internal interface IMqttSession : IDisposable
{
    /// <summary>Filters, subscribed to before anything is published.</summary>
    IReadOnlyList<string> Subscriptions { get; }

    /// <summary>Why it is done with this broker and wants the next one; null while it stays.</summary>
    string? Ending => null;

    /// <summary>Whether an MQTT 5 broker is to send the will even after an orderly end.</summary>
    bool LeavesWill => false;

    /// <summary>
    /// The next message, or null for now. One thread asks, after each wake and at least twice a second.
    /// </summary>
    Outgoing? Next();

    /// <summary>The last messages before an orderly end, which leaves the will unsent.</summary>
    IEnumerable<Outgoing> FinalMessages();

    /// <summary>Called beside <see cref="Next"/>, in the order of arrival. It must not wait.</summary>
    void Receive(Incoming message);

    /// <summary>Whether the message is a stop command, which no flood may push out.</summary>
    bool IsStop(Incoming message) => false;

    /// <summary>Called in place of <see cref="Receive"/> for a message that had to be given up.</summary>
    void NoteDropped(Incoming message) { }
}
