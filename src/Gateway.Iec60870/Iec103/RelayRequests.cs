namespace Gateway.Iec60870.Iec103;

/// <summary>Builds the ASDUs that a master sends to a relay.</summary>
public static class RelayRequests
{
    // Here a set top bit means "not a sequence": the opposite of IEC 101.
    internal const byte OneObject = 0x81;
    private const byte GlobalFunction = 255;

    /// <param name="scan">Comes back in every answer.</param>
    public static byte[] Interrogation(byte commonAddress, byte scan) =>
        [
            (byte)RelayAsduType.Interrogation,
            OneObject,
            (byte)RelayCause.Interrogation,
            commonAddress,
            GlobalFunction,
            0,
            scan,
        ];

    public static byte[] ClockSync(byte commonAddress, DateTimeOffset time, TimeZoneInfo zone)
    {
        Span<byte> tag = stackalloc byte[TimeTag.FullSize];
        TimeTag.Write(tag, time, zone);
        return
        [
            (byte)RelayAsduType.ClockSync,
            OneObject,
            (byte)RelayCause.ClockSync,
            commonAddress,
            GlobalFunction,
            0,
            .. tag,
        ];
    }

    /// <param name="reference">RII, which comes back in the acknowledgement.</param>
    public static byte[] Command(byte commonAddress, byte function, byte information, bool on, byte reference) =>
        [
            (byte)RelayAsduType.Command,
            OneObject,
            (byte)RelayCause.Command,
            commonAddress,
            function,
            information,
            on ? RelayState.On : RelayState.Off,
            reference,
        ];
}
