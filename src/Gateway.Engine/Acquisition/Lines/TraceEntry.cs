using System.Text.Json;
using Gateway.Drivers;
using Gateway.Iec60870.Iec101;
using Gateway.Iec60870.Iec103;
using Gateway.Iec60870.Iec104;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Lines;

/// <summary>A frame of a <see cref="LineTrace"/>. It is decoded when asked, on the reader's thread.</summary>
/// <param name="Line">The settings that the line had at the time.</param>
/// <param name="SincePrevious">
/// Since the line's previous frame, monotonic. Null for the first, also after a reload.
/// </param>
public sealed record TraceEntry(LineSettings Line, TracedFrame Frame, TimeSpan? SincePrevious)
{
    /// <summary>One line, such as "unit 1 read holding registers 201 x1".</summary>
    public string Describe() =>
        Frame switch
        {
            { Masked: true } => $"masked: {Frame.Bytes.Length} bytes that may hold a password",
            { Direction: FrameDirection.Discarded } => $"discarded: {Decode()}",
            _ => Decode(),
        };

    /// <summary>Writes its members into an object that the caller has opened.</summary>
    public void WriteMembers(Utf8JsonWriter json)
    {
        json.WriteString("time", IsoTime.Format(Frame.Time));
        if (SincePrevious is { } since)
        {
            json.WriteNumber("sinceMs", Math.Round(since.TotalMilliseconds, 1));
        }

        json.WriteString("direction", Names.Of(Frame.Direction));
        json.WriteString("text", Describe());
        json.WriteString("hex", Convert.ToHexString(Frame.Bytes));
        json.WriteBoolean("masked", Frame.Masked);
    }

    private string Decode() =>
        Line.Protocol switch
        {
            LineProtocol.Iec101 => Iec101Text.Describe(Frame.Bytes, Line.FieldSizes),
            LineProtocol.Iec104 => Iec104Text.Describe(Frame.Bytes),
            LineProtocol.Iec103 => Iec103Text.Describe(Frame.Bytes),
            LineProtocol.ModbusTcp => ModbusTcpText.Describe(Frame.Bytes, Frame.Direction == FrameDirection.Sent),
            LineProtocol.ModbusAscii => ModbusFraming.Ascii.Describe(
                Frame.Bytes,
                Frame.Direction == FrameDirection.Sent
            ),
            _ => ModbusFraming.Rtu.Describe(Frame.Bytes, Frame.Direction == FrameDirection.Sent),
        };
}
