using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>An information object at which a command writes a tag.</summary>
internal sealed record CommandPoint(int CommonAddress, int Ioa, string Device, string Tag, PointForm Form)
{
    private const int PersistentOutput = 3;

    /// <summary>The QU or QL that a command may have, besides 0.</summary>
    public int Qualifier { get; init; }

    /// <summary>The values that stop or trip the machine.</summary>
    public IReadOnlyList<TagValue> Stops { get; init; } = [];

    /// <summary>The qualifier that describes what the gateway's write does.</summary>
    public static int QualifierOf(WriteRule rule, PointType type)
    {
        if (rule.Layout.OwnType() is { } own)
        {
            return own.IsSwitchCommand() == type.IsSwitchCommand() ? rule.Qualifier : 0;
        }

        // A value that is written to a coil or a register stays there.
        var staysWritten = rule.Layout.Table is not null && type.IsSwitchCommand();
        return staysWritten ? PersistentOutput : 0;
    }
}
