namespace Gateway.Model;

/// <summary>One checked value for one tag.</summary>
/// <param name="Value">As commanded, in engineering units.</param>
/// <param name="Raw">As the device holds it.</param>
public sealed record TagWrite(TagDefinition Tag, TagValue Value, TagValue Raw)
{
    public WriteRule Rule => Tag.Write ?? throw new InvalidOperationException($"{Tag.Name} has no write rule.");
}

/// <summary>
/// The guard's permission to send one command, once. Drivers cannot make one. A permit starts open, and is then either
/// used by the driver or revoked by the guard, whichever comes first.
/// </summary>
public sealed class WritePermit
{
    private const int Open = 0;
    private const int Used = 1;
    private const int Revoked = 2;
    private readonly Func<bool> _lastCheck;
    private int _state;

    /// <param name="lastCheck">Runs on the line's thread, just before the bytes go out.</param>
    internal WritePermit(IReadOnlyList<TagWrite> writes, bool isStop, Func<bool> lastCheck)
    {
        Writes = writes;
        IsStop = isStop;
        _lastCheck = lastCheck;
    }

    /// <summary>More than one only where a command sets several tags.</summary>
    public IReadOnlyList<TagWrite> Writes { get; }

    public bool IsStop { get; }

    /// <summary>Registers that the driver reads into <see cref="Held"/> just before it uses the permit.</summary>
    public IReadOnlyList<AddressRange> JudgedBy { get; internal init; } = [];

    /// <summary>The last check takes whatever is missing here as changed by the write.</summary>
    public RegisterImage Held { get; set; } = new();

    /// <summary>Whether the command's time is up. A frame that would begin another tag then stays behind.</summary>
    public bool HasExpired => IsPastDeadline();

    internal Func<bool> IsPastDeadline { get; init; } = () => false;

    /// <summary>The sender used function 15 or 16. So does the write, unless the profile names a function.</summary>
    public bool PrefersMultiple { get; internal init; }

    /// <summary>The write has, or may have, gone out.</summary>
    public bool IsUsed => Volatile.Read(ref _state) == Used;

    public bool IsRevoked => Volatile.Read(ref _state) == Revoked;

    /// <summary>
    /// Checks expiry and interlocks again without using the permit, as before a frame that only prepares.
    /// </summary>
    public bool StillHolds()
    {
        if (Volatile.Read(ref _state) == Open && !_lastCheck())
        {
            TryRevoke();
        }

        return Volatile.Read(ref _state) == Open;
    }

    /// <summary>
    /// Called just before the first frame that operates. True at most once; on false, nothing may be sent.
    /// </summary>
    public bool TryUse() => StillHolds() && Interlocked.CompareExchange(ref _state, Used, Open) == Open;

    /// <summary>
    /// Checks expiry and interlocks before the link repeats a frame, since the first may not have arrived.
    /// </summary>
    public bool AllowsRepeat() => _lastCheck();

    /// <summary>True if the write has not gone out, and now never will.</summary>
    internal bool TryRevoke() => Interlocked.CompareExchange(ref _state, Revoked, Open) != Used;
}
