using Gateway.Drivers;
using Gateway.Engine.Lines;
using Gateway.Model;
using Microsoft.Extensions.Logging.Abstractions;

namespace Gateway.Engine.Tests.Lines;

public class LineShutdownTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_line_that_takes_no_more_stops_gives_up_a_confirmation_only_for_a_waiting_stop(bool isStopWaiting)
    {
        using var site = new TableSite(2);
        var rig = site.Rig.Start().RunFor(5);
        var isSent = false;
        site.Devices[0].AfterWrite = _ =>
        {
            isSent = true;
            site.Devices[0].Holding[TableSite.Mode] = 9;
        };
        var confirming = rig.BeginWrite("d1/mode", TagValue.Of(0));
        rig.RunUntil(() => isSent);
        var services = new PlantServices(rig.Journal, rig.Time, NullLoggerFactory.Instance);
        var shutdown = new LineShutdown([rig.Device.Runner], wakeLine: () => { }, services);
        shutdown.Ask(LineMode.Closing);
        shutdown.Advance([]);
        rig.Time.Advance(TimeSpan.FromSeconds(6));
        List<LineRequest> waiting = [];
        if (isStopWaiting)
        {
            _ = rig.BeginWrite("d2/mode", TagValue.Of(0));
            rig.Device.Queue.CopyTo(waiting);
        }

        shutdown.Advance(waiting);

        var outcome = rig.Run(confirming);
        var wasGivenUp = outcome == WriteOutcome.Unknown("The write was sent, and then the device was lost: stopped.");
        Assert.Equal(isStopWaiting, wasGivenUp);
    }
}
