using System.Globalization;
using Gateway.Iec60870.Ft12;

namespace Gateway.Iec60870.Iec101;

public static class Iec101Text
{
    private const int ObjectsShown = 8;
    private const int LastGroup = 16;

    /// <summary>One line for a trace, whatever the bytes are.</summary>
    public static string Describe(ReadOnlySpan<byte> frame, FieldSizes sizes) =>
        Ft12Text.Describe(frame, sizes.LinkAddress, asdu => DescribeAsdu(asdu, sizes));

    public static string Describe(Cause cause)
    {
        var group = cause - Cause.Interrogated;
        if (group is >= 1 and <= LastGroup)
        {
            return $"interrogated group {group}";
        }

        return Enum.IsDefined(cause) ? Ft12Text.Words(cause) : $"cause {(int)cause}";
    }

    /// <summary>A refusal with the cause "confirmation" has only its P/N bit to show for it.</summary>
    internal static string DescribeRefusal(Cause cause) =>
        cause == Cause.Confirmation ? "negative confirmation" : Describe(cause);

    internal static string DescribeAsdu(byte[] bytes, FieldSizes sizes)
    {
        var parsed = Asdu.Parse(bytes, sizes, out var asdu);
        if (parsed == AsduParse.WrongLength)
        {
            return $"ASDU {bytes[0]}, whose {bytes.Length} bytes do not fit the field sizes";
        }

        var negative = asdu.IsRefusal ? " (negative)" : "";
        var test = asdu.IsTest ? " (test)" : "";
        var header = $"{Describe(asdu.Cause)}{negative}{test}, common address {asdu.CommonAddress}";
        if (parsed == AsduParse.UnknownType)
        {
            return $"ASDU {bytes[0]} (unknown), {header}, {Convert.ToHexString(asdu.Body)}";
        }

        var objects = Enumerable
            .Range(0, Math.Min(asdu.Count, ObjectsShown))
            .Select(index => DescribeObject(asdu, asdu[index]));
        var more = asdu.Count > ObjectsShown ? $" and {asdu.Count - ObjectsShown} more" : "";
        return $"ASDU {bytes[0]} ({Ft12Text.Words(asdu.Type)}), {header}, {string.Join("; ", objects)}{more}";
    }

    private static string DescribeObject(Asdu asdu, InformationObject item)
    {
        var value = item.Value.ToString(CultureInfo.InvariantCulture);
        if (asdu.Kind == ElementKind.Float)
        {
            value = ((float)item.Value).ToString(CultureInfo.InvariantCulture);
        }

        var text = asdu.Type switch
        {
            AsduType.Read => $"object {item.Address}",
            AsduType.ClockSync => "clock",
            _ when asdu.Kind == ElementKind.None => $"qualifier {value}",
            _ => $"{item.Address}={value}",
        };
        var select = item.Select ? " select" : "";
        var quality = item.Quality == QualityBits.None ? "" : $" [{item.Quality}]";
        var stamp = item.Time is { } time ? $" at {time}" : "";
        return $"{text}{select}{quality}{stamp}";
    }
}
