using System.Collections.ObjectModel;

namespace Gateway.Model;

/// <summary>One named value of a device, as its profile describes it.</summary>
/// <param name="Index">The tag's position among its device's tags.</param>
public sealed record TagDefinition(int Index, string Name, TagLayout Layout)
{
    public string? Label { get; init; }

    public string? Unit { get; init; }

    public PollClass Poll { get; init; }

    /// <summary>The documented range, in engineering units. It does not judge readings.</summary>
    public decimal? Min { get; init; }

    public decimal? Max { get; init; }

    /// <summary>A smaller change is not published.</summary>
    public double Deadband { get; init; }

    /// <summary>Null where the device cannot write the tag.</summary>
    public WriteRule? Write { get; init; }

    /// <summary>Facts for the vendor's procedures, such as a setpoint's number.</summary>
    public IReadOnlyDictionary<string, TagValue> Vendor { get; init; } = ReadOnlyDictionary<string, TagValue>.Empty;

    /// <summary>The registers that the value needs besides its own: its high word and its scale factor.</summary>
    public IReadOnlyList<AddressRange> OtherParts { get; init; } = [];

    /// <summary>Its own registers and as many of <see cref="OtherParts"/> as one read may take with them.</summary>
    public AddressRange? JointRange { get; init; }

    /// <summary>An expression over other tags. The engine works it out, and no driver sets the tag.</summary>
    public Condition? Compute { get; init; }

    public bool IsReadable => Poll != PollClass.Never;
}
