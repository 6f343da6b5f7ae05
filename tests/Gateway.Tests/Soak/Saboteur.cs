using System.Text;
using Gateway.Simulator;
using Gateway.Testing;
using static Gateway.Tests.ModbusFrames;

namespace Gateway.Tests.Soak;

/// <summary>Makes a fault, sees that it has struck, and heals it.</summary>
internal sealed class Saboteur(Field field, GatewayProcess gateway, Mosquitto broker, SiteFile site, Clients clients)
{
    private const string Reloaded = "The configuration is reloaded";
    private static readonly TimeSpan Latest = TimeSpan.FromMilliseconds(SiteFile.LatenessMs);
    private static readonly TimeSpan Timeout = TimeSpan.FromMilliseconds(SiteFile.TimeoutMs);

    public Task Strike(PlannedFault fault) =>
        fault.Kind switch
        {
            SoakFault.Kill or SoakFault.Terminate => Restart(fault.Kind == SoakFault.Kill),
            SoakFault.KillAtWrite => KillAt(fault, IsWrite),
            SoakFault.KillAtAcknowledgement => KillAt(fault, fault.Roll < 0.5 ? IsAcknowledgement : IsEventRead),
            SoakFault.KillAtLateReply => AtLateReply(fault, () => Restart(kill: true)),
            SoakFault.KillWithoutBroker or SoakFault.TerminateWithoutBroker => WithoutBroker(
                fault,
                freeze: fault.Roll < 0.5,
                () => Restart(fault.Kind == SoakFault.KillWithoutBroker)
            ),
            SoakFault.BrokerStop or SoakFault.BrokerFreeze => WithoutBroker(
                fault,
                fault.Kind == SoakFault.BrokerFreeze,
                () => Task.CompletedTask
            ),
            SoakFault.Reload => Reload(fault.Part!),
            SoakFault.ReloadAtLateReply => AtLateReply(fault, () => Reload(fault.Part!)),
            SoakFault.InvalidReload => ReloadInvalid(fault.Roll < 0.5 ? """ "Devises": {}, """ : "{{"),
            SoakFault.Unplug => Silence(fault, (bus, _) => bus.Unplug(), (bus, _) => bus.PlugIn()),
            SoakFault.DeadDevice => Silence(
                fault,
                (bus, station) => bus.Remove(station),
                (bus, station) => bus.Add(station)
            ),
            SoakFault.Babble => Silence(fault, (bus, _) => bus.Babble(true), (bus, _) => bus.Babble(false)),
            SoakFault.StationRestart => AtRequest(fault, _ => true, field.RestartStation),
            SoakFault.RelayRestart => AtRequest(
                fault,
                fault.Roll < 0.5 ? IsAcknowledgement : IsEventRead,
                field.RestartRelay
            ),
            SoakFault.LostWriteReply => Once(fault, Fault.LostReply, IsWrite),
            _ => StrikeForAWhile(fault, Enum.Parse<Fault>(fault.Kind.ToString())),
        };

    private static bool IsWrite(byte[] request) =>
        request is [1 or 2, WriteMultipleRegisters, ..] || IsSetpointExecution(request);

    private static bool IsSetpointExecution(byte[] request)
    {
        const byte SelectBit = 0x80;
        return request
                is [WatchedStation.LongFrameStart, _, _, _, _, _, WatchedStation.FloatCommand, .., var qualifier, _, _]
            && (qualifier & SelectBit) == 0;
    }

    // The P220 takes the acknowledgement of an event in the high byte of its control word.
    private static bool IsAcknowledgement(byte[] request)
    {
        const int ControlWord = 0x0400;
        const byte AcknowledgeEvent = 0x30;
        return IsRequest(request, WriteSingleRegister, ControlWord) && request is [_, _, _, _, AcknowledgeEvent, ..];
    }

    private static bool IsEventRead(byte[] request)
    {
        const int OldestEvent = 0x3600;
        return IsRequest(request, ReadHoldingRegisters, OldestEvent);
    }

    // Not a meter's first block, with which a fresh start would begin anyway.
    private static bool IsReadOfBlockB(byte[] request)
    {
        const int BlockB = 100;
        var inAscii = Encoding.ASCII.GetBytes($":01{ReadInputRegisters:X2}{BlockB:X4}");
        return IsRequest(request, ReadInputRegisters, BlockB) || request.AsSpan().StartsWith(inAscii);
    }

    /// <summary>Whether an RTU frame asks this of unit 1.</summary>
    private static bool IsRequest(byte[] frame, byte function, int address)
    {
        byte[] start = [1, function, (byte)(address >> 8), (byte)address];
        return frame.AsSpan().StartsWith(start);
    }

    private async Task Restart(bool kill)
    {
        if (kill)
        {
            gateway.Kill();
        }
        else
        {
            await gateway.Terminate();
        }

        await gateway.StartAgain();
    }

    private async Task KillAt(PlannedFault fault, Func<byte[], bool> when)
    {
        await AtRequest(fault, when, gateway.Kill);
        await gateway.StartAgain();
    }

    /// <summary>Acts after such a request has left the gateway, and before a device hears it.</summary>
    private async Task AtRequest(PlannedFault fault, Func<byte[], bool> when, Action act)
    {
        var bus = field.Buses[fault.Part!];
        var struck = false;
        void Watch(BusFrame frame)
        {
            if (!struck && frame.IsRequest && when(frame.Bytes))
            {
                act();
                Volatile.Write(ref struck, true);
            }
        }

        bus.Traffic += Watch;
        await Wait.Until(() => Volatile.Read(ref struck), $"the request for {fault}");
        bus.Traffic -= Watch;
    }

    private async Task AtLateReply(PlannedFault fault, Func<Task> act)
    {
        field.Buses[fault.Part!].Faults.Lateness = Timeout + ((Latest - Timeout) * fault.Roll);
        await Once(fault, Fault.LateReply, IsReadOfBlockB);
        await act();
    }

    private Task Once(PlannedFault fault, Fault kind, Func<byte[], bool> when)
    {
        var faults = field.Buses[fault.Part!].Faults;
        var before = faults.Count(kind);
        faults.Once(kind, when);
        return Wait.Until(() => faults.Count(kind) > before, $"{fault} to strike");
    }

    /// <summary>A share of the line's requests meet the fault for a while, and one at least.</summary>
    private async Task StrikeForAWhile(PlannedFault fault, Fault kind)
    {
        var faults = field.Buses[fault.Part!].Faults;
        var before = faults.Count(kind);
        faults.Lateness = Timeout + ((Latest - Timeout) * fault.Roll);
        faults.SetRate(kind, kind == Fault.Echo ? 1 : 0.3);
        await Task.Delay(fault.Lasts);
        await Wait.Until(() => faults.Count(kind) > before, $"{fault} to strike");
        faults.SetRate(kind, 0);
    }

    /// <summary>
    /// A meter stays silent until the gateway admits to it, so a value that stays good fails the soak however slow the
    /// machine.
    /// </summary>
    private async Task Silence(
        PlannedFault fault,
        Action<SimulatedBus, IStation> begin,
        Action<SimulatedBus, IStation> end
    )
    {
        var bus = field.Buses[fault.Part!];
        var stations = field.Stations[fault.Part!];
        var station = stations[(int)(fault.Roll * stations.Length)];
        begin(bus, station);
        await Task.Delay(fault.Lasts);
        if (station is Meter meter)
        {
            await Wait.Until(
                () => Task.Run(() => clients.ShowsAsOffline(meter.Name)),
                $"{meter.Name} to be shown as offline"
            );
        }

        end(bus, station);
    }

    private async Task WithoutBroker(PlannedFault fault, bool freeze, Func<Task> meanwhile)
    {
        if (freeze)
        {
            await broker.Signal("STOP");
        }
        else
        {
            await broker.Stop();
        }

        await Task.Delay(fault.Lasts);
        await meanwhile();
        if (freeze)
        {
            await broker.Signal("CONT");
        }
        else
        {
            await broker.Start();
        }
    }

    private Task Reload(string part)
    {
        site.Change(part);
        return gateway.Reload(Reloaded);
    }

    private async Task ReloadInvalid(string mistake)
    {
        site.Write(mistake);
        await gateway.Reload("the old one keeps running");
    }
}
