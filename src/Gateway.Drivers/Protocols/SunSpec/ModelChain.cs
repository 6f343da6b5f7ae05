using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.SunSpec;

/// <param name="Range">From the model's id to its last point.</param>
internal sealed record SunSpecModel(int Id, AddressRange Range)
{
    public const int Common = 1;
    private const int IntegerInverter = 101;
    private const int FloatInverter = 111;
    private const int IntegerMeter = 201;
    private const int FloatMeter = 211;
    private const int DerMeasurements = 701;

    /// <summary>
    /// The first id of the models that share this one's layout. Null for a model that is not read.
    /// </summary>
    public int? Family =>
        Id switch
        {
            Common or DerMeasurements => Id,
            // Each family has one model for each way of wiring: three for inverters, and four for meters.
            >= IntegerInverter and < IntegerInverter + 3 => IntegerInverter,
            >= FloatInverter and < FloatInverter + 3 => FloatInverter,
            >= IntegerMeter and < IntegerMeter + 4 => IntegerMeter,
            >= FloatMeter and < FloatMeter + 4 => FloatMeter,
            _ => null,
        };

    public bool IsMeter => Family is IntegerMeter or FloatMeter;
}

/// <summary>Finds a device's SunSpec models: a marker, then for each model its id, its length and its points.</summary>
internal static class ModelChain
{
    public const int HeaderLength = 2;
    private const int EndId = 0xFFFF;
    private const int MaxModels = 256;

    /// <summary>Where the marker may be, the most usual first.</summary>
    public static IReadOnlyList<int> Bases { get; } = [40000, 50000, 0];

    public static AddressRange HeaderAt(int address) => new(ModbusTable.Holding, address, HeaderLength);

    /// <summary>The letters "SunS".</summary>
    public static bool IsMarker(ushort[]? registers) => registers is [0x5375, 0x6E53];

    /// <param name="read">Null ends the chain, since some devices have no end model.</param>
    public static List<SunSpecModel> Walk(int marker, Func<AddressRange, ushort[]?> read)
    {
        List<SunSpecModel> models = [];
        var address = marker + HeaderLength;
        while (models.Count < MaxModels && address + HeaderLength <= WireAddresses.SpaceSize)
        {
            var header = read(HeaderAt(address));
            if (header is not [var id, var length] || id is 0 or EndId)
            {
                break;
            }

            var count = Math.Min(HeaderLength + length, WireAddresses.SpaceSize - address);
            models.Add(new SunSpecModel(id, new AddressRange(ModbusTable.Holding, address, count)));
            address += count;
        }

        return models;
    }
}
