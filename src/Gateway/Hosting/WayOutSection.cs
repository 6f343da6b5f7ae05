using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>What a way out is made from.</summary>
/// <param name="Faults">What is wrong with any way out at this moment.</param>
internal sealed record WayOutServices(
    Plant Plant,
    Journal Journal,
    Guard Guard,
    ILoggerFactory Logging,
    ReloadQueue Reloads,
    Func<IEnumerable<WayOutFault>> Faults,
    Func<UplinkBytes> Uplink,
    Func<IEnumerable<WayOutMetric>> Metrics
);

/// <summary>One way out's part of a configuration. It hides the type of the settings from the host.</summary>
internal abstract class WayOutSection
{
    /// <summary>The way out is stopped after the lines, so that it can tell how the devices ended.</summary>
    public bool StopsAfterLines { get; init; }

    public abstract IWayOut Create(WayOutServices services);

    /// <param name="wayOut">Made by this section, or by the same one of an earlier configuration.</param>
    public abstract Task ApplyToAsync(IWayOut wayOut);
}

internal sealed class WayOutSection<TSettings>(TSettings settings, Func<WayOutServices, IWayOut<TSettings>> create)
    : WayOutSection
{
    public TSettings Settings => settings;

    public override IWayOut Create(WayOutServices services) => create(services);

    public override Task ApplyToAsync(IWayOut wayOut) => ((IWayOut<TSettings>)wayOut).ApplyAsync(settings);
}
