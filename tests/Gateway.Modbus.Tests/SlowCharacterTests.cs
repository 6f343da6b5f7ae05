using Gateway.Serial;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Modbus.Tests;

/// <summary>The pauses inside a frame that Modbus over serial line V1.02 allows, in 2.5.1.1 and 2.5.2.1.</summary>
public sealed class SlowCharacterTests
{
    private readonly FakeTimeProvider _time = new();

    [Theory]
    [InlineData(1200)]
    [InlineData(9600)]
    [InlineData(115200)]
    public void An_RTU_reply_may_pause_after_every_character(int baud)
    {
        var character = 11_000.0 / baud;
        var pause = baud > 19200 ? 0.75 : 1.5 * character;

        var result = Read(ModbusFraming.Rtu, baud, registers: 125, _ => character + pause);

        Assert.Equal((ModbusStatus.Ok, false), (result.Status, result.IsOverdue));
    }

    [Theory]
    [InlineData(1000, ModbusStatus.Ok)]
    [InlineData(1200, ModbusStatus.BadFrame)]
    public void An_ASCII_reply_may_pause_for_a_second(int pause, ModbusStatus status)
    {
        var result = Read(ModbusFraming.Ascii, 9600, registers: 1, index => index is 3 or 9 or 14 ? pause : 1);

        Assert.Equal((status, false), (result.Status, result.IsOverdue));
    }

    [Fact]
    public void A_reply_that_trickles_without_end_holds_the_line_for_a_bounded_time()
    {
        var started = _time.GetTimestamp();

        Assert.False(Read(ModbusFraming.Ascii, 9600, registers: 125, _ => 900).IsOk);
        Assert.InRange(_time.GetElapsedTime(started).TotalSeconds, 5, 6.5);
    }

    private ModbusResult Read(ModbusFraming framing, int baud, int registers, Func<int, double> millisecondsBefore)
    {
        var reply = framing.Encode(1, Hex.Parse(Pdus.Holding(new int[registers])));
        var client = new ModbusClient(
            new Wire(new PortSettings("test", baud, SerialFormat.EightEvenOne), _time),
            framing
        );
        client.Wire.Attach(new Trickle(_time, reply, millisecondsBefore));
        var options = new ExchangeOptions(TimeSpan.FromMilliseconds(500));
        return client.Read(1, FunctionCode.ReadHoldingRegisters, 0, registers, options);
    }

    /// <summary>Its reply begins just before the timeout.</summary>
    private sealed class Trickle(FakeTimeProvider time, byte[] reply, Func<int, double> millisecondsBefore)
        : IByteChannel
    {
        private DateTimeOffset? _due;
        private int _sent;

        public void Write(ReadOnlySpan<byte> bytes) => _due = time.GetUtcNow().AddMilliseconds(495);

        public int Read(Span<byte> buffer, TimeSpan timeout)
        {
            if (_due is not { } due || _sent == reply.Length || due > time.GetUtcNow() + timeout)
            {
                time.Advance(timeout);
                return 0;
            }

            time.SetUtcNow(due);
            buffer[0] = reply[_sent++];
            _due = due.AddMilliseconds(millisecondsBefore(_sent));
            return 1;
        }

        public void Dispose() { }
    }
}
