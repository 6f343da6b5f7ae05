using System.Buffers.Binary;
using System.Globalization;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Energopribor;

/// <summary>The reply to function 17 (table 2.5).</summary>
/// <param name="Status">Flags since the last reading.</param>
/// <param name="Current">The nominal input; 0 for a model without current inputs.</param>
internal sealed record EtIdentity(
    byte Status,
    int Series,
    double Current,
    int Voltage,
    bool SelfPowered,
    uint Serial,
    DateOnly? Made
)
{
    private const int Length = 14;
    private const byte DeviceCode = 0x41;

    // Where the reply keeps each field, in bytes.
    private const int DeviceCodeAt = 0;
    private const int StatusAt = 1;
    private const int HardwareAt = 4;
    private const int SoftwareAt = 5;
    private const int SerialAt = 6;
    private const int MonthAndDayAt = 10;
    private const int YearAt = 12;

    private const int LostPowerBit = 0;
    private const int SecondInterfaceBit = 7;
    private const int LowVoltageCode = 0;
    private const int HighVoltageCode = 2;
    private const int SelfPoweredCode = 1;

    /// <summary>The nominal current for each code.</summary>
    private static readonly double[] Currents = [0, 5, 2.5, 1, 0.5];

    public bool LostPower => RegisterBits.IsSet(Status, LostPowerBit);

    /// <summary>Which of its two interfaces has answered.</summary>
    public int Interface => RegisterBits.IsSet(Status, SecondInterfaceBit) ? 2 : 1;

    /// <summary>As table 1 spells it, such as ET411.</summary>
    public string Model => $"ET{Series}{VoltageDigit}{Array.IndexOf(Currents, Current)}";

    private int VoltageDigit =>
        this switch
        {
            { SelfPowered: true } => 3,
            { Voltage: EtCircuit.HighVoltageInput } => 2,
            _ => 1,
        };

    /// <param name="data">What follows the byte count.</param>
    /// <returns>Null unless it is an ET whose nominal values are known.</returns>
    public static EtIdentity? Parse(ReadOnlySpan<byte> data)
    {
        if (data.Length < Length || data[DeviceCodeAt] != DeviceCode)
        {
            return null;
        }

        var currentCode = RegisterBits.Field(data[HardwareAt], firstBit: 0, width: 3);
        var voltageCode = RegisterBits.Field(data[HardwareAt], firstBit: 3, width: 2);
        var supplyCode = RegisterBits.Field(data[HardwareAt], firstBit: 5, width: 2);
        var series = RegisterBits.Field(data[SoftwareAt], firstBit: 0, width: 3);
        var isKnownModel =
            currentCode < Currents.Length
            && voltageCode is LowVoltageCode or HighVoltageCode
            && series is >= 1 and <= 4;
        if (!isKnownModel)
        {
            return null;
        }

        var made = EtClock.Date(
            BinaryPrimitives.ReadUInt16BigEndian(data[MonthAndDayAt..]),
            BinaryPrimitives.ReadUInt16BigEndian(data[YearAt..])
        );
        return new EtIdentity(
            data[StatusAt],
            series,
            Currents[currentCode],
            Voltage: voltageCode == LowVoltageCode ? EtCircuit.LowVoltageInput : EtCircuit.HighVoltageInput,
            SelfPowered: supplyCode == SelfPoweredCode,
            Serial: BinaryPrimitives.ReadUInt32BigEndian(data[SerialAt..]),
            made
        );
    }

    /// <summary>Null for a tag that does not come from here.</summary>
    public Reading? ReadingOf(TagDefinition tag)
    {
        if (tag.Vendor.TryGetValue("status", out var bit))
        {
            var flag = RegisterBits.Field(Status, (int)bit.AsInteger, width: 1);
            return tag.Layout.ToReading(TagValue.Of(flag));
        }

        return tag.Name switch
        {
            "model" => Reading.Good(TagValue.Of(Model)),
            "serial_number" => Reading.Good(TagValue.Of(Serial)),
            "manufactured" when Made is { } day => Reading.Good(
                TagValue.Of(day.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture))
            ),
            "manufactured" => Reading.Bad(Reasons.Invalid),
            "nominal_current" when Current > 0 => Reading.Good(TagValue.Of(Current)),
            "nominal_current" => Reading.Bad(Reasons.NotAvailable),
            "nominal_voltage" => Reading.Good(TagValue.Of(Voltage)),
            "power_supply" => tag.Layout.ToReading(TagValue.Of(SelfPowered ? 1 : 0)),
            "interface" => Reading.Good(TagValue.Of(Interface)),
            _ => null,
        };
    }
}
