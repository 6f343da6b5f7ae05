using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>The IEC types among the tag types. A map names each in lower case.</summary>
internal enum PointType
{
    Single = TagType.Single,
    Double = TagType.Double,
    Step = TagType.Step,
    Bitstring = TagType.Bitstring,
    Normalized = TagType.Normalized,
    Scaled = TagType.Scaled,
    Float = TagType.Float,
    Counter = TagType.Counter,
}

/// <summary>The ASDUs that carry each type.</summary>
internal static class PointTypes
{
    /// <summary>Null unless the layout is that of an IEC 101 object or command.</summary>
    public static PointType? OwnType(this TagLayout layout) => layout.Ioa is null ? null : (PointType)layout.Type;

    /// <summary>Its command has a state and QU in one byte.</summary>
    public static bool IsSwitchCommand(this PointType type) =>
        type is PointType.Single or PointType.Double or PointType.Step;

    public static AsduType WithoutTime(this PointType type) =>
        type switch
        {
            PointType.Single => AsduType.Single,
            PointType.Double => AsduType.Double,
            PointType.Step => AsduType.Step,
            PointType.Bitstring => AsduType.Bitstring,
            PointType.Normalized => AsduType.Normalized,
            PointType.Scaled => AsduType.Scaled,
            PointType.Float => AsduType.Float,
            _ => AsduType.Counter,
        };

    // The standard numbers these ASDUs in the order of the types.
    public static AsduType WithTime(this PointType type) => AsduType.SingleTime56 + (type - PointType.Single);

    public static AsduType Command(this PointType type) =>
        type switch
        {
            PointType.Single => AsduType.SingleCommand,
            PointType.Double => AsduType.DoubleCommand,
            PointType.Step => AsduType.StepCommand,
            PointType.Normalized => AsduType.NormalizedSetpoint,
            PointType.Scaled => AsduType.ScaledSetpoint,
            PointType.Float => AsduType.FloatSetpoint,
            PointType.Bitstring => AsduType.BitstringCommand,
            _ => throw new ArgumentOutOfRangeException(nameof(type), type, "There is no such command."),
        };

    public static AsduType CommandWithTime(this PointType type) => type.Command() + ElementLayout.TimedCommandOffset;

    public static bool IsCommand(this AsduType type) =>
        type
            is (>= AsduType.SingleCommand and <= AsduType.BitstringCommand)
                or (>= AsduType.SingleCommandTime56 and <= AsduType.BitstringCommandTime56);
}
