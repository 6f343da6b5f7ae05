using System.Collections.ObjectModel;

namespace Gateway.Model;

/// <summary>One device as the site configured it.</summary>
public sealed record DeviceSettings(string Name, string Line, int Address, Profile Profile)
{
    private const string AddressOffsetName = "address_offset";
    private const string HoldingOffsetName = "holding_offset";
    private const string WatchdogName = "watchdog_ms";

    public string? Label { get; init; }

    public int CommonAddress { get; init; } = Address;

    /// <summary>Zero polls as fast as the line allows.</summary>
    public TimeSpan PollInterval { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>For slow tags, and for IEC interrogations.</summary>
    public TimeSpan SlowPollInterval { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>How long past its next poll a reading stays good.</summary>
    public TimeSpan StaleAfter { get; init; } = TimeSpan.FromSeconds(20);

    /// <summary>For a reply's first byte. The device's own, or else its line's.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>The least silence before a request: the longest that line, device or profile asks for.</summary>
    public TimeSpan Gap { get; init; }

    /// <summary>Of the device's clock.</summary>
    public TimeZoneInfo TimeZone { get; init; } = TimeZoneInfo.Utc;

    public bool SetClock { get; init; }

    public IReadOnlySet<string> Writable { get; init; } = ReadOnlySet<string>.Empty;

    /// <summary>Every parameter of the profile but its secrets, with defaults filled in.</summary>
    public IReadOnlyDictionary<string, TagValue> Parameters { get; init; } = ReadOnlyDictionary<string, TagValue>.Empty;

    /// <summary>The secret parameters that the site gave.</summary>
    public IReadOnlyDictionary<string, Secret> Secrets { get; init; } = ReadOnlyDictionary<string, Secret>.Empty;

    public IReadOnlyDictionary<string, TagSettings> Tags { get; init; } = ReadOnlyDictionary<string, TagSettings>.Empty;

    /// <summary>Differs whenever the device's configuration or profile does.</summary>
    public string Fingerprint { get; init; } = "";

    /// <summary>Added to every address of the profile, wrapping at 16 bits.</summary>
    public int AddressOffset => (int)WholeParameter(AddressOffsetName);

    /// <summary>The silence after which the device takes its master for lost.</summary>
    public TimeSpan? Watchdog
    {
        get
        {
            var milliseconds = WholeParameter(WatchdogName);
            return milliseconds > 0 ? TimeSpan.FromMilliseconds(milliseconds) : null;
        }
    }

    /// <summary>The address offset, unless the profile gives holding registers one of their own.</summary>
    public int OffsetOf(ModbusTable? table)
    {
        var hasOwnOffset = table == ModbusTable.Holding && Parameters.ContainsKey(HoldingOffsetName);
        return hasOwnOffset ? (int)WholeParameter(HoldingOffsetName) : AddressOffset;
    }

    /// <summary>An IEC object address of the profile, with the address offset.</summary>
    public int IoaOnWire(int ioa) => ioa > ushort.MaxValue ? ioa + AddressOffset : (ushort)(ioa + AddressOffset);

    /// <summary>A time by the device's clock, or null if its time zone has no such time.</summary>
    public DateTimeOffset? FromDeviceClock(DateTime time)
    {
        var local = DateTime.SpecifyKind(time, DateTimeKind.Unspecified);
        if (TimeZone.IsInvalidTime(local))
        {
            return null;
        }

        return new DateTimeOffset(TimeZoneInfo.ConvertTimeToUtc(local, TimeZone));
    }

    public DateTime ToDeviceClock(DateTimeOffset time) => TimeZoneInfo.ConvertTime(time, TimeZone).DateTime;

    /// <summary>The gateway itself reads the parameter of this name, and needs a whole number.</summary>
    internal static bool IsWholeParameter(string name) =>
        name is AddressOffsetName or HoldingOffsetName or WatchdogName;

    private long WholeParameter(string name) =>
        Parameters.GetValueOrDefault(name) is { Kind: ValueKind.Integer } value ? value.AsInteger : 0;
}

/// <summary>What a site adds to one tag. It can only tighten the profile's rule.</summary>
public sealed record TagSettings
{
    public double? Deadband { get; init; }

    public decimal? Min { get; init; }

    public decimal? Max { get; init; }

    /// <summary>If not empty, the only values allowed.</summary>
    public IReadOnlyList<TagValue> Values { get; init; } = [];

    public Condition? When { get; init; }

    public bool Select { get; init; }

    public TimeSpan MinInterval { get; init; }

    /// <summary>See <see cref="WriteRule.SkipUnchanged"/>.</summary>
    public bool SkipUnchanged { get; init; }

    /// <summary>The site has set a rule of its own for writes to the tag.</summary>
    internal bool HasWriteRules =>
        Min is not null
        || Max is not null
        || Values.Count > 0
        || When is not null
        || Select
        || MinInterval != TimeSpan.Zero
        || SkipUnchanged;
}
