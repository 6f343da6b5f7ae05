using Microsoft.Win32.SafeHandles;

namespace Gateway.Serial;

/// <summary>
/// A serial line with no hardware. This is its near side; any program can open <see cref="Path"/> as a port, again and
/// again.
/// </summary>
public sealed class PseudoTerminal : IByteChannel
{
    // The words of struct termios2.
    private const int InputFlags = 0;
    private const int OutputFlags = 1;
    private const int ControlFlags = 2;
    private const int LocalFlags = 3;
    private const int OutputSpeed = 10;
    private const int TermiosWords = 11;

    // CBAUD and CBAUDEX. The latter alone means that the rate is in OutputSpeed.
    private const uint SpeedMask = 0x100F;
    private const uint ExtendedSpeed = 0x1000;
    private static readonly int[] Speeds =
    [
        0,
        50,
        75,
        110,
        134,
        150,
        200,
        300,
        600,
        1200,
        1800,
        2400,
        4800,
        9600,
        19200,
        38400,
    ];
    private static readonly int[] ExtendedSpeeds =
    [
        0,
        57600,
        115200,
        230400,
        460800,
        500000,
        576000,
        921600,
        1000000,
        1152000,
        1500000,
        2000000,
        2500000,
        3000000,
        3500000,
        4000000,
    ];

    // Held open so that the near side is not hung up each time the far side closes.
    private readonly SafeFileHandle _far;
    private readonly DescriptorChannel _near;

    /// <exception cref="PortException">The system has none to give.</exception>
    public PseudoTerminal()
    {
        var near = Libc.OpenTerminal("/dev/ptmx") ?? throw Failure();
        var path = UnlockFarSide(near);
        var far = path is null ? null : Libc.OpenTerminal(path);
        if (far is null)
        {
            var failure = Failure();
            near.Dispose();
            throw failure;
        }

        Path = path!;
        _far = far;
        _near = new DescriptorChannel(Path, near, near.Dispose);

        Span<uint> termios = stackalloc uint[TermiosWords];
        Libc.Control(far, Libc.GetTermios, termios);

        // Raw mode: no byte is translated or echoed.
        termios[InputFlags] = 0;
        termios[OutputFlags] = 0;
        termios[LocalFlags] = 0;
        Libc.Control(far, Libc.SetTermios, termios);
    }

    public string Path { get; }

    /// <summary>The baud rate that the far side has set last; 38400 until it sets one.</summary>
    public int Baud
    {
        get
        {
            Span<uint> termios = stackalloc uint[TermiosWords];
            Libc.Control(_far, Libc.GetTermios, termios);
            var speed = termios[ControlFlags] & SpeedMask;
            if (speed == ExtendedSpeed)
            {
                Libc.Control(_far, Libc.GetTermios2, termios);
                return (int)termios[OutputSpeed];
            }

            return speed < ExtendedSpeed ? Speeds[speed] : ExtendedSpeeds[speed - ExtendedSpeed];
        }
    }

    public int Read(Span<byte> buffer, TimeSpan timeout) => _near.Read(buffer, timeout);

    /// <summary>As on a wire, bytes that nobody reads are lost in the end, and the writer is not held up.</summary>
    public void Write(ReadOnlySpan<byte> bytes) => _near.Write(bytes, whenFull: () => Libc.Control(_far, Libc.Flush));

    /// <summary>To the far side, this is an unplugged adapter.</summary>
    public void Dispose()
    {
        _near.Dispose();
        _far.Dispose();
    }

    /// <returns>Null on failure, with the cause in <see cref="Libc.Error"/>.</returns>
    private static string? UnlockFarSide(SafeFileHandle near)
    {
        Span<uint> word = [0];
        if (Libc.Control(near, Libc.SetPtyLock, word) < 0)
        {
            return null;
        }

        if (Libc.Control(near, Libc.GetPtyNumber, word) < 0)
        {
            return null;
        }

        return $"/dev/pts/{word[0]}";
    }

    private static PortException Failure() => new($"A pseudo-terminal cannot be created: {Libc.ErrorText}.");
}
