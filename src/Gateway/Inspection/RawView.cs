using System.Text.Json;
using Gateway.Cli;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Inspection;

/// <summary>Shows registers under each type and word order, so that the plausible reading stands out.</summary>
internal sealed class RawView(JsonElement reply)
{
    private static readonly TagType[] WideTypes = [TagType.U32, TagType.I32, TagType.F32, TagType.I64, TagType.F64];
    private readonly int _first = reply.GetProperty("address").GetInt32();
    private readonly ushort[] _values =
    [
        .. reply.GetProperty("values").EnumerateArray().Select(value => value.GetUInt16()),
    ];

    public void Print()
    {
        if (reply.GetProperty("table").GetString() is "coil" or "discrete")
        {
            Output.PrintTable(
                ["Address", "Value"],
                _values.Select((value, i) => new[] { $"{_first + i}", $"{value}" })
            );
            return;
        }

        Output.PrintTable(["Address", "Hex", "u16", "i16", "Bits 15-0", "Text"], _values.Select(RegisterRow));
        if (_values.Length > 1)
        {
            Console.WriteLine();
            Output.PrintTable(["Address", "Order", .. WideTypes.Select(Names.Of)], WideRows());
        }
    }

    private static char Letter(int code) => code is >= ' ' and <= '~' ? (char)code : '.';

    private string[] RegisterRow(ushort value, int index)
    {
        var high = value >> 8;
        var low = value & 0xFF;
        return
        [
            $"{_first + index}",
            $"{value:X4}",
            $"{value}",
            $"{(short)value}",
            $"{high:B8} {low:B8}",
            $"{Letter(high)}{Letter(low)}",
        ];
    }

    private IEnumerable<string?[]> WideRows()
    {
        for (var index = 0; index < _values.Length - 1; index++)
        {
            foreach (var order in Enum.GetValues<WordOrder>())
            {
                yield return
                [
                    $"{_first + index}",
                    Names.Of(order),
                    .. WideTypes.Select(type => Show(index, type, order)),
                ];
            }
        }
    }

    private string? Show(int index, TagType type, WordOrder order)
    {
        var layout = new TagLayout(type) { Order = order };
        if (index + layout.Count > _values.Length)
        {
            return null;
        }

        var value = RegisterCodec.Decode(layout, _values.AsSpan(index));
        if (value.IsNull)
        {
            return null;
        }

        return layout.IsFloat ? $"{value.AsDouble:G7}" : $"{value}";
    }
}
