namespace Gateway.Serial;

/// <param name="Port">A device path, or tcp://host:port for a serial device server or a network device.</param>
public sealed record PortSettings(string Port, int Baud, SerialFormat Format)
{
    public const int MinBaud = 50;
    public const int MaxBaud = 4_000_000;
    private const int FastestTimedBaud = 19200;

    // The Modbus standard knows no shorter character, and devices time their silences by it even at 8N1.
    private const int StandardCharacterBits = 11;
    private static readonly TimeSpan FastSilentInterval = TimeSpan.FromMicroseconds(1750);
    private static readonly TimeSpan FastCharacterPause = TimeSpan.FromMicroseconds(750);

    /// <summary>
    /// The connection carries a protocol that is made for TCP. Baud and format mean nothing, and bytes take no time.
    /// </summary>
    public bool IsNetwork { get; private init; }

    /// <summary>Has RTS switch the transceiver's direction.</summary>
    public bool Rs485 { get; init; }

    /// <summary>Counts only with <see cref="Rs485"/>.</summary>
    public Rs485Switching Rs485Switching { get; init; }

    /// <summary>The level of DTR. Null raises it, if the port has one.</summary>
    public bool? Dtr { get; init; }

    /// <summary>The level of RTS. Null raises it, if the port has one and it switches no transceiver.</summary>
    public bool? Rts { get; init; }

    /// <summary>Whether the adapter returns what we send. Null learns it from the line.</summary>
    public bool? Echo { get; init; }

    /// <summary>The quiet time between frames: 3.5 characters, or 1.75 ms above 19200 baud.</summary>
    public TimeSpan SilentInterval => StandardPause(3.5, FastSilentInterval);

    /// <summary>The longest pause inside an RTU frame: 1.5 characters, or 0.75 ms above 19200 baud.</summary>
    public TimeSpan CharacterPause => StandardPause(1.5, FastCharacterPause);

    /// <param name="port">As in tcp://host:port.</param>
    public static PortSettings ForNetwork(string port) =>
        new(port, MaxBaud, SerialFormat.EightNoneOne) { IsNetwork = true };

    /// <summary>Whether the text has the form tcp://host:port.</summary>
    public static bool IsTcpAddress(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var address)
        && address is { Scheme: "tcp", Port: > 0, UserInfo: "", PathAndQuery: "/" };

    public TimeSpan WireTime(double characters)
    {
        if (IsNetwork)
        {
            return TimeSpan.Zero;
        }

        var bits = characters * Format.BitsPerCharacter;
        return TimeSpan.FromTicks((long)Math.Ceiling(bits * TimeSpan.TicksPerSecond / Baud));
    }

    private TimeSpan StandardPause(double characters, TimeSpan whenFast)
    {
        if (IsNetwork)
        {
            return TimeSpan.Zero;
        }

        return Baud > FastestTimedBaud ? whenFast : StandardTime(characters);
    }

    private TimeSpan StandardTime(double characters) =>
        WireTime(characters * Math.Max(StandardCharacterBits, Format.BitsPerCharacter) / Format.BitsPerCharacter);
}
