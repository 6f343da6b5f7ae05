using Gateway.Rig;

namespace Gateway.Engine.Tests.Commands;

public sealed class CommandLogTests : GuardTestBase
{
    private IEnumerable<string> DebugLines =>
        Plant.Log.Lines.Where(line => line.StartsWith("Debug: Command ", StringComparison.Ordinal));

    [Fact]
    public void The_debug_lines_follow_a_write_from_its_arrival_to_its_result()
    {
        AssertDone(Rig.Send("trim", "1.5"));

        Assert.Equal(
            [
                "Debug: Command c-1 for pump has arrived from mqtt, in mode operate: trim = 1.5.",
                "Debug: Command c-1 for pump has passed its checks. Interlocks checked: 0.",
                "Debug: Command c-1 for pump is recorded in the audit, and goes to its line.",
                "Debug: Command c-1 for pump was sent, and the driver reports done.",
                "Debug: Command c-1 for pump has ended as done.",
            ],
            DebugLines
        );
    }

    [Fact]
    public void The_debug_lines_say_why_a_command_was_not_sent()
    {
        Pump.Holding[PumpModel.Level] = 5;
        var command = Rig.Make("heater", "true");

        Rig.Send(command);
        Rig.Send(command);

        const string Arrived = "Debug: Command c-1 for pump has arrived from mqtt, in mode operate: heater = true.";
        const string Ended =
            "Debug: Command c-1 for pump has ended as rejected (interlock). "
            + "The interlock \"level > 10\" of heater does not hold: level is 5.";
        Assert.Equal(
            [
                Arrived,
                "Debug: Command c-1 for pump waits for the readings that its checks need.",
                Ended,
                Arrived,
                "Debug: Command c-1 for pump repeats an earlier one, and gets that one's result.",
                Ended,
            ],
            DebugLines
        );
    }

    [Fact]
    public void A_selections_token_is_not_logged()
    {
        var token = Rig.Send(Rig.Make("breaker", "\"on\"") with { Select = true }).Token!;

        AssertDone(Rig.Send(Rig.Make("breaker", "\"on\"") with { Token = token }));

        Assert.DoesNotContain(token, Plant.Log.ToString());
    }
}
