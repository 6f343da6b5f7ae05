using System.Net;
using System.Net.Sockets;
using Gateway.Serial;
using Gateway.Testing;

namespace Gateway.Modbus.Tests;

public sealed class TcpUnsentWriteTests
{
    [Fact]
    public void A_write_that_the_network_lost_is_not_delivered_when_it_recovers()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        var settings = PortSettings.ForNetwork($"tcp://{listener.LocalEndpoint}");
        var wire = new Wire(settings, TimeProvider.System);
        wire.Attach(Ports.Open(settings));
        using var first = listener.AcceptSocket();
        var client = ModbusClient.ForTcp(wire);
        var brief = new ExchangeOptions(TimeSpan.FromMilliseconds(20));

        PacketLoss.During(first, () => client.WriteRegister(1, 4, 900, brief));
        client.Read(1, FunctionCode.ReadHoldingRegisters, 4, 1, brief);

        Assert.True(listener.Pending());
        using var second = listener.AcceptSocket();
        var received = new byte[100];
        var request = TcpRequest.Parse(connection: 2, received.AsSpan(0, second.Receive(received)));
        Assert.Equal(Pdus.ReadHolding(4), Hex.Format(request.Pdu));
        Assert.Equal(0, first.Available);
        wire.Detach();
    }
}
