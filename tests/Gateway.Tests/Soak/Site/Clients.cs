using System.Buffers.Binary;
using System.Net.Sockets;
using Gateway.Testing;
using static Gateway.Tests.ModbusFrames;

namespace Gateway.Tests.Soak;

/// <summary>
/// The cloud, which sends commands over MQTT, and a SCADA, which reads and writes over Modbus TCP. Each call is one
/// step of theirs.
/// </summary>
internal sealed class Clients(SiteFile site, Mosquitto broker, History history, int seed) : IDisposable
{
    // In the map unit, each meter has ten registers. Its setpoint comes after its three blocks.
    private const int MapStride = 10;
    private const int SetpointInMap = 6;
    private readonly Random _cloudDice = new(seed);
    private readonly Random _scadaDice = new(~seed);
    private readonly List<(Commanded Command, bool IsDryRun)> _repeatable = [];
    private ModbusTcpProbe? _connection;
    private int _lastValue;

    /// <summary>Whether the gateway answers, and has no value for this meter.</summary>
    public bool ShowsAsOffline(string meter)
    {
        ModbusTcpProbe? connection = null;
        var address = MapStride * Array.IndexOf(SiteFile.Meters, meter);
        var reply = Ask(ref connection, SiteFile.MapUnit, ReadInput(address, 2));
        connection?.Dispose();
        return reply is [Refused | ReadInputRegisters, TargetSilent];
    }

    /// <summary>Two commands in three are never repeated, since a repeat would hide a lost result.</summary>
    public Task SendCommand()
    {
        var roll = _cloudDice.Next(100);
        var value = Interlocked.Increment(ref _lastValue);
        var device = SiteFile.Meters.ElementAtOrDefault(_cloudDice.Next(4)) ?? SiteFile.Station;
        var repeats = roll < 30 && _repeatable.Count > 0;
        var (command, isDryRun) = repeats ? ChooseRepeat(roll, value) : MakeCommand(roll, device, value);
        history.Commanded.Enqueue(command);
        var dryRun = isDryRun ? "true" : "false";
        return broker.Publish(
            $"{SiteFile.Prefix}/{command.Device}/command",
            $$"""{"id":"{{command.Id}}","tag":"setpoint","value":{{command.Value}},"dryRun":{{dryRun}}}"""
        );
    }

    public void UseModbusTcp()
    {
        var roll = _scadaDice.Next(100);
        var meter = _scadaDice.Next(SiteFile.Meters.Length);
        if (roll < 65)
        {
            Read(SiteFile.MapUnit, MapStride * meter, meter, SiteFile.Blocks[..3]);
        }
        else if (roll < 90)
        {
            var block = _scadaDice.Next(SiteFile.Blocks.Length);
            Read(meter + 1, 100 * block, meter, [SiteFile.Blocks[block]]);
        }
        else if (roll < 98)
        {
            Write(meter, throughMap: roll % 2 == 0);
        }
        else
        {
            Dispose();
        }
    }

    public void Dispose()
    {
        _connection?.Dispose();
        _connection = null;
    }

    private (Commanded Command, bool IsDryRun) ChooseRepeat(int roll, int newValue)
    {
        // Mostly a recent one, which may be in flight or have met a kill.
        var newest = roll < 22 ? Math.Min(4, _repeatable.Count) : _repeatable.Count;
        var (command, isDryRun) = _repeatable[^(1 + _cloudDice.Next(newest))];
        var reusesId = roll % 10 == 0 && command.MayOperate;
        return (reusesId ? command with { Value = newValue } : command, isDryRun);
    }

    private (Commanded Command, bool IsDryRun) MakeCommand(int roll, string device, int value)
    {
        var isDryRun = roll >= 95;
        var isOutOfRange = roll is >= 90 and < 95;
        var sent = isOutOfRange ? SiteFile.MostSetpoint + value : value;
        var command = new Commanded($"c{value}", device, sent, MayOperate: !isDryRun && !isOutOfRange);
        if (roll % 3 == 0)
        {
            _repeatable.Add((command, isDryRun));
        }

        return (command, isDryRun);
    }

    private void Read(int unit, int address, int meter, string[] tags)
    {
        var askedAt = History.Now;
        var reply = Ask(ref _connection, unit, ReadInput(address, 2 * tags.Length));
        if (reply is [ReadInputRegisters, _, .. var values])
        {
            foreach (var (i, tag) in tags.Index())
            {
                history.TcpReads.Enqueue(
                    new Sighting(
                        SiteFile.Meters[meter],
                        tag,
                        BinaryPrimitives.ReadUInt32BigEndian(values.AsSpan(4 * i)),
                        askedAt,
                        unit == SiteFile.MapUnit
                    )
                );
            }
        }
    }

    private void Write(int meter, bool throughMap)
    {
        var value = Interlocked.Increment(ref _lastValue);
        history.Commanded.Enqueue(new Commanded($"tcp{value}", SiteFile.Meters[meter], value));
        var unit = throughMap ? SiteFile.MapUnit : meter + 1;
        var address = throughMap ? (MapStride * meter) + SetpointInMap : 0;
        var status = Ask(ref _connection, unit, WriteTwoRegisters(address, value)) switch
        {
            [WriteMultipleRegisters, ..] => "done",
            [Refused | WriteMultipleRegisters, DeviceFailure] => "failed",
            [] or [Refused | WriteMultipleRegisters, TargetSilent] => "unknown",
            _ => "rejected",
        };
        history.TcpAnswers.Enqueue(new Answer($"tcp{value}", status));
    }

    /// <returns>Nothing while the gateway is down.</returns>
    private byte[] Ask(ref ModbusTcpProbe? connection, int unit, string pdu)
    {
        try
        {
            connection ??= new ModbusTcpProbe(site.TcpPort);
            if (connection.Ask(unit, pdu) is { Length: > 0 } reply)
            {
                return Hex.Parse(reply);
            }
        }
        catch (SocketException error)
            when (error.SocketErrorCode is SocketError.ConnectionRefused or SocketError.ConnectionReset)
        {
            // Between two lives.
        }

        connection?.Dispose();
        connection = null;
        return [];
    }
}
