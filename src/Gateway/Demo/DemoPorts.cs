using System.Net;
using System.Net.Sockets;
using Gateway.Cli;

namespace Gateway.Demo;

/// <param name="Option">The option that chooses it.</param>
internal sealed record DemoPort(string Option, int Number)
{
    /// <summary>Why the demo cannot listen on it. Null if it can.</summary>
    public string? FindObstacle()
    {
        try
        {
            using var listener = new TcpListener(IPAddress.Loopback, Number);
            listener.Start();
            return null;
        }
        catch (SocketException error)
        {
            var isTaken = error.SocketErrorCode == SocketError.AddressAlreadyInUse;
            var cause = isTaken ? "is taken by another program" : $"cannot be used ({error.Message})";
            return $"Port {Number} {cause}. Choose another, as in: {Option} {(Number % 50000) + 10000}";
        }
    }
}

internal sealed record DemoPorts(DemoPort Mqtt, DemoPort Modbus, DemoPort Http, DemoPort Iec104)
{
    private const int PortsTried = 100;

    /// <summary>
    /// Moves the IEC 104 server up to a port that is free, so that a second demo needs no option for it.
    /// </summary>
    public DemoPorts WithFreeIec104Port()
    {
        var free = Enumerable
            .Range(Iec104.Number, PortsTried)
            .Except([Mqtt.Number, Modbus.Number, Http.Number])
            .Select(number => Iec104 with { Number = number })
            .FirstOrDefault(port => port.FindObstacle() is null);
        return this with { Iec104 = free ?? Iec104 };
    }

    /// <summary>The servers' own errors point to a configuration, which the demo's user does not have.</summary>
    public void CheckFree()
    {
        DemoPort[] all = [Mqtt, Modbus, Http, Iec104];
        foreach (var port in all)
        {
            var isShared = all.Count(other => other.Number == port.Number) > 1;
            if (isShared || port.Number is < 1 or > IPEndPoint.MaxPort)
            {
                throw new UsageException($"{port.Option} must be a port of its own, from 1 to 65535.");
            }
        }

        var obstacles = all.Select(port => port.FindObstacle()).OfType<string>().ToList();
        if (obstacles.Count > 0)
        {
            throw new IOException(string.Join('\n', obstacles));
        }
    }
}
