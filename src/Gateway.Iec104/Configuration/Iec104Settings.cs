using System.Net;
using Gateway.Engine.Configuration;
using Gateway.Iec60870.Iec104;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>The Iec104 section.</summary>
internal sealed record Iec104Settings
{
    public IPEndPoint Listen { get; init; } = new(IPAddress.Loopback, Iec104Parameters.DefaultPort);

    /// <summary>Who may connect, the writers included. Null lets in anyone who can reach the port.</summary>
    public IReadOnlyList<IPNetwork>? Allowed { get; init; }

    public IReadOnlyList<IPNetwork> Writers { get; init; } = [];

    public int MaxConnections { get; init; } = 16;

    public ServerTls? Tls { get; init; }

    public Iec104Parameters Parameters { get; init; } = new();

    /// <summary>Of the time tags, in both directions.</summary>
    public TimeZoneInfo TimeZone { get; init; } = TimeZoneInfo.Utc;

    /// <summary>How far a command's time tag may lie from the gateway's clock.</summary>
    public TimeSpan CommandAge { get; init; } = TimeSpan.FromSeconds(10);

    public bool RequireTimeTags { get; init; }

    /// <summary>If there are none, all clients form one group.</summary>
    public IReadOnlyList<GroupSettings> RedundancyGroups { get; init; } = [];

    public IReadOnlyList<StationSettings> Stations { get; init; } = [];

    /// <summary>Differs whenever the stations do, or the configuration of a device that they show.</summary>
    public string StationsFingerprint { get; init; } = "";

    public bool MayConnect(IPAddress client) => Allowed is null || Allowed.Any(network => network.Contains(client));

    public bool MayWrite(IPAddress client) => Writers.Any(network => network.Contains(client));
}

/// <param name="Authorities">PEM certificates. If given, a client needs a certificate that one of them signed.</param>
internal sealed record ServerTls(KeyPair Certificate, string? Authorities);

/// <summary>The addresses of one SCADA.</summary>
internal sealed record GroupSettings(string Name, IReadOnlyList<IPNetwork> Members);

/// <summary>What one common address shows.</summary>
internal sealed record StationSettings(
    int CommonAddress,
    IReadOnlyList<MonitoredPoint> Points,
    IReadOnlyList<CommandPoint> Commands
)
{
    /// <summary>The IEC station that it shows at its own addresses. Null if it has a map.</summary>
    public DeviceSettings? Device { get; init; }

    /// <summary>The address of a single point that goes on and off where changes were lost.</summary>
    public int? LossIoa { get; init; }
}
