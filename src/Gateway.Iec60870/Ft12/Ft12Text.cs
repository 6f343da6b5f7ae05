using System.Text;

namespace Gateway.Iec60870.Ft12;

/// <summary>The link layer's part of a trace line.</summary>
internal static class Ft12Text
{
    public static string Describe(ReadOnlySpan<byte> bytes, int addressSize, Func<byte[], string> describeAsdu)
    {
        switch (Ft12Frame.Parse(bytes, addressSize, out var frame))
        {
            case Ft12Parse.NeedMore:
                return "incomplete frame";
            case Ft12Parse.Invalid:
                return "not a valid frame";
            case Ft12Parse.Frame when frame.IsSingleCharacter:
                return "E5 (ack or no data)";
        }

        var link = frame.IsPrimary ? DescribeRequest(frame) : DescribeAnswer(frame);
        var station = addressSize == 0 ? "" : $"station {frame.Address} ";
        return frame.Asdu.IsEmpty ? station + link : $"{station}{link}: {describeAsdu(frame.Asdu.ToArray())}";
    }

    /// <summary>"RequestClass1" as "request class 1"; a value with no name as its number.</summary>
    public static string Words<T>(T value)
        where T : struct, Enum
    {
        var name = value.ToString();
        var text = new StringBuilder();
        for (var i = 0; i < name.Length; i++)
        {
            var startsWord = i > 0 && (char.IsUpper(name[i]) || (char.IsDigit(name[i]) && char.IsLetter(name[i - 1])));
            if (startsWord)
            {
                text.Append(' ');
            }

            text.Append(char.ToLowerInvariant(name[i]));
        }

        return text.ToString();
    }

    private static string DescribeRequest(Ft12Frame frame)
    {
        var function = Words((PrimaryFunction)frame.Function);
        if ((frame.Control & Ft12Frame.FcvBit) == 0)
        {
            return function;
        }

        var count = (frame.Control & Ft12Frame.FcbBit) == 0 ? 0 : 1;
        return $"{function} FCB={count}";
    }

    private static string DescribeAnswer(Ft12Frame frame)
    {
        var demand = frame.AccessDemand ? " ACD" : "";
        var full = frame.BufferFull ? " DFC" : "";
        return Words((SecondaryFunction)frame.Function) + demand + full;
    }
}
