using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Lines;

public sealed class FreshStartTests
{
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": { "a": { "address": 0 },
          "b": { "address": 100 }, "c": { "address": 200 } } }
        """;

    [Fact]
    [Trait("FieldFault", "a reply comes after its timeout")]
    public void A_late_reply_from_before_a_restart_shifts_no_value_to_another_tag()
    {
        using var rig = PlantRig.For(Profile, line: "\"Retries\": 0");
        var device = rig.Bus.Add(new TableDevice(1, rig.Time));
        Array.ForEach([0, 100, 200], address => device.Holding.Set(address, (ushort)address));
        rig.Bus.ResponseDelay = TimeSpan.FromMilliseconds(20);
        rig.Start().RunFor(2);
        rig.Bus.Faults.Lateness = TimeSpan.FromMilliseconds(1200);
        rig.Bus.Faults.Once(Fault.LateReply, request => RtuRequest.Of(request).Address == 100);
        rig.Bus.Faults.Once(Fault.LostRequest, _ => rig.Bus.Faults.Count(Fault.LateReply) > 0);
        rig.RunUntil(() => !rig.Device.Status.IsOnline);

        rig.Start().RunUntil(() => rig["c"].IsGood);

        Assert.Equal("0 100 200", $"{rig["a"].Value} {rig["b"].Value} {rig["c"].Value}");
    }
}
