using Gateway.Iec60870.Iec101;

namespace Gateway.Iec60870.Iec104;

/// <summary>Frames and faults in words, for traces and logs.</summary>
internal static class Iec104Text
{
    /// <summary>One line for a trace, whatever the bytes are. They may hold several frames.</summary>
    public static string Describe(ReadOnlySpan<byte> bytes)
    {
        var parts = new List<string>();
        ReadOnlyMemory<byte> rest = bytes.ToArray();
        do
        {
            var result = Apdu.Parse(rest, out var apdu);
            if (result != ApduParse.Valid)
            {
                parts.Add(result == ApduParse.NeedMore ? "incomplete frame" : "not a valid frame");
                break;
            }

            parts.Add(Describe(apdu));
            rest = rest[apdu.Length..];
        } while (!rest.IsEmpty);

        return string.Join(" | ", parts);
    }

    public static string Describe(in Apdu apdu) =>
        apdu.Format switch
        {
            ApduFormat.Information => $"I N(S)={apdu.SendSequence} N(R)={apdu.ReceiveSequence}: "
                + Iec101Text.DescribeAsdu(apdu.Asdu.ToArray(), Iec104Parameters.Sizes),
            ApduFormat.Supervisory => $"S N(R)={apdu.ReceiveSequence}",
            _ => Describe(apdu.Function),
        };

    /// <summary>A clause that says why the connection was closed.</summary>
    public static string Describe(Iec104Fault fault) =>
        fault switch
        {
            Iec104Fault.InvalidFrame => "bytes arrived that are not an IEC 104 frame",
            Iec104Fault.OutOfSequence => "a frame arrived with the wrong sequence number",
            Iec104Fault.WrongAcknowledgement => "an acknowledgement arrived for a frame that was not awaiting one",
            Iec104Fault.NotAcknowledged => "a frame was not acknowledged within t1",
            Iec104Fault.NotConfirmed => "STARTDT or STOPDT was not confirmed within t1",
            Iec104Fault.TestNotConfirmed => "TESTFR was not confirmed within t1",
            _ => "nothing went wrong",
        };

    private static string Describe(ControlFunction function) =>
        function switch
        {
            ControlFunction.StartActivation => "STARTDT act",
            ControlFunction.StartConfirmation => "STARTDT con",
            ControlFunction.StopActivation => "STOPDT act",
            ControlFunction.StopConfirmation => "STOPDT con",
            ControlFunction.TestActivation => "TESTFR act",
            _ => "TESTFR con",
        };
}
