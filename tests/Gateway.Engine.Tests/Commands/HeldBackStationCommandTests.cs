using Gateway.Engine.Commands;
using Gateway.Engine.Tests.Lines;
using Gateway.Rig;

namespace Gateway.Engine.Tests.Commands;

/// <summary>An IEC command that is on the line while the id of an old stop is looked up on a slow disk.</summary>
public sealed class HeldBackStationCommandTests
{
    [Theory]
    [InlineData("b")]
    [InlineData("c")]
    public async Task It_is_executed_once_after_the_lookup_with_or_without_a_selection(string tag)
    {
        var site = new StationSite(""" "Writable": ["a", "b", "c"] """);
        using var rig = new GuardRig(site.Rig.Start().RunFor(5));
        var oldStop = rig.Make("a", "false");
        rig.Send(oldStop);
        rig.RestartWithAuditThread().RunFor(5);
        var start = rig.Make(tag, "true");
        var started = rig.SubmitAsync(start);
        await rig.SettleUntilLogged($"{start.Id} for one is recorded");

        using (HungDisk.Under(rig.Guard))
        {
            _ = rig.SubmitAsync(oldStop);
            rig.RunUntil(() => rig.HasLogged("is held back"));
            Assert.Single(site.One.Commands.Executed);
        }

        await rig.SettleUntilLogged($"{oldStop.Id} for one repeats");
        Assert.Equal(CommandStatus.Done, rig.Run(started).Status);
        Assert.Equal([0, 1], site.One.Commands.Executed.Select(command => command.Value));
    }
}
