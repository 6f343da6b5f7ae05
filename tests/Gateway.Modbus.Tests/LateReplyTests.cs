using Gateway.Serial;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Modbus.Tests;

public sealed class LateReplyTests
{
    private const int RefusedAddress = 5;

    [Theory]
    [Trait("FieldFault", "a reply comes after its timeout")]
    [InlineData(true, 0)]
    [InlineData(false, 0)]
    [InlineData(true, 5)]
    [InlineData(false, 5)]
    [InlineData(true, null)]
    [InlineData(false, null)]
    public void No_mix_of_lost_and_late_replies_gives_a_read_the_answer_to_another(
        bool queuesRequests,
        int? markerAddress
    )
    {
        var time = new FakeTimeProvider();
        var random = new Random(5);
        var client = new ModbusClient(
            new Wire(new PortSettings("test", 115200, SerialFormat.EightNoneOne), time),
            ModbusFraming.Rtu
        );
        client.Wire.Attach(new SlowDevice(time, random, queuesRequests));
        client.UseMarkers(
            1,
            markerAddress is { } at
                ? [new(FunctionCode.ReadHoldingRegisters, at, 1), new(FunctionCode.ReadHoldingRegisters, at, 2)]
                : []
        );
        var address = 0;
        var answered = 0;
        for (var i = 0; i < 20_000; i++)
        {
            address = random.Next(3) == 0 ? address : random.Next(6);
            var result = client.Read(
                1,
                FunctionCode.ReadHoldingRegisters,
                address,
                1 + (address % 2),
                new ExchangeOptions(TimeSpan.FromMilliseconds(500))
            );
            if (result.Status is ModbusStatus.Ok or ModbusStatus.Exception)
            {
                answered++;
                Assert.Equal(address == RefusedAddress ? -1 : address, result.IsOk ? result.Register(0) : -1);
            }
        }

        Assert.InRange(answered, 11_000, 19_500);
    }

    /// <summary>
    /// The first register of a reply holds its own address. Replies keep their order.
    /// </summary>
    private sealed class SlowDevice(FakeTimeProvider time, Random random, bool queuesRequests) : IByteChannel
    {
        private readonly Queue<(DateTimeOffset Due, byte[] Frame)> _replies = new();
        private DateTimeOffset _busyUntil;

        public void Write(ReadOnlySpan<byte> bytes)
        {
            var now = time.GetUtcNow();
            if (random.Next(30) == 0 || (now < _busyUntil && !queuesRequests))
            {
                return;
            }

            var pdu = Hex.Parse(ReplyTo(address: bytes[3], count: bytes[5]));
            var due = now.AddMilliseconds(random.Next(20) == 0 ? random.Next(400, 4000) : random.Next(5, 100));
            _busyUntil = due > _busyUntil ? due : _busyUntil.AddMilliseconds(random.Next(5, 100));
            _replies.Enqueue((_busyUntil, ModbusFraming.Rtu.Encode(1, pdu)));
        }

        public int Read(Span<byte> buffer, TimeSpan timeout)
        {
            var now = time.GetUtcNow();
            if (!_replies.TryPeek(out var reply) || reply.Due > now + timeout)
            {
                time.Advance(timeout);
                return 0;
            }

            time.SetUtcNow(reply.Due > now ? reply.Due : now);
            _replies.Dequeue().Frame.CopyTo(buffer);
            return reply.Frame.Length;
        }

        public void Dispose() { }

        private static string ReplyTo(int address, int count)
        {
            if (address == RefusedAddress)
            {
                return Pdus.Refusal(ExceptionCode.IllegalAddress);
            }

            return count == 1 ? Pdus.Holding(address) : Pdus.Holding(address, 0);
        }
    }
}
