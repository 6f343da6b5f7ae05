using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;

namespace Gateway.Web;

/// <summary>The parts of the gateway that the page and the metrics report on.</summary>
/// <param name="BrokerFault">Why the broker is not connected, or null while it is.</param>
/// <param name="SparkplugFault">Why Sparkplug is not publishing, or null while it is, or is switched off.</param>
public sealed record StatusSources(
    Plant Plant,
    Journal Journal,
    Guard Guard,
    Func<string?> BrokerFault,
    Func<string?>? SparkplugFault = null
)
{
    /// <summary>
    /// What is wrong with any way out. If it is set, health lists these in place of <see cref="BrokerFault"/> and
    /// <see cref="SparkplugFault"/>.
    /// </summary>
    public Func<IEnumerable<WayOutFault>>? WayOutFaults { get; init; }

    /// <summary>The traffic with outside brokers.</summary>
    public Func<UplinkBytes> Uplink { get; init; } = () => default;

    /// <summary>The figures that the ways out keep themselves.</summary>
    public Func<IEnumerable<WayOutMetric>> WayOutMetrics { get; init; } = () => [];
}
