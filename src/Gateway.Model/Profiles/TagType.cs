namespace Gateway.Model;

/// <summary>A profile names each of these in lower case.</summary>
public enum TagType
{
    Bool,
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
    Bcd16,
    Bcd32,
    String,
    Bytes,
    Time,

    // The types of IEC 60870-5.
    Single,
    Double,
    Step,
    Bitstring,
    Normalized,
    Scaled,
    Float,
    Counter,

    // More types of Modbus. They come last, since the numbers of the others are released.
    U48,
    I48,
    F16,

    /// <summary>A sign bit and a magnitude.</summary>
    Sm16,
    Sm32,

    /// <summary>Each register holds four decimal digits, from 0 to 9999.</summary>
    Mod10k32,
    Mod10k48,
    Mod10k64,
}

public enum ModbusTable
{
    Coil,
    Discrete,
    Holding,
    Input,
}

/// <summary>The order of a value's bytes on the wire, A being the most significant.</summary>
public enum WordOrder
{
    ABCD,
    CDAB,
    BADC,
    DCBA,
}

public enum PollClass
{
    Fast,
    Slow,

    /// <summary>Once for each connection.</summary>
    Once,

    /// <summary>Only when somebody asks for it.</summary>
    Demand,

    /// <summary>The tag is only written.</summary>
    Never,
}

public enum ProfileProtocol
{
    Modbus,
    Iec101,
    Iec103,
}
