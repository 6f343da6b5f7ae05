using Gateway.Model;

namespace Gateway.Scada;

/// <summary>One line of a unit's register list.</summary>
/// <param name="Layout">Its table and address are the ones on the wire.</param>
/// <param name="Access">"read", "write" or "read-write".</param>
public sealed record RegisterRow(
    int Unit,
    TagLayout Layout,
    string Tag,
    string Access,
    string? Measure,
    string? Label,
    string Notes
)
{
    /// <summary>
    /// The address as many SCADA packages spell it: the table's digit, then five digits that count from 1.
    /// </summary>
    public string Reference => $"{TableDigit}{Layout.Address + 1:00000}";

    private int TableDigit =>
        Layout.Table switch
        {
            ModbusTable.Coil => 0,
            ModbusTable.Discrete => 1,
            ModbusTable.Input => 3,
            _ => 4,
        };
}
