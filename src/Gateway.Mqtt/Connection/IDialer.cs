namespace Gateway.Mqtt.Connection;

/// <summary>One way to a broker.</summary>
internal interface IDialer
{
    string Broker { get; }

    /// <exception cref="IOException">With the likely cause.</exception>
    Task<BrokerLink> ConnectAsync(Outgoing will, CancellationToken cancel);
}
