using Gateway.Iec60870.Iec101;

namespace Gateway.Drivers.Iec101;

/// <summary>One request of a station's round.</summary>
/// <param name="Group">1 to 16, or 0 for the whole station.</param>
internal sealed record InterrogationStep(AsduType Type, int Group = 0, bool Freezes = false)
{
    private const int FreezeBits = 0xC0;

    public static InterrogationStep CounterFreeze { get; } = new(AsduType.CounterInterrogation, Freezes: true);

    public static InterrogationStep CounterReading { get; } = new(AsduType.CounterInterrogation);

    public bool IsForCounters => Type == AsduType.CounterInterrogation;

    public bool IsGeneral => !IsForCounters && Group == 0;

    /// <summary>The cause with which its values come.</summary>
    public Cause DataCause => IsForCounters ? Cause.CounterInterrogated : Cause.Interrogated + Group;

    public string Name =>
        this switch
        {
            { Freezes: true } => "counter freeze",
            { IsForCounters: true } => "counter interrogation",
            { IsGeneral: true } => "general interrogation",
            _ => $"interrogation of group {Group}",
        };

    public byte[] Build(Requests requests)
    {
        if (!IsForCounters)
        {
            return requests.Interrogation(Group);
        }

        return Freezes ? requests.CounterFreeze() : requests.CounterInterrogation();
    }

    /// <summary>A station confirms, refuses or terminates a request by sending it back with another cause.</summary>
    public bool IsMirroredBy(in Asdu asdu)
    {
        if (asdu.Type != Type)
        {
            return false;
        }

        var qualifier = (int)asdu[0].Value;
        if (!IsForCounters)
        {
            return qualifier == (int)DataCause;
        }

        var isFreeze = (qualifier & FreezeBits) != 0;
        return isFreeze == Freezes;
    }
}
