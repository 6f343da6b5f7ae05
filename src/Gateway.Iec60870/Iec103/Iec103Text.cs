using System.Globalization;
using Gateway.Iec60870.Ft12;
using Gateway.Iec60870.Iec101;

namespace Gateway.Iec60870.Iec103;

public static class Iec103Text
{
    /// <summary>One line for a trace, whatever the bytes are.</summary>
    public static string Describe(ReadOnlySpan<byte> frame) => Ft12Text.Describe(frame, addressSize: 1, DescribeAsdu);

    private static string DescribeAsdu(byte[] bytes)
    {
        var parsed = RelayAsdu.Parse(bytes, out var asdu);
        if (parsed == AsduParse.WrongLength)
        {
            return $"ASDU {bytes[0]}, whose {bytes.Length} bytes do not fit its type";
        }

        var name = parsed == AsduParse.Valid ? Ft12Text.Words(asdu.Type) : "unknown";
        var cause = Enum.IsDefined(asdu.Cause) ? Ft12Text.Words(asdu.Cause) : $"cause {(int)asdu.Cause}";
        return $"ASDU {bytes[0]} ({name}), {cause}, common address {asdu.CommonAddress}, "
            + $"FUN {asdu.Function} INF {asdu.Information}, {DescribeBody(asdu)}";
    }

    private static string DescribeBody(RelayAsdu asdu) =>
        asdu.Type switch
        {
            RelayAsduType.Event or RelayAsduType.FaultEvent => DescribeEvent(asdu),
            RelayAsduType.Measurands1 or RelayAsduType.Measurands2 or RelayAsduType.Floats => DescribeMeasurands(asdu),
            RelayAsduType.Identification => DescribeIdentity(asdu.ReadIdentity()),
            RelayAsduType.FaultLocation => DescribeFaultLocation(asdu.ReadFaultLocation()),
            RelayAsduType.ClockSync => new TimeTag(asdu.Body).ToString(),
            RelayAsduType.Interrogation or RelayAsduType.InterrogationEnd => $"scan {asdu.Body[0]}",
            RelayAsduType.Command => $"{State(RelayState.Of(asdu.Body[0]))}, RII {asdu.Body[1]}",
            _ => asdu.Body.IsEmpty ? "empty" : Convert.ToHexString(asdu.Body),
        };

    private static string DescribeEvent(RelayAsdu asdu)
    {
        var item = asdu.ReadEvent();
        var fault = item.FaultNumber is { } number ? $", fault {number} +{item.RelativeMs} ms" : "";
        return $"{State(item.State)} at {item.Time}{fault}, SIN {item.Reference}";
    }

    private static string DescribeFaultLocation(FaultLocation item) =>
        FormattableString.Invariant($"{item.Value} at {item.Time}, fault {item.FaultNumber} +{item.RelativeMs} ms");

    private static string DescribeIdentity(RelayIdentity identity) =>
        $"{identity.Manufacturer} {identity.Software}, level {identity.CompatibilityLevel}";

    private static string DescribeMeasurands(RelayAsdu asdu) =>
        string.Join(
            "; ",
            Enumerable.Range(0, asdu.MeasurandCount).Select(asdu.ReadMeasurand).Select(DescribeMeasurand)
        );

    private static string DescribeMeasurand(Measurand item) =>
        item switch
        {
            { Error: true } => "invalid",
            { Overflow: true } => "overflow",
            _ => ((float)item.Value).ToString(CultureInfo.InvariantCulture),
        };

    private static string State(int state) =>
        state switch
        {
            RelayState.Off => "off",
            RelayState.On => "on",
            _ => $"state {state}",
        };
}
