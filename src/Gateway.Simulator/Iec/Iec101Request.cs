namespace Gateway.Simulator.Iec;

/// <summary>An ASDU from the master. Each of them has one object.</summary>
internal sealed class Iec101Request
{
    public const int Interrogation = 100;
    public const int CounterInterrogation = 101;
    public const int Read = 102;
    public const int ClockSynchronisation = 103;

    private readonly byte[] _asdu;
    private readonly Iec101Sizes _sizes;

    private Iec101Request(byte[] asdu, Iec101Sizes sizes)
    {
        _asdu = asdu;
        _sizes = sizes;
    }

    public int Type => _asdu[0];

    public int Cause => _asdu[2];

    public int CommonAddress => IecBytes.ReadNumber(_asdu.AsSpan(2 + _sizes.Cause, _sizes.CommonAddress));

    public bool IsForAll => CommonAddress == IecBytes.AllOnes(_sizes.CommonAddress);

    public int Address => IecBytes.ReadNumber(_asdu.AsSpan(_sizes.Header, _sizes.ObjectAddress));

    public byte[] Element => _asdu[(_sizes.Header + _sizes.ObjectAddress)..];

    public static Iec101Request? Parse(byte[] asdu, Iec101Sizes sizes) =>
        asdu.Length >= sizes.Header + sizes.ObjectAddress && asdu[1] == 1 ? new Iec101Request(asdu, sizes) : null;

    /// <summary>The same ASDU with another cause, which is how a station confirms or refuses it.</summary>
    public byte[] Mirror(int cause, byte[]? element = null)
    {
        byte[] mirror = [.. _asdu.AsSpan(0, _sizes.Header + _sizes.ObjectAddress), .. element ?? Element];
        mirror[2] = (byte)cause;
        return mirror;
    }

    /// <summary>A station answers the global address under its own.</summary>
    public Iec101Request AddressedTo(int commonAddress)
    {
        byte[] copy = [.. _asdu];
        IecBytes.Number(commonAddress, _sizes.CommonAddress).CopyTo(copy, 2 + _sizes.Cause);
        return new Iec101Request(copy, _sizes);
    }
}
