using static Gateway.Scada.Tests.Pdus;

namespace Gateway.Scada.Tests;

/// <summary>A write reaches the guard late when its connection first waits for a forwarded read.</summary>
public sealed class HeldUpWriteTests : IDisposable
{
    private static readonly string Start = WriteRegister(10, 200);
    private static readonly string Stop = WriteRegister(10, 0);
    private readonly ScadaRig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task A_stop_from_elsewhere_cancels_it()
    {
        await HoldUp(Start, seconds: 0.1);
        _ = _rig.Guard.SubmitAsync(_rig.Guard.Make("speed", "0"));
        _rig.Guard.Settle();

        Assert.Equal(
            [
                Registers(Function.ReadHolding, 0),
                Refused(Function.WriteRegister, Error.IllegalAddress),
                Refused(Function.WriteRegister, Error.DeviceFailure),
            ],
            Replies()
        );
        Assert.Equal([ToPump(WriteRegister(10, 0))], _rig.Writes);
    }

    [Fact]
    public async Task It_expires_from_its_arrival()
    {
        await HoldUp(Start, seconds: 6);

        Assert.Equal(
            [
                Registers(Function.ReadHolding, 0),
                Refused(Function.WriteRegister, Error.IllegalAddress),
                Refused(Function.WriteRegister, Error.Busy),
            ],
            Replies()
        );
        Assert.Empty(_rig.Writes);
    }

    [Fact]
    public async Task As_a_stop_it_still_goes_out()
    {
        await HoldUp(Stop, seconds: 6);

        Assert.Equal(
            [
                Registers(Function.ReadHolding, 0),
                WriteRegister(10, 0),
                Refused(Function.WriteRegister, Error.IllegalAddress),
            ],
            Replies()
        );
        Assert.Equal([ToPump(WriteRegister(10, 0))], _rig.Writes);
    }

    // The first write is refused. It only shows that the server has received all three.
    private async Task HoldUp(string write, double seconds)
    {
        _rig.Pump.Holding[200] = 0;
        await _rig.Begin(ScadaRig.Device, WriteRegister(15, 1), ReadHolding(200, count: 1), write);
        _rig.Plant.Time.Advance(TimeSpan.FromSeconds(seconds));
    }

    private string[] Replies() =>
        [.. new[] { _rig.Finish(), _rig.Finish(), _rig.Finish() }.Order(StringComparer.Ordinal)];
}
