using Gateway.Drivers.Modbus;

namespace Gateway.Drivers.Micom;

/// <summary>
/// Reads a long recording that lies on consecutive pages of the memory map, half a page to a request.
/// </summary>
internal static class P220Pages
{
    /// <summary>An address has the page in its high byte.</summary>
    public static int AddressOf(int page, int offset) => RegisterBits.FromBytes(page, offset);

    /// <returns>Null if the relay refuses a part.</returns>
    public static ushort[]? Read(ModbusSession session, int firstPage, int wordsPerPage, int count)
    {
        var words = new ushort[count];
        var half = wordsPerPage / 2;
        for (var at = 0; at < count; at += half)
        {
            var (page, offset) = Math.DivRem(at, wordsPerPage);
            var part = session.ReadHolding(AddressOf(firstPage + page, offset), Math.Min(half, count - at)).Values;
            if (part is null)
            {
                return null;
            }

            part.CopyTo(words, at);
        }

        return words;
    }
}
