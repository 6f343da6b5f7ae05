using Gateway.Engine.Commands;
using Gateway.Engine.Tests.Lines;
using Gateway.Rig;

namespace Gateway.Engine.Tests.Commands;

/// <summary>A stop whose own interlock reads the device, while a start waits for a confirmation in vain.</summary>
public sealed class StopInterlockTests
{
    [Theory]
    [InlineData("not value or b", 0.2)]
    [InlineData("b", 1.5)]
    public void A_stop_with_an_interlock_cuts_the_command_in_flight_short(string when, double mostSeconds)
    {
        var site = new StationSite($$""" "Writable": ["a"], "Tags": { "a": { "When": "{{when}}" } } """);
        using var rig = new GuardRig(site.Rig.Start().RunFor(5));
        var start = BeginUnconfirmedStart(site, rig);
        var askedAt = site.Rig.Bus.Now;

        var stop = rig.Send("a", "false");

        var sent = site.Rig.Requests().Last(frame => frame.Carries(Transcripts.SingleCommand));
        Assert.InRange((sent.At - askedAt).TotalSeconds, 0, mostSeconds);
        Assert.Equal(CommandStatus.Done, stop.Status);
        Assert.Equal((CommandStatus.Unknown, "no_response"), (rig.Run(start).Status, rig.Run(start).Reason));
        Assert.Equal(CommandStatus.Done, rig.Send("a", "false").Status);
        Assert.Equal([1, 0, 0], site.One.Commands.Executed.Select(command => command.Value));
    }

    [Fact]
    public void A_dry_run_of_such_a_stop_cuts_nothing_short()
    {
        var site = new StationSite(""" "Writable": ["a"], "Tags": { "a": { "When": "b" } } """);
        using var rig = new GuardRig(site.Rig.Start().RunFor(5));
        var start = BeginUnconfirmedStart(site, rig);

        _ = rig.SubmitAsync(rig.Make("a", "false") with { DryRun = true });
        rig.RunFor(2);

        Assert.False(start.IsCompleted);
    }

    private static Task<CommandResult> BeginUnconfirmedStart(StationSite site, GuardRig rig)
    {
        site.One.Commands.WithholdsConfirmation = true;
        var start = rig.SubmitAsync(rig.Make("a", "true"));
        rig.RunUntil(() => site.One.Commands.Executed.Count == 1).RunFor(0.5);
        site.One.Commands.WithholdsConfirmation = false;
        Assert.False(start.IsCompleted);
        return start;
    }
}
