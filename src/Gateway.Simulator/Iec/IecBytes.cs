namespace Gateway.Simulator.Iec;

/// <summary>The fields of IEC 60870-5-4, low byte first.</summary>
internal static class IecBytes
{
    private const int InvalidBit = 0x80;
    private const int SummerBit = 0x80;

    public static byte[] Number(long value, int size)
    {
        var bytes = new byte[size];
        for (var i = 0; i < size; i++)
        {
            bytes[i] = (byte)(value >> (8 * i));
        }

        return bytes;
    }

    public static int ReadNumber(ReadOnlySpan<byte> bytes)
    {
        var value = 0;
        for (var i = 0; i < bytes.Length; i++)
        {
            value |= bytes[i] << (8 * i);
        }

        return value;
    }

    /// <summary>The highest value of a field, which as an address means every station.</summary>
    public static int AllOnes(int size) => (1 << (8 * size)) - 1;

    public static byte[] Float(double value) => Number(BitConverter.SingleToInt32Bits((float)value), 4);

    /// <param name="size">3, 4 or 7 bytes: the shorter tags are the start of the longest.</param>
    public static byte[] Time(StationTime time, int size, bool withWeekday = true)
    {
        var at = time.Local;
        byte[] whole =
        [
            .. Number((at.Second * 1000) + at.Millisecond, 2),
            (byte)(at.Minute | (time.Invalid ? InvalidBit : 0)),
            (byte)(at.Hour | (time.Summer ? SummerBit : 0)),
            (byte)(at.Day | (withWeekday ? time.Weekday << 5 : 0)),
            (byte)at.Month,
            (byte)(at.Year % 100),
        ];
        return whole[..size];
    }

    /// <returns>Null unless the bytes are a seven-byte tag that names a real moment.</returns>
    public static StationTime? ReadTime(ReadOnlySpan<byte> tag)
    {
        if (tag.Length != (int)TimeTag.Long || (tag[2] & InvalidBit) != 0)
        {
            return null;
        }

        return StationTime.From(
            year: 2000 + (tag[6] & 0x7F),
            month: tag[5] & 0x0F,
            day: tag[4] & 0x1F,
            hour: tag[3] & 0x1F,
            minute: tag[2] & 0x3F,
            milliseconds: ReadNumber(tag[..2]),
            summer: (tag[3] & SummerBit) != 0
        );
    }
}
