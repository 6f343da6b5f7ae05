using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>
/// A failed sensor or input stage still gives numbers, so they are judged by the relay's own flags (F45 and F46).
/// </summary>
internal sealed class P220Sensors(ModbusSession session)
{
    private const int BoardBit = 6;
    private const int AcquisitionBit = 3;
    private const int CalibrationBit = 5;
    private static readonly AddressRange SelfTest = new(ModbusTable.Holding, 0x0F, 1);
    private static readonly AddressRange Signals = new(ModbusTable.Holding, 0x1D, 1);
    private static readonly AddressRange CurrentsAndFrequency = new(ModbusTable.Holding, 0x30, 15);
    private static readonly AddressRange LoadAndThermalState = new(ModbusTable.Holding, 0x50, 4);
    private static readonly AddressRange Temperatures = new(ModbusTable.Holding, 0x54, 8);
    private static readonly AddressRange Failures = new(ModbusTable.Holding, 0x64, 1);
    private readonly bool _areFitted =
        session.Context.Settings.Parameters["temperature_sensors"] != TagValue.Of("none");
    private int? _failures;
    private int _selfTest;

    /// <summary>Takes the flags from a reply, and reads those of its sensors if it lacks them.</summary>
    public void Note(AddressRange range, ushort[] values)
    {
        if (range.Contains(SelfTest))
        {
            _selfTest = values[SelfTest.Address - range.Address];
        }

        if (range.Contains(Failures))
        {
            _failures = values[Failures.Address - range.Address];
        }
        else if (range.Overlaps(Temperatures) || (_areFitted && range.Overlaps(Signals)))
        {
            _failures = session.Read(Failures).Values?[0];
        }
    }

    public Reading Judge(TagDefinition tag, Reading reading)
    {
        if (tag.Vendor.TryGetValue("sensor", out var sensor))
        {
            return JudgeSensor(tag, (int)sensor.AsInteger, reading);
        }

        var isMeasured =
            tag.Layout.Range is { } range
            && (range.Overlaps(CurrentsAndFrequency) || range.Overlaps(LoadAndThermalState));
        if (isMeasured && RegisterBits.IsSet(_selfTest, AcquisitionBit))
        {
            return Reading.Bad(Reasons.SensorFault);
        }

        var isUncalibrated = isMeasured && RegisterBits.IsSet(_selfTest, CalibrationBit);
        return isUncalibrated ? reading.Doubted(Reasons.SensorFault) : reading;
    }

    private Reading JudgeSensor(TagDefinition tag, int sensor, Reading reading)
    {
        if (_failures is not { } failures)
        {
            return Reading.Bad(Reasons.DeviceError);
        }

        if (!RegisterBits.IsSet(failures, sensor - 1) && !RegisterBits.IsSet(failures, BoardBit))
        {
            return reading;
        }

        // The relay acts on its signals all the same, so they keep their value.
        return tag.Layout.IsBoolean ? reading.Doubted(Reasons.SensorFault) : Reading.Bad(Reasons.SensorFault);
    }
}
