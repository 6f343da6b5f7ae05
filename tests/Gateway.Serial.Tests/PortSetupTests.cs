namespace Gateway.Serial.Tests;

/// <summary>The numbers are those of the kernel's linux/serial.h, asm-generic/ioctls.h and termios.h.</summary>
public sealed class PortSetupTests
{
    private const uint Dtr = 0x002;
    private const uint Rts = 0x004;
    private static readonly PortSettings Plain = new("/dev/ttyS1", 9600, SerialFormat.EightNoneOne);
    private readonly Uart _uart = new();

    [Theory]
    [InlineData(null, null, Dtr | Rts)]
    [InlineData(false, null, Rts)]
    [InlineData(true, false, Dtr)]
    public void DTR_and_RTS_are_up_unless_the_site_says_otherwise(bool? dtr, bool? rts, uint lines)
    {
        _uart.Lines = ~lines & (Dtr | Rts);

        Setup(Plain with { Dtr = dtr, Rts = rts }).SetModemLines();

        Assert.Equal(lines, _uart.Lines);
    }

    [Fact]
    public void RTS_is_left_to_a_kernel_that_the_board_has_put_in_RS485_mode()
    {
        _uart.Rs485 = [0b011, 0, 0];

        Setup(Plain).SetModemLines();

        Assert.Equal(Dtr, _uart.Lines);
    }

    [Theory]
    [InlineData(0b000, null, null, 0b011, 7)]
    [InlineData(0b100, null, null, 0b101, 7)]
    [InlineData(0b010, false, 2, 0b101, 2)]
    [InlineData(0b100, true, 0, 0b011, 0)]
    public void Kernel_RS485_takes_the_sites_polarity_and_delays_or_else_the_boards(
        uint board,
        bool? rtsOnSend,
        int? afterMs,
        uint flags,
        uint after
    )
    {
        _uart.Rs485 = [board, 5, 7];
        var switching = new Rs485Switching { RtsOnSend = rtsOnSend, DelayAfter = Milliseconds(afterMs) };

        Setup(Plain with { Rs485 = true, Rs485Switching = switching }).SetModemLines();

        Assert.Equal([flags, 5, after], _uart.Rs485);
    }

    [Fact]
    public void A_delay_that_the_kernel_drops_is_an_error()
    {
        _uart.Rs485 = [0, 0, 0];
        _uart.HasDelays = false;
        var setup = Setup(
            Plain with
            {
                Rs485 = true,
                Rs485Switching = new() { DelayBefore = Milliseconds(3) },
            }
        );

        Assert.Contains("Rs485BeforeMs", Assert.Throws<PortException>(setup.SetModemLines).Message);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Software_switching_holds_RTS_until_the_frame_has_left(bool rtsOnSend)
    {
        var switching = new Rs485Switching
        {
            InSoftware = true,
            RtsOnSend = rtsOnSend,
            DelayBefore = Milliseconds(2),
            DelayAfter = Milliseconds(1),
        };
        var setup = Setup(Plain with { Rs485 = true, Rs485Switching = switching });
        using var line = new TimedLine();
        var whileDraining = 0u;
        var channel = new SwitchedChannel(line, switching, setup.SetSending, () => whileDraining = _uart.Lines & Rts);
        setup.SetModemLines();
        var before = _uart.Lines & Rts;

        channel.Write([1, 2]);

        uint[] expected = rtsOnSend ? [0, Rts, 0] : [Rts, 0, Rts];
        Assert.Equal(expected, new[] { before, whileDraining, _uart.Lines & Rts });
        Assert.Equal([2, 1], line.Gathered);
    }

    [Fact]
    public void The_latency_timer_is_shortened_and_other_flags_stay()
    {
        _uart.Serial[4] = 0x0040;

        Setup(Plain).ShortenLatency();

        Assert.Equal(0x2040u, _uart.Serial[4]);
    }

    [Theory]
    [InlineData("8N1", 4.011)]
    [InlineData("8E1", 4.011)]
    [InlineData("8E2", 4.375)]
    public void The_silent_interval_counts_at_least_eleven_bits_a_character(string text, double milliseconds)
    {
        Assert.True(SerialFormat.TryParse(text, out var format));

        Assert.Equal(milliseconds, (Plain with { Format = format }).SilentInterval.TotalMilliseconds, 0.001);
    }

    private static TimeSpan? Milliseconds(int? count) => count is null ? null : TimeSpan.FromMilliseconds(count.Value);

    private PortSetup Setup(PortSettings settings) => new(settings, _uart.Control);

    private sealed class Uart
    {
        private const nuint TIOCMBIS = 0x5416;
        private const nuint TIOCMBIC = 0x5417;
        private const nuint TIOCGSERIAL = 0x541E;
        private const nuint TIOCSSERIAL = 0x541F;
        private const nuint TIOCGRS485 = 0x542E;
        private const nuint TIOCSRS485 = 0x542F;

        public uint Lines { get; set; }

        /// <summary>Flags and the two delays. Null for a driver without RS-485 mode.</summary>
        public uint[]? Rs485 { get; set; }

        public bool HasDelays { get; set; } = true;

        public uint[] Serial { get; } = new uint[18];

        public bool Control(nuint request, Span<uint> words)
        {
            switch (request)
            {
                case TIOCMBIS:
                    Lines |= words[0];
                    return true;
                case TIOCMBIC:
                    Lines &= ~words[0];
                    return true;
                case TIOCGSERIAL:
                    return Serial.AsSpan().TryCopyTo(words);
                case TIOCSSERIAL:
                    return words[..Serial.Length].TryCopyTo(Serial);
                case TIOCGRS485 when Rs485 is not null:
                    return Rs485.AsSpan().TryCopyTo(words);
                case TIOCSRS485 when Rs485 is not null:
                    Rs485 = HasDelays ? words[..3].ToArray() : [words[0], 0, 0];
                    return Rs485.AsSpan().TryCopyTo(words);
                default:
                    return false;
            }
        }
    }
}
