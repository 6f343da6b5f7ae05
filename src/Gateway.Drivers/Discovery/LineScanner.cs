using Gateway.Iec60870.Ft12;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Discovery;

/// <param name="Profile">The built-in profile that it answers like, if any.</param>
public sealed record FoundDevice(LineSettings Line, int Address, string? Profile)
{
    /// <summary>Another protocol, less likely, that its answers fit too.</summary>
    public LineProtocol? AlsoFits { get; init; }

    /// <summary>A Modbus TCP device that ignores the unit id, so that it would be found at every address.</summary>
    public bool AnswersAnyUnit { get; init; }
}

/// <param name="Found">If this probe was answered.</param>
/// <param name="HeardNoise">Bytes came that were no reply.</param>
public sealed record ScanStep(LineSettings Line, int Address, int Done, int Left, FoundDevice? Found, bool HeardNoise);

/// <summary>
/// Looks for devices on a free port. It sends no write, and never asks an IEC station for data, which would consume it.
/// </summary>
public sealed class LineScanner(ScanPlan plan, Func<PortSettings, IByteChannel> open, TimeProvider time) : IDisposable
{
    // A transceiver that turns round can make this many bytes on a silent line.
    private const int MostStrayBytes = 2;

    // The standard reserves these, so no device behind a converter has them.
    private static readonly int[] ReservedUnits = [249, 252];
    private readonly ModelRecogniser _recogniser = new();
    private Wire? _wire;
    private ModbusClient? _tcpClient;

    private ExchangeOptions Options => new(plan.Timeout);

    /// <summary>Makes one probe for each step taken.</summary>
    /// <exception cref="PortException">The port cannot be opened, or has gone.</exception>
    public IEnumerable<ScanStep> Scan()
    {
        var waiting = new Queue<(LineSettings Line, int Address)>(plan.Probes());
        for (var done = 1; waiting.Count > 0; done++)
        {
            var (line, address) = waiting.Dequeue();
            var wire = WireFor(line.Port);
            var noiseBefore = wire.Counters.NoiseBytes;
            var found = Probe(wire, line, address);
            if (found is not null && !plan.Exhaustive)
            {
                waiting = new(waiting.Where(probe => probe.Line == line && !found.AnswersAnyUnit));
            }

            var heardNoise = found is null && wire.Counters.NoiseBytes > noiseBefore + MostStrayBytes;
            yield return new ScanStep(line, address, done, waiting.Count, found, heardNoise);
        }
    }

    public void Dispose() => _wire?.Detach();

    private Wire WireFor(PortSettings port)
    {
        if (_wire?.Settings != port)
        {
            _wire?.Detach();
            _tcpClient = null;
            _wire = new Wire(port, time);
            _wire.Attach(open(port));
        }

        return _wire;
    }

    private FoundDevice? Probe(Wire wire, LineSettings line, int address)
    {
        if (line.ProfileProtocol != ProfileProtocol.Modbus)
        {
            return ProbeIec(wire, line, address);
        }

        var client = ModbusClientFor(wire, line.Protocol);
        var reply = ReadFirstRegister(client, address);
        if (!reply.IsFromDevice)
        {
            return null;
        }

        return new FoundDevice(line, address, _recogniser.Recognise(client, line, address))
        {
            AnswersAnyUnit = line.IsNetwork && !plan.Exhaustive && AnswersReservedUnits(client, reply.Exception),
        };
    }

    // One client serves a whole TCP connection, so that no transaction id is used twice.
    private ModbusClient ModbusClientFor(Wire wire, LineProtocol protocol) =>
        protocol switch
        {
            LineProtocol.ModbusTcp => _tcpClient ??= ModbusClient.ForTcp(wire),
            LineProtocol.ModbusAscii => new ModbusClient(wire, ModbusFraming.Ascii),
            _ => new ModbusClient(wire, ModbusFraming.Rtu),
        };

    private ModbusResult ReadFirstRegister(ModbusClient client, int unit) =>
        client.Read((byte)unit, FunctionCode.ReadHoldingRegisters, 0, 1, Options);

    /// <param name="exception">What the unit that was found has answered, or None for a value.</param>
    private bool AnswersReservedUnits(ModbusClient client, ExceptionCode exception)
    {
        foreach (var unit in ReservedUnits)
        {
            var reply = ReadFirstRegister(client, unit);
            if (!reply.IsFromDevice || reply.Exception != exception)
            {
                return false;
            }
        }

        return true;
    }

    // Only IEC 103 defines the reset of the frame count, which keeps the relay's buffers. Some relays answer nothing
    // else before it, and some IEC 101 stations acknowledge it too.
    private FoundDevice? ProbeIec(Wire wire, LineSettings line, int address)
    {
        var link = new PrimaryLink(wire, address, line.LinkAddressSize, Options, repeats: 0);
        var station = new FoundDevice(line with { Protocol = LineProtocol.Iec101 }, address, null);
        var relay = new FoundDevice(line with { Protocol = LineProtocol.Iec103 }, address, null);
        var givesStatus = link.RequestStatus().IsAnswered;
        var mayBeRelay = plan.Protocols.Contains(LineProtocol.Iec103) && line.LinkAddressSize == 1;
        if (!mayBeRelay || !TryResetFrameCount(link))
        {
            return givesStatus ? station : null;
        }

        if (!givesStatus)
        {
            return relay;
        }

        // After the reset, a relay has its identification waiting in class 1.
        if (HasClass1Data(link))
        {
            return relay with { AlsoFits = LineProtocol.Iec101 };
        }

        return station with
        {
            AlsoFits = LineProtocol.Iec103,
        };
    }

    private static bool TryResetFrameCount(PrimaryLink link)
    {
        var reply = link.Reset(PrimaryFunction.ResetFcb, probe: true);
        return reply.IsAnswered && !reply.IsRefusal;
    }

    private static bool HasClass1Data(PrimaryLink link)
    {
        if (link.HasClass1)
        {
            return true;
        }

        var status = link.RequestStatus();
        return status.IsAnswered && link.HasClass1;
    }
}
