using Gateway.Simulator.Iec;
using Gateway.Simulator.P220;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Simulator.Tests.P220;

public sealed class P220ModbusTests
{
    private static readonly string OldestEvent = ReadHolding(P220At.OldestEvent, count: 9);
    private static readonly string OldestFault = ReadHolding(P220At.OldestFault, count: 15);

    // 1994-01-02 00:00:01.250 is 86,401 (1 5181h) seconds from the start of 1994.
    private const string Stamp = "5181 0001 00FA 0000";

    private readonly P220Relay _relay = new(1, new FakeTimeProvider());
    private readonly P220ModbusDevice _device;

    public P220ModbusTests()
    {
        _device = new P220ModbusDevice(_relay);
        _relay.Clock.Set(new StationTime(new DateTime(1994, 1, 2, 0, 0, 1, 250)));
    }

    [Fact]
    public void The_identity_and_the_password_have_the_manual_s_defaults()
    {
        Assert.Equal("5032 3230 414C 5354", Say(ReadInput(1, count: 4)));
        Assert.Equal("0001 0000 4141 4141 0032", Say(ReadHolding(P220At.RelayAddress, count: 5)));
    }

    [Fact]
    public void A_current_takes_two_words_in_either_order()
    {
        _relay.Memory.SetLong(P220Memory.CurrentA, 0x0001_E240);
        Assert.Equal("E240 0001", Say(ReadHolding(P220At.CurrentA, count: 2)));
        _relay.Memory.HighWordFirst = true;
        Assert.Equal("0000 1C68", Say(ReadHolding(P220At.CurrentB, count: 2)));
    }

    [Fact]
    public void Reading_consumes_an_event_unless_bit_12_is_set()
    {
        _relay.RaiseEvent(5, 0x22, 0x14);
        _relay.RaiseEvent(20);
        Assert.Equal($"0005 0022 0014 0000 {Stamp} 0000", Say(OldestEvent));
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords));
        Assert.Equal([$"0014 0000 0000 0000 {Stamp} 0000"], new[] { Say(OldestEvent), Say(OldestEvent) }.Distinct());
        Assert.Equal("07 04", Say(ReadStatus()));
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords | P220Word.AcknowledgeEvent));
        Assert.Equal(Refusal(Function.ReadHolding, Error.P220NoRecords), Say(OldestEvent));
        Assert.Equal("07 00", Say(ReadStatus()));
        Assert.Equal([5, 20], _relay.Events.Acknowledged.Select(record => record.Code));
        Assert.Equal(1, _relay.Events.ConsumedByReading);
    }

    [Fact]
    public void Bit_12_is_lost_by_a_command_without_it_and_by_a_restart()
    {
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords));
        Say(WriteRegister(P220At.CommandWord, P220Word.Order1));
        Assert.False(_device.KeepsRecords);
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords));
        _relay.Restart();
        Assert.False(_device.KeepsRecords);
    }

    [Fact]
    public void A_numbered_event_is_read_without_being_acknowledged_and_the_ring_holds_75()
    {
        for (var i = 1; i <= 77; i++)
        {
            _relay.RaiseEvent(80, i);
        }

        Say(OldestEvent);
        Assert.Equal($"0050 0003 0000 0000 {Stamp} 0001", Say(ReadHolding(P220At.FirstEvent, count: 9)));
        Assert.Equal($"0050 004D 0000 0000 {Stamp} 0000", Say(ReadHolding(P220At.FirstEvent + 74, count: 9)));
        Assert.Equal((2, 74), (_relay.Events.Overwritten, _relay.Events.Waiting.Count));
    }

    [Fact]
    public void An_event_that_is_being_written_is_asked_for_again()
    {
        _relay.RaiseEvent(5);
        _device.AnswerBeingWritten(1);
        Assert.Equal(Refusal(Function.ReadHolding, Error.Acknowledge), Say(OldestEvent));
        Assert.StartsWith("0005", Say(OldestEvent), StringComparison.Ordinal);
    }

    [Fact]
    public void A_fault_record_is_acknowledged_by_bit_14()
    {
        _relay.RaiseFault(new P220Fault(Cause: 2, Phases: 4, 0x1000, 0x1001, 0x1002, 0x0203, 0x0004));
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords | P220Word.AcknowledgeEvent));
        Assert.Equal("07 20", Say(ReadStatus()));
        Assert.Equal($"0001 {Stamp} 0000 0001 0004 0002 1000 1001 1002 0203 0004 0000", Say(OldestFault));
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords | P220Word.AcknowledgeFault));
        Assert.Equal(Refusal(Function.ReadHolding, Error.P220NoRecords), Say(OldestFault));
        Assert.EndsWith("0001", Say(ReadHolding(P220At.FirstFault, count: 15)), StringComparison.Ordinal);
    }

    [Fact]
    public void Trip_and_close_move_the_breaker_and_leave_records()
    {
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords | P220Word.Trip));
        Assert.Equal(
            ["0000", "0000 0000"],
            new[] { Say(ReadHolding(P220At.Inputs, count: 1)), Say(ReadHolding(P220At.CurrentA, count: 2)) }
        );
        Say(WriteRegisters(P220At.CommandWord, P220Word.KeepRecords | P220Word.Close));
        Assert.Equal(
            ["0001", "1C20 0000", "00C8 2400 0098"],
            new[]
            {
                Say(ReadHolding(P220At.Inputs, count: 1)),
                Say(ReadHolding(P220At.CurrentA, count: 2)),
                Say(ReadHolding(P220At.CurveSummary, count: 3)),
            }
        );
        Assert.Equal([P220Command.Trip, P220Command.Close], _relay.Operated);
        Assert.Equal([2, 80, 1, 80], _relay.Events.Waiting.Select(record => record.Code));
    }

    [Fact]
    public void The_groups_have_their_own_settings_and_bit_5_changes_over()
    {
        Say(WriteRegister(P220At.Group2ShortCircuitThreshold, 120));
        Say(WriteRegister(P220At.CommandWord, P220Word.KeepRecords | P220Word.ChangeGroup));
        Assert.Equal(
            ["000A", "0078", "0002"],
            new[]
            {
                Say(ReadHolding(P220At.Group1ShortCircuitThreshold, count: 1)),
                Say(ReadHolding(P220At.Group2ShortCircuitThreshold, count: 1)),
                Say(ReadHolding(P220At.ActiveGroup, count: 1)),
            }
        );
        Assert.Equal((4, 0x0311), (_relay.Events.Waiting[0].Code, _relay.Events.Waiting[0].Address));
    }

    [Fact]
    public void The_clock_is_set_through_page_8()
    {
        Assert.Equal(
            RegistersWritten(P220At.Clock, count: 4),
            Say(WriteRegisters(P220At.Clock, 0xDC07, 0x071B, 0x0620, 0x8EC8))
        );
        Assert.Equal(new DateTime(2012, 7, 27, 6, 32, 51, 342), _relay.Clock.Now.Local);
        Assert.Equal("07 08", Say(ReadStatus()));
    }

    [Fact]
    public void A_disturbance_record_is_read_in_the_order_of_the_manual()
    {
        Assert.Equal(
            Refusal(Function.ReadHolding, Error.P220NoRecords),
            Say(ReadHolding(P220At.DisturbanceList, count: 36))
        );
        var record = _relay.Recorder.RecordDisturbance(cause: 2, samples: 260);
        Assert.Equal("07 10", Say(ReadStatus()));
        Assert.StartsWith(
            $"0001 0001 {Stamp} 0002 0000 0000",
            Say(ReadHolding(P220At.DisturbanceList, count: 36)),
            StringComparison.Ordinal
        );
        Assert.Equal(
            [
                Refusal(Function.ReadHolding, Error.Acknowledge),
                Refusal(Function.ReadHolding, Error.Acknowledge),
                Refusal(Function.ReadHolding, Error.IllegalValue),
            ],
            new[]
            {
                Say(ReadHolding(P220At.FirstSamplePage, count: 125)),
                Say(ReadHolding(P220At.IndexFrame, count: 7)),
                Say(ReadHolding(P220At.SecondDisturbance, count: 11)),
            }
        );

        Assert.Equal(
            "0104 0082 0082 0064 0005 0032 0001 0320 0320 0A00 000A",
            Say(ReadHolding(P220At.FirstDisturbance + 1, count: 11))
        );
        Assert.Equal(
            [Refusal(Function.ReadHolding, Error.IllegalValue), Refusal(Function.ReadHolding, Error.DeviceFailure)],
            new[]
            {
                Say(ReadHolding(P220At.FirstSamplePage + 240, count: 16)),
                Say(ReadHolding(P220At.SecondSamplePage, count: 11)),
            }
        );
        string[] parts =
        [
            Say(ReadHolding(P220At.FirstSamplePage, count: 125)),
            Say(ReadHolding(P220At.FirstSamplePage + 125, count: 125)),
            Say(ReadHolding(P220At.SecondSamplePage, count: 10)),
        ];
        var words = parts.SelectMany(part => part.Split(' '));
        Assert.Equal(record.Channels[1], words.Select(word => Convert.ToInt16(word, 16)));
        Assert.Equal($"0001 {Stamp} 0002 1388", Say(ReadHolding(P220At.IndexFrame, count: 7)));
        Assert.Equal(
            [Refusal(Function.ReadHolding, Error.Acknowledge), "07 00"],
            new[] { Say(ReadHolding(P220At.FirstSamplePage, count: 1)), Say(ReadStatus()) }
        );

        Say(ReadHolding(P220At.FirstDisturbance, count: 11));
        Say(ReadHolding(P220At.FirstDisturbance + 2, count: 11));
        Assert.Equal(1, _relay.Recorder.SkippedIndexFrames);
    }

    [Fact]
    public void The_sixth_disturbance_record_takes_the_first_one_s_number()
    {
        Assert.Equal(
            [1, 2, 3, 4, 5, 1],
            Enumerable.Range(0, 6).Select(_ => _relay.Recorder.RecordDisturbance().Number)
        );
        Assert.StartsWith("0005 0002", Say(ReadHolding(P220At.DisturbanceList, count: 36)), StringComparison.Ordinal);
    }

    [Fact]
    public void A_full_starting_current_record_ends_with_16_values_on_page_33()
    {
        _relay.Recorder.RecordStart(Enumerable.Range(0x10000, 2000).Select(value => (uint)value));
        Assert.Equal("07D0 3300 0020", Say(ReadHolding(P220At.CurveSummary, count: 3)));
        Assert.Equal("07CE 0001 07CF 0001", Say(ReadHolding(0x331C, count: 4)));
    }

    public static TheoryData<string, string> WrongRequests =>
        new()
        {
            { ReportServerId(), Refusal(Function.ReportServerId, Error.IllegalFunction) },
            { ReadHolding(0x00A0, count: 1), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(0x01FF, count: 2), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(P220At.CommandWord, count: 1), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(P220At.Clock, count: 4), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(P220At.FirstCurvePage, count: 5), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(P220At.FirstEvent, count: 18), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { ReadHolding(P220At.OldestEvent, count: 8), Refusal(Function.ReadHolding, Error.IllegalValue) },
            { WriteRegister(P220At.CurrentA, 1), Refusal(Function.WriteRegister, Error.IllegalValue) },
            { WriteRegister(0x0101, 0), Refusal(Function.WriteRegister, Error.IllegalValue) },
            { WriteRegister(P220At.Password, 0x4261), Refusal(Function.WriteRegister, Error.IllegalValue) },
            { WriteRegister(P220At.PhaseSecondary, 2), Refusal(Function.WriteRegister, Error.IllegalValue) },
            { WriteRegister(P220At.InputAssignment, 3), Refusal(Function.WriteRegister, Error.IllegalValue) },
            {
                WriteRegister(P220At.Group1ShortCircuitThreshold, 121),
                Refusal(Function.WriteRegister, Error.IllegalValue)
            },
            {
                WriteRegisters(P220At.Clock, 0x07DC, 0x071B, 0x0620, 0xC88E),
                Refusal(Function.WriteRegisters, Error.IllegalValue)
            },
        };

    [Theory]
    [MemberData(nameof(WrongRequests))]
    public void A_wrong_request_is_refused(string request, string reply) => Assert.Equal(reply, Say(request));

    [Fact]
    public void Mutations_of_requests_always_get_an_answer()
    {
        string[] samples =
        [
            OldestEvent,
            OldestFault,
            WriteRegister(P220At.CommandWord, P220Word.KeepRecords | P220Word.Trip | P220Word.RecordDisturbance),
            ReadHolding(P220At.FirstDisturbance + 1, count: 11),
            ReadHolding(P220At.FirstSamplePage, count: 125),
            ReadHolding(P220At.FirstCurvePage, count: 124),
            WriteRegisters(P220At.Clock, 0xDC07, 0x071B, 0x0620, 0x8EC8),
            WriteRegister(P220At.PreTriggerTime, 2),
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], pdu =>
            Assert.True(pdu.Length == 0 || _device.Process(pdu) is not null)
        );
    }

    /// <returns>The words of a read, or the bytes of any other reply.</returns>
    private string Say(string pdu) =>
        _device.Process(Hex.Parse(pdu)) switch
        {
            [Function.ReadHolding or Function.ReadInput, _, .. var data] => string.Join(
                ' ',
                data.Chunk(2).Select(word => Convert.ToHexString(word))
            ),
            var reply => Hex.Format(reply),
        };
}
