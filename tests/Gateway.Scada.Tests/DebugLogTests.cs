using Gateway.Testing;
using static Gateway.Scada.Tests.Pdus;

namespace Gateway.Scada.Tests;

public sealed class DebugLogTests : IDisposable
{
    private readonly ScadaRig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task The_log_follows_a_client_from_its_admission_to_its_end_and_shows_no_value()
    {
        _rig.AskRunning(ScadaRig.Device, WriteRegister(100, 0x5EC2));
        _rig.Ask(77, ReadHolding(0, count: 1));
        await _rig.Reload(site => site.Replace("\"Writers\": [\"127.0.0.1\"]", "\"Readers\": [\"127.0.0.2\"]"));
        await Wait.Until(() => _rig.Plant.Log.ToString().Contains("is gone"), "the client's end");

        var lines = _rig.Plant.Log.Lines.Where(line => line.StartsWith("Debug: Modbus TCP", StringComparison.Ordinal));
        Assert.Equal(
            [
                "is admitted (may write: True).",
                "gets the exception IllegalAddress for WriteRegister at unit 1.",
                "gets the exception PathUnavailable for ReadHoldingRegisters at unit 77.",
                "is gone: its address is no longer allowed.",
            ],
            lines.Select(line =>
                System.Text.RegularExpressions.Regex.Replace(line, @"^.* client 127\.0\.0\.1:\d+ ", "")
            )
        );
    }
}
