using Gateway.Testing;

namespace Gateway.Simulator.Tests.Iec;

/// <summary>Just enough of an FT1.2 primary station to talk to address 1. It starts by resetting the link.</summary>
internal sealed class ScriptedMaster
{
    private readonly IStation _station;
    private readonly byte[] _address;
    private bool _count;

    public ScriptedMaster(IStation station, int addressSize = 1)
    {
        _station = station;
        _address = new byte[] { 1, 0 }[..addressSize];
        Reset();
    }

    /// <summary>The replies that carried an ASDU, as whole frames.</summary>
    public List<byte[]> DataFrames { get; } = [];

    public string? Reset(int function = 0)
    {
        _count = false;
        return Exchange(0x40 | function);
    }

    public string? Send(string asdu) => Exchange(Counted(3), asdu);

    public string? Poll(int dataClass = 1) => Exchange(Counted(9 + dataClass));

    /// <returns>The ASDU of the reply, or null.</returns>
    public string? Fetch(int dataClass = 1) =>
        Hex.Parse(Poll(dataClass) ?? "") is [0x68, ..] frame
            ? Hex.Format(frame.AsSpan((5 + _address.Length)..^2))
            : null;

    public string[] Drain()
    {
        List<string> asdus = [];
        while (Fetch() is { } asdu)
        {
            asdus.Add(asdu);
        }

        return [.. asdus];
    }

    public string[] Ask(string asdu)
    {
        Send(asdu);
        return Drain();
    }

    public string? Exchange(int control, string asdu = "", byte[]? address = null)
    {
        byte[] body = [(byte)control, .. address ?? _address, .. Hex.Parse(asdu)];
        byte[] start = asdu.Length == 0 ? [0x10] : [0x68, (byte)body.Length, (byte)body.Length, 0x68];
        var reply = _station.Answer([.. start, .. body, (byte)body.Sum(one => one), 0x16]);
        if (reply is [0x68, ..])
        {
            DataFrames.Add(reply);
        }

        return reply is null ? null : Hex.Format(reply);
    }

    private int Counted(int function)
    {
        _count = !_count;
        return (_count ? 0x70 : 0x50) | function;
    }
}
