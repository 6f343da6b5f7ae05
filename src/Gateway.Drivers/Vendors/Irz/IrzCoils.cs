using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Irz;

/// <summary>
/// Reads coils. The manual's only reply to function 1 counts one byte and has two, so both that form and the standard's
/// are tried.
/// </summary>
internal sealed class IrzCoils(ModbusSession session)
{
    private static readonly AddressRange Motor = new(ModbusTable.Coil, 0x0201, 1);
    private static readonly ReplyRule CountAndWord = ReplyRule.Fixed(3);

    /// <summary>The controller answers with a word for a coil, as in the manual.</summary>
    public bool ComeAsWords { get; private set; }

    /// <summary>Call it once the controller is known to answer. The form that worked last is tried first.</summary>
    public void LearnForm()
    {
        try
        {
            ReadMotor(ComeAsWords);
        }
        catch (DeviceLostException)
        {
            session.Context.Explain("trying the other form of a coil's reply, since the first got no valid answer.");
            ReadMotor(!ComeAsWords);
            ComeAsWords = !ComeAsWords;
        }
    }

    // The manual shows no reply for several coils, so each is read by itself.
    public RawRead ReadWords(AddressRange range)
    {
        var values = new ushort[range.Count];
        long? firstAskedAt = null;
        for (var i = 0; i < values.Length; i++)
        {
            var address = range.Address + i;
            byte[] request = [RegisterBits.HighByte(address), RegisterBits.LowByte(address), 0, 1];
            var reply = session.Call((byte)FunctionCode.ReadCoils, request, CountAndWord);
            if (!reply.IsOk)
            {
                return new RawRead(null, (byte)reply.Exception);
            }

            // The byte count is 1 or 2, and the word is 0 or 1.
            if (reply.Data.Span is not [1 or 2, 0, 0 or 1])
            {
                return new RawRead(null, (byte)ExceptionCode.DeviceFailure);
            }

            values[i] = reply.Data.Span[2];
            firstAskedAt ??= reply.AskedAt;
        }

        return new RawRead(values) { AskedAt = firstAskedAt ?? 0 };
    }

    private void ReadMotor(bool asWord)
    {
        if (asWord)
        {
            ReadWords(Motor);
        }
        else
        {
            session.Read(Motor);
        }
    }
}
