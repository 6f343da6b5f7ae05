namespace Gateway.Engine;

/// <summary>Something that is wrong with a way out.</summary>
/// <param name="Part">Its name in the health check, such as "broker".</param>
/// <param name="Message">A sentence for the operator.</param>
public sealed record WayOutFault(string Part, string Message);

/// <summary>A figure of a way out.</summary>
/// <param name="Name">As Prometheus has it. The name of a counter ends in "_total", and any other is a gauge.</param>
public sealed record WayOutMetric(string Name, string Help, double Value);

/// <summary>Bytes since the start, without TCP and TLS.</summary>
public readonly record struct UplinkBytes(long Sent, long Received);

/// <summary>
/// A server or client through which other systems read the plant and send commands. Disposing stops it. The host
/// makes one call at a time, except that any thread may read <see cref="Faults"/>.
/// </summary>
public interface IWayOut : IAsyncDisposable
{
    /// <summary>What is wrong at this moment. Reading it never waits.</summary>
    IReadOnlyList<WayOutFault> Faults { get; }

    /// <summary>Its traffic on connections that it makes itself. Any thread may read it.</summary>
    UplinkBytes Uplink => default;

    /// <summary>Figures of its own for the metrics. Any thread may read them.</summary>
    IReadOnlyList<WayOutMetric> Metrics => [];
}

/// <inheritdoc/>
/// <typeparam name="TSettings">What its section of the configuration says.</typeparam>
public interface IWayOut<in TSettings> : IWayOut
{
    /// <summary>Starts it, or follows a reload.</summary>
    /// <exception cref="IOException">It cannot follow. The settings from before stay in force.</exception>
    Task ApplyAsync(TSettings settings);
}
