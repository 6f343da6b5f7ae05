using Gateway.Serial;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Modbus.Tests.Pdus;

namespace Gateway.Modbus.Tests;

/// <summary>
/// Damage to a whole frame seldom gets past its checksum. These are damaged first and get a right checksum afterwards.
/// </summary>
public sealed class SealedReplyTests
{
    private static readonly ExchangeOptions Options = new(TimeSpan.FromMilliseconds(100));

    private static readonly (string Request, Func<ModbusClient, ModbusResult> Ask)[] Requests =
    [
        (ReadHolding(0x6B, count: 2), client => client.Read(1, FunctionCode.ReadHoldingRegisters, 0x6B, 2, Options)),
        (Request(FunctionCode.ReadCoils, 0x13, 10), client =>
            client.Read(1, FunctionCode.ReadCoils, 0x13, 10, Options)
        ),
        (WriteRegister(1, 3), client => client.WriteRegister(1, 1, 3, Options)),
        (WriteRegisters(1, 7), client => client.WriteRegisters(1, 1, [7], Options)),
        ("11", client => client.Call(1, 0x11, [], ReplyRule.ByteCount, Options)),
        ("68 0000 0004", client => client.Call(1, 0x68, [0, 0, 0, 4], ReplyRule.Records(2, 4), Options)),
    ];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Mutations_under_a_right_checksum_are_taken_only_in_the_shape_of_the_answer(bool ascii)
    {
        var framing = ascii ? ModbusFraming.Ascii : ModbusFraming.Rtu;
        var time = new FakeTimeProvider();
        var taken = 0;
        var wire = new Wire(new PortSettings("test", 115200, SerialFormat.EightNoneOne) { Echo = false }, time);
        string[] samples =
        [
            Holding(0xAE41, 0x5652),
            "01 02 CD 01", // Ten coils.
            WriteRegister(1, 3),
            RegistersWritten(1, count: 1),
            "11 03 41 01 FF", // A server ID.
            "68 0002 0707 0808", // Two records of a vendor's function.
            Refusal(ExceptionCode.IllegalAddress),
            Refusal(ExceptionCode.IllegalValue, FunctionCode.WriteRegisters, extraBytes: "046D"),
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], pdu =>
        {
            var (request, ask) = Requests.FirstOrDefault(
                one => pdu.Length > 0 && Hex.Parse(one.Request)[0] == (pdu[0] & 0x7F),
                Requests[0]
            );
            wire.Attach(
                new Conversation(time).Expect(
                    Hex.Format(framing.Encode(1, Hex.Parse(request))),
                    Hex.Format(framing.Encode(1, pdu))
                )
            );
            var result = ask(new ModbusClient(wire, framing));
            if (result.Status is ModbusStatus.Ok or ModbusStatus.Exception)
            {
                taken++;
                Assert.Equal(Hex.Parse(request)[0] | (result.IsOk ? 0 : 0x80), pdu[0]);

                // Once in 65,536 times, the bytes after a shorter reply are its CRC.
                Assert.True(
                    pdu.AsSpan().IndexOf(result.Data.Span) >= 0
                        && (!result.IsOk || pdu[0] != 3 || result.Data.Length == 4)
                );
            }
        });
        Assert.InRange(taken, Mutations.Count / 50, Mutations.Count / 2);
    }
}
