using Gateway.Engine.Commands;
using Gateway.Engine.Devices;

namespace Gateway.Engine.Tests.Commands;

public sealed class StopAcrossReloadTests : GuardTestBase
{
    private const string Stop = "\"stop\"";
    private const string Changed = """ "StaleMs": 30000 """;

    [Fact]
    public void A_stop_in_the_queue_goes_out_before_the_old_line_closes()
    {
        var stop = Queue(Rig.Make("mode", Stop));

        Plant.Reload(Site(pump: Changed));

        AssertDone(Rig.Run(stop));
        Assert.Single(Writes);
    }

    [Fact]
    public void A_stop_that_comes_between_the_old_line_and_the_new_is_the_new_lines_first_request()
    {
        var stop = StopWhenLineHasClosed(Site(pump: Changed));
        Plant.Bus.ClearTranscript();

        AssertDone(Rig.Run(stop));

        Assert.Equal(ModbusFunction.WriteRegister, Plant.Bus.Transcript[0].AsRtu().Function);
        Assert.Single(Writes);
    }

    [Theory]
    [InlineData("\"Line\": \"a\", \"Address\": 1", "\"Line\": \"a\", \"Address\": 2")]
    [InlineData("/dev/a", "/dev/c")]
    [InlineData("\"mode\", ", "")]
    public void A_stop_does_not_follow_a_reload_that_changes_its_target_or_forbids_it(string before, string after)
    {
        var stop = StopWhenLineHasClosed(Site().Replace(before, after));

        AssertRefused(Rig.Run(stop), "interrupted", "A reload changed");
    }

    private Task<CommandResult> StopWhenLineHasClosed(string site)
    {
        Task<CommandResult>? stop = null;
        Plant.Plant.Observe(new OnStatusChange(() => stop ??= Queue(Rig.Make("mode", Stop))));
        Plant.Reload(site);
        return stop!;
    }

    private sealed class OnStatusChange(Action act) : IPlantObserver
    {
        public void StatusChanged(Device device) => act();
    }
}
