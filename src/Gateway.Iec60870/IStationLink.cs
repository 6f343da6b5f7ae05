using Gateway.Iec60870.Ft12;

namespace Gateway.Iec60870;

/// <summary>What one look for a station's next message has brought.</summary>
/// <param name="Reply">Its ASDU is empty if there was no message.</param>
/// <param name="At">A timestamp at which the station had not yet sent the message, or had none.</param>
/// <param name="MayBeLast">Nothing more urgent was waiting. With no message, the station was drained.</param>
/// <param name="HasMore">It is worth looking again at once.</param>
internal readonly record struct Fetched(LinkReply Reply, long At, bool MayBeLast, bool HasMore)
{
    /// <summary>The look was a poll of class 2. A balanced link has no classes.</summary>
    public bool IsClass2 { get; init; }
}

/// <summary>Carries ASDUs to and from one station. The application layer knows nothing else of the link.</summary>
internal interface IStationLink
{
    /// <summary>False until it is started, and again after a message whose fate is unknown.</summary>
    bool IsUp { get; }

    /// <summary>The station can take no more messages for now.</summary>
    bool IsFull { get; }

    /// <summary>The station has more than cyclic data waiting.</summary>
    bool HasUrgentData { get; }

    /// <summary>The station sends when it likes, and is not polled.</summary>
    bool SendsUnasked { get; }

    /// <summary>It has <see cref="WakeOnInput"/>, so nobody needs to listen while the station is quiet.</summary>
    bool WakesReader => false;

    /// <summary>Another start would reset nothing, since a TCP connection is started only once.</summary>
    bool KeepsItsStart => false;

    /// <summary>The link is down only because the station has begun anew, so it can be started at once.</summary>
    bool WasResetByStation { get; }

    /// <summary>A sentence on the setting that seems wrong, going by what the station has sent.</summary>
    string? Advice { get; }

    /// <param name="giveWay">Called before each transaction.</param>
    LinkReply Start(Action giveWay);

    /// <summary>Starts it for a stop. If it stays down, <see cref="SendUnheard"/> can still be used.</summary>
    void StartUnheard(Action giveWay);

    /// <summary>Sends something short that acknowledges no message.</summary>
    void KeepAlive();

    LinkReply Send(ReadOnlySpan<byte> asdu, CommandChecks checks);

    /// <summary>Sends a message once, to a station that may hear and not be heard.</summary>
    LinkReply SendUnheard(ReadOnlySpan<byte> asdu, CommandChecks checks);

    /// <summary>Takes about one transaction. The message is good until the link's next call.</summary>
    Fetched Fetch();

    /// <summary>The fetched message has been dealt with, so the station may forget it.</summary>
    void Acknowledge(bool wasCyclic);

    /// <summary>Now and then, has the next <see cref="Fetch"/> look where the station announces nothing.</summary>
    /// <returns>Whether it will.</returns>
    bool PlanExtraLook() => false;

    /// <summary>Has the next fetches find out whether the station is drained, on a link where not all do.</summary>
    void ProveDrainedSoon() { }

    /// <summary>
    /// Listens for a moment, on a link whose <see cref="Fetch"/> returns at once when nothing is there.
    /// </summary>
    void AwaitInput() { }

    /// <summary>Calls <paramref name="wake"/> once, on any thread, when there is something to fetch.</summary>
    void WakeOnInput(Action wake) { }
}
