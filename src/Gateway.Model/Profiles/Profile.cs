namespace Gateway.Model;

/// <summary>One model of device, as data.</summary>
public sealed class Profile(string name, ProfileProtocol protocol, IReadOnlyList<TagDefinition> tags)
{
    private readonly Dictionary<string, TagDefinition> _byName = tags.ToDictionary(tag => tag.Name);

    public string Name => name;

    public ProfileProtocol Protocol => protocol;

    public IReadOnlyList<TagDefinition> Tags => tags;

    public string? Label { get; init; }

    /// <summary>Names the vendor's procedures, where the device needs any.</summary>
    public string? Driver { get; init; }

    /// <summary>Holds only for this model. It is checked at each connection.</summary>
    public Condition? Identity { get; init; }

    public ModbusLimits Modbus { get; init; } = new();

    public IReadOnlyList<ProfileParameter> Parameters { get; init; } = [];

    /// <summary>The profile's named enumerations. Procedures use them for codes in log records.</summary>
    public IReadOnlyDictionary<string, Enumeration> Enums { get; init; } = new Dictionary<string, Enumeration>();

    /// <summary>Differs whenever the profile's content does.</summary>
    public string Fingerprint { get; init; } = "";

    public TagDefinition? FindTag(string tag) => _byName.GetValueOrDefault(tag);

    /// <summary>The same profile with other tags, as when a site adds computed ones.</summary>
    internal Profile WithTags(IReadOnlyList<TagDefinition> others) =>
        new(name, protocol, others)
        {
            Label = Label,
            Driver = Driver,
            Identity = Identity,
            Modbus = Modbus,
            Parameters = Parameters,
            Enums = Enums,
            Fingerprint = Fingerprint,
        };
}

/// <summary>Something that a site sets for each device.</summary>
/// <param name="Default">Its kind is the parameter's kind. A secret is text and has none.</param>
public sealed record ProfileParameter(string Name, TagValue Default)
{
    public string? Label { get; init; }

    public bool IsSecret { get; init; }

    public decimal? Min { get; init; }

    public decimal? Max { get; init; }

    /// <summary>If not empty, the only values allowed.</summary>
    public IReadOnlyList<TagValue> Values { get; init; } = [];
}

/// <summary>The limits and habits of a Modbus device, which requests must respect.</summary>
public sealed record ModbusLimits
{
    public int MaxRegisters { get; init; } = ProtocolLimits.MaxRegistersPerRead;

    public int MaxBits { get; init; } = ProtocolLimits.MaxBitsPerRead;

    /// <summary>The longest run of unused addresses that a read may cross.</summary>
    public int MaxHole { get; init; }

    /// <summary>The profile gives <see cref="MaxHole"/>, so it also holds between the parts of one value.</summary>
    internal bool StatesMaxHole { get; init; }

    /// <summary>Ranges that are read whole or not at all.</summary>
    public IReadOnlyList<AddressRange> Blocks { get; init; } = [];

    /// <summary>Ranges whose reading reveals a password or consumes a record.</summary>
    public IReadOnlyList<AddressRange> Protected { get; init; } = [];

    public WriteFunction WriteFunction { get; init; }

    /// <summary>Exception codes that mean "ask again".</summary>
    public IReadOnlyList<int> BusyCodes { get; init; } = [ProtocolLimits.BusyExceptionCode];

    /// <summary>The least silence before a request.</summary>
    public TimeSpan Gap { get; init; }

    /// <summary>
    /// The block to read for a range. Where blocks overlap, one that starts at the range counts first.
    /// </summary>
    public AddressRange? BlockOf(AddressRange range) =>
        Blocks
            .Where(block => block.Contains(range))
            .OrderByDescending(block => block.Address == range.Address)
            .Cast<AddressRange?>()
            .FirstOrDefault();
}
