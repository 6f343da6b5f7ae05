using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Micom;

/// <summary>Each test drains the logs again and again, with its mishap one step later each time.</summary>
public sealed class P220DrainTests
{
    private const string QuickAudit = "\"SlowPollMs\": 5000";

    public enum Mishap
    {
        GatewayKilled,
        RelayRestarts,
        RelayRestartsAndGatewayKilled,
        ReplyLost,
        RelayRestartsAndReplyLost,
    }

    [Theory]
    [InlineData(Mishap.GatewayKilled)]
    [InlineData(Mishap.RelayRestarts)]
    [InlineData(Mishap.RelayRestartsAndGatewayKilled)]
    [InlineData(Mishap.ReplyLost)]
    [InlineData(Mishap.RelayRestartsAndReplyLost)]
    public void A_mishap_at_any_step_of_a_drain_loses_and_repeats_nothing(Mishap mishap)
    {
        using var rig = new P220Rig(QuickAudit).Start();
        rig.Gateway.Bus.KeepsTranscript = false;
        List<int> raised = [];
        var step = 0;
        for (var happened = true; happened; step++)
        {
            // The middle two are twins, alike in every word.
            foreach (var value in (int[])[3 * step, (3 * step) + 1, (3 * step) + 1, (3 * step) + 2])
            {
                raised.Add(rig.Relay.RaiseEvent(79, value).Value);
            }

            rig.Relay.RaiseFault(new P220Fault(2));
            happened = Drain(rig, mishap, step);

            // Only a record that the relay itself consumed may come late.
            var published = rig.Numbers("event", "value");
            Assert.Equal(raised, mishap is Mishap.GatewayKilled or Mishap.ReplyLost ? published : published.Order());
            Assert.Equal(Enumerable.Range(1, step + 1), rig.Numbers("fault", "number"));
        }

        Assert.InRange(step, 40, 1000);
        Assert.Empty(rig.Events("gap"));
        Assert.Equal(mishap is Mishap.GatewayKilled or Mishap.ReplyLost, rig.Relay.Events.ConsumedByReading == 0);
    }

    [Fact]
    public void Killing_the_gateway_at_its_first_contact_loses_and_repeats_nothing()
    {
        var step = 0;
        for (var killed = true; killed; step++)
        {
            using var rig = new P220Rig();
            rig.Relay.RaiseEvent(79, 1);
            rig.Relay.RaiseEvent(79, 2);
            var left = step;
            var dead = false;
            rig.Gateway.Journal.AtEachStep = () =>
            {
                if (left-- == 0)
                {
                    dead = true;
                    throw new OperationCanceledException();
                }
            };

            rig.Gateway.Start().RunUntil(() => dead || rig.Relay.Events.Waiting.Count == 0);
            killed = dead;
            rig.Gateway.Journal.AtEachStep = null;
            rig.Start().Gateway.RunFor(6);

            Assert.Equal([1, 2], rig.Numbers("event", "value"));
        }

        Assert.InRange(step, 8, 30);
    }

    [Fact]
    public void A_noisy_line_and_a_restarting_relay_lose_and_repeat_nothing()
    {
        using var rig = new P220Rig(QuickAudit).Start();
        rig.Gateway.Bus.KeepsTranscript = false;
        foreach (var fault in new[] { Fault.LostRequest, Fault.LostReply, Fault.CorruptReply })
        {
            rig.Gateway.Bus.Faults.SetRate(fault, 0.01);
        }

        var random = new Random(7);
        var raised = 0;
        rig.Before = _ =>
        {
            // Records also arrive in the middle of a drain or an audit.
            if (raised < 300 && random.Next(60) == 0)
            {
                rig.Relay.RaiseEvent(79, raised++);
            }

            if (random.Next(50) == 0)
            {
                rig.Relay.Restart();
            }
        };

        rig.Gateway.RunUntil(() => raised == 300, TimeSpan.FromHours(2)).RunFor(120);

        Assert.Equal(Enumerable.Range(0, 300), rig.Numbers("event", "value").Order());
        Assert.NotEqual(0, rig.Relay.Events.ConsumedByReading);
    }

    /// <returns>False if the drain had fewer steps, so that the mishap never came.</returns>
    private static bool Drain(P220Rig rig, Mishap mishap, int step)
    {
        var left = step;
        var dead = false;
        var losing = false;
        int? lastSlotPage = null;
        var counts = false;
        void AtStep()
        {
            var now = left-- == 0;
            if (
                now
                && mishap
                    is Mishap.RelayRestarts
                        or Mishap.RelayRestartsAndGatewayKilled
                        or Mishap.RelayRestartsAndReplyLost
            )
            {
                rig.Relay.Restart();
            }

            losing |= now && mishap is Mishap.ReplyLost or Mishap.RelayRestartsAndReplyLost;

            // After a restart the gateway dies a step later, with a consumed record in its hands.
            if (
                (now && mishap == Mishap.GatewayKilled)
                || (left == -2 && mishap == Mishap.RelayRestartsAndGatewayKilled)
            )
            {
                dead = true;
                throw new OperationCanceledException();
            }
        }

        rig.Gateway.Journal.AtEachStep = AtStep;
        rig.Before = request =>
        {
            // A run of reads through the slots changes nothing on either side, so its first stands for all.
            var address = P220Rig.AddressOf(request);
            var page = address & ~0xFF;
            var isSlot = page is P220At.FirstEvent or P220At.FirstFault;
            var isPoll = address < P220At.RelayAddress;
            counts = !isPoll && !(isSlot && page == lastSlotPage);
            if (!isPoll)
            {
                lastSlotPage = isSlot ? page : null;
            }

            if (counts)
            {
                AtStep();
            }
        };
        rig.After = (_, reply) =>
        {
            if (counts)
            {
                AtStep();
            }

            var isLost = losing;
            losing = false;
            return isLost ? null : reply;
        };

        rig.Gateway.RunUntil(() => dead || rig.Relay.Events.Waiting.Count + rig.Relay.Faults.Waiting.Count == 0);
        rig.Gateway.Journal.AtEachStep = null;
        rig.Before = null;
        rig.After = null;
        if (dead)
        {
            rig.Gateway.Start();
        }

        rig.Gateway.RunUntil(() => rig.Relay.Events.Waiting.Count + rig.Relay.Faults.Waiting.Count == 0).RunFor(12);
        return left < 0;
    }
}
