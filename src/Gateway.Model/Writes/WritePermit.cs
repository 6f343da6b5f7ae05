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

    /// <summary>It is sent as a stop command: before other work, and even to a device that is offline.</summary>
    public bool IsStop { get; }

    /// <summary>
    /// The registers that the guard's last check needs, to see which overlapping tags the write changes, and whether a
    /// client's other bits are still as it saw them. The driver reads them into <see cref="Held"/> just before it uses
    /// the permit. Mostly there are none.
    /// </summary>
    public IReadOnlyList<AddressRange> JudgedBy { get; internal init; } = [];

    /// <summary>
    /// What the device's registers held just before the write. The driver sets it, and the guard's last check reads it.
    /// A register of <see cref="JudgedBy"/> that is missing here counts as changed by the write.
    /// </summary>
    public RegisterImage Held { get; set; } = new();

    /// <summary>Whether the command's time is up. A frame that would begin another tag then stays behind.</summary>
    public bool HasExpired => IsPastDeadline();

    internal Func<bool> IsPastDeadline { get; init; } = () => false;

    /// <summary>
    /// Asked when the driver is about to use the permit. True revokes it, although the command may get a new one.
    /// </summary>
    internal Func<bool> MustWait { get; init; } = () => false;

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
    public bool TryUse()
    {
        if (Volatile.Read(ref _state) == Open && MustWait())
        {
            TryRevoke();
        }

        return StillHolds() && Interlocked.CompareExchange(ref _state, Used, Open) == Open;
    }

    /// <summary>
    /// Checks expiry and interlocks before the link repeats a frame, since the first may not have arrived.
    /// </summary>
    public bool AllowsRepeat() => _lastCheck();

    /// <summary>True if the write has not gone out, and now never will.</summary>
    internal bool TryRevoke() => Interlocked.CompareExchange(ref _state, Revoked, Open) != Used;
}
