using Gateway.Modbus;

namespace Gateway.Drivers.Modbus;

/// <param name="Joint">Set if a tag of the read has a high word or a scale factor.</param>
/// <param name="Silence">Why the read got no answer, though the device gives others.</param>
internal readonly record struct ReadReply(RawRead Raw, JointReply? Joint = null, string? Silence = null)
{
    public string Failure =>
        Silence is null ? $"gives {((ExceptionCode)Raw.Exception).Describe()}" : $"fails ({Silence})";
}

internal enum ReadPurpose
{
    /// <summary>The fast poll. It ends early rather than spend long on timeouts.</summary>
    Poll,

    Background,

    /// <summary>Somebody waits for these tags, so even one that the device has ignored is asked for.</summary>
    Request,
}

/// <summary>One pass through a plan.</summary>
internal sealed class ReadPass(ReadPurpose purpose, Action<PlannedRead, ReadReply> deliver)
{
    public ReadPurpose Purpose => purpose;

    public Action<PlannedRead, ReadReply> Deliver => deliver;

    public bool HasAsked { get; set; }

    /// <summary>Some reads were left for the next pass.</summary>
    public bool IsCutShort { get; set; }

    /// <summary>How many reads the device has ignored that it did not ignore before.</summary>
    public int NewSilences { get; set; }

    /// <summary>A read that the device ignored earlier was tried again, and ignored again.</summary>
    public bool HasRetriedInVain { get; set; }
}
