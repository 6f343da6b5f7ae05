using System.Globalization;
using System.Text;
using Gateway.Model;
using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Micom;

public sealed class P220RecordingTests
{
    [Fact]
    public void A_disturbance_becomes_COMTRADE_files()
    {
        using var rig = new P220Rig();
        rig.Relay.Memory[P220At.PreTriggerTime] = 1;
        rig.Relay.Memory[P220At.PostTriggerTime] = 3;
        var record = rig.Relay.Recorder.RecordDisturbance(cause: 2, samples: 640);

        var announced = Collect(rig.Start(), "disturbance");

        Assert.Equal(
            """{"number":1,"cause":"pickup","samples":640"""
                + ""","files":["disturbance-20260301-100000-000-1.cfg","disturbance-20260301-100000-000-1.dat"]}""",
            announced.Fields.ToJsonString()
        );
        Assert.Equal(record.End, announced.SourceTime!.Value.UtcDateTime);

        // F58 with transformers of 100 and 50 A: 100 × √2 / 800 and 50 × √2 / 800.
        Assert.Equal(
            [
                "dev,MiCOM P220,1999",
                "21,5A,16D",
                "1,IA,A,,A,0.1767766953,0,0,-32768,32767,100,5,P",
                "2,IB,B,,A,0.1767766953,0,0,-32768,32767,100,5,P",
                "3,IC,C,,A,0.1767766953,0,0,-32768,32767,100,5,P",
                "4,IN,N,,A,0.0883883476,0,0,-32768,32767,50,1,P",
                "5,FREQUENCY,,,count,1,0,0,-32768,32767,1,1,P",
                .. Enumerable.Range(0, 16).Select(bit => $"{bit + 1},LOGIC{bit},,,0"),
                "50",
                "1",
                "1600,640",
                "01/03/2026,09:59:59.600625",
                "01/03/2026,09:59:59.700625",
                "ASCII",
                "1",
            ],
            Lines(rig, announced, 0)
        );
        AssertSamples(rig, announced, record);
        Assert.Equal(0, rig.Relay.Recorder.SkippedIndexFrames);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(250)]
    [InlineData(6250)]
    public void Records_of_any_length_arrive_whole(int samples)
    {
        using var rig = new P220Rig().Start();
        var record = rig.Relay.Recorder.RecordDisturbance(samples: samples);

        AssertSamples(rig, Collect(rig, "disturbance"), record);
    }

    [Fact]
    public void A_download_at_9600_baud_delays_a_command_by_at_most_one_transaction()
    {
        using var rig = new P220Rig().Start();
        var record = rig.Relay.Recorder.RecordDisturbance(samples: 1500);
        var random = new Random(1);
        var commands = 0;
        var waited = 0;
        var longestMs = 0.0;
        long? queuedAt = null;

        // Each command is queued while a request of the download is on the line, which is the worst moment.
        rig.Before = request =>
        {
            if (
                IsRequestFor(
                    request,
                    Function.WriteRegister,
                    P220At.CommandWord,
                    P220Word.KeepRecords | P220Word.Order1
                )
            )
            {
                longestMs = Math.Max(longestMs, rig.Gateway.Time.GetElapsedTime(queuedAt!.Value).TotalMilliseconds);
                queuedAt = null;
            }
            else if (queuedAt is not null)
            {
                waited++;
            }
            else if (IsPartOfDownload(request) && random.Next(3) > 0)
            {
                queuedAt = rig.Gateway.Time.GetTimestamp();
                commands++;
                _ = rig.Gateway.BeginWrite("order_1", TagValue.Of("operate"));
            }
        };

        var announced = Collect(rig, "disturbance");
        rig.Gateway.RunUntil(() => queuedAt is null);

        // The longest transaction has 8 + 255 characters, which take 274 ms.
        Assert.Equal(0, waited);
        Assert.InRange(longestMs, 250, 300);
        Assert.InRange(commands, 40, 100);
        Assert.Equal(commands, rig.Relay.Operated.Count);
        AssertSamples(rig, announced, record);
    }

    [Fact]
    public void Values_and_events_keep_coming_during_a_download()
    {
        using var rig = new P220Rig().Start();
        rig.Relay.Recorder.RecordDisturbance(samples: 4800);
        rig.Before = request =>
        {
            if (P220Rig.AddressOf(request) == P220At.FirstDisturbance + 1)
            {
                rig.Relay.RaiseEvent(79);
                rig.Relay.Memory[P220Memory.ThermalState] = 99;
            }
            else if (P220Rig.AddressOf(request) == P220At.FirstDisturbance + 2)
            {
                Assert.Equal(TagValue.Of(99), rig.Gateway["thermal_state"].Value);
            }
        };

        Collect(rig, "disturbance");

        Assert.Equal(["event", "disturbance"], rig.Gateway.Journal.Events.Select(one => one.Kind));
        Assert.Equal(0, rig.Gateway.Plant.Lines[0].Faults);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    public void A_record_survives_a_kill_at_each_step_of_storing_it(int step)
    {
        using var rig = new P220Rig().Start();
        var record = rig.Relay.Recorder.RecordDisturbance(samples: 100);
        rig.Gateway.Journal.AtEachStep = () =>
        {
            if (step-- == 0)
            {
                throw new OperationCanceledException();
            }
        };
        rig.Gateway.RunUntil(() => step < 0);

        rig.Start().Gateway.RunFor(70);

        AssertSamples(rig, Assert.Single(rig.Events("disturbance")), record);
        Assert.Equal(2, rig.Gateway.Journal.Files.Count);
    }

    [Fact]
    public void A_download_survives_a_lost_index_and_a_restart()
    {
        using var rig = new P220Rig().Start();
        var record = rig.Relay.Recorder.RecordDisturbance(samples: 300);
        rig.Gateway.Bus.Faults.Once(Fault.LostReply, frame => P220Rig.AddressOf(frame) == P220At.IndexFrame);
        var reads = 0;
        rig.Before = request =>
        {
            if (P220Rig.AddressOf(request) == P220At.SecondSamplePage && ++reads == 4)
            {
                rig.Relay.Restart();
            }
        };

        AssertSamples(rig, Collect(rig, "disturbance"), record);
        Assert.Equal(1, rig.Gateway.Bus.Faults.Count(Fault.LostReply));
    }

    [Fact]
    public void A_record_overwritten_during_its_download_yields_a_gap_and_no_mixture()
    {
        using var rig = new P220Rig().Start();
        rig.Relay.Recorder.RecordDisturbance(samples: 100);
        List<P220Disturbance> later = [];
        rig.Before = request =>
        {
            while (P220Rig.AddressOf(request) == P220At.FirstDisturbance + 3 && later.Count < 5)
            {
                later.Add(rig.Relay.Recorder.RecordDisturbance(cause: 4, samples: 100));
            }
        };

        rig.Gateway.RunUntil(() => rig.Events("disturbance").Count == 5).RunFor(70);

        Assert.Equal([2, 3, 4, 5, 1], rig.Numbers("disturbance", "number"));
        Assert.All(rig.Events("disturbance"), one => Assert.Equal("input", (string?)one.Fields["cause"]));
        Assert.Single(rig.Events("gap"));
    }

    [Fact]
    public void A_full_disk_does_not_cause_a_second_download()
    {
        using var rig = new P220Rig().Start();
        rig.Gateway.Journal.IsFull = true;
        rig.Relay.Recorder.RecordDisturbance(samples: 100);
        rig.Gateway.RunFor(130);
        rig.Gateway.Journal.IsFull = false;

        Collect(rig, "disturbance");

        Assert.Single(rig.Port.Requests, request => request.Address == P220At.FirstDisturbance);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(63)]
    [InlineData(124)]
    [InlineData(125)]
    [InlineData(2000)]
    public void The_starting_current_becomes_a_CSV_file_once(int count)
    {
        using var rig = new P220Rig();
        rig.Relay.Recorder.RecordStart(Enumerable.Range(0, count).Select(i => (uint)(70001 - i)));

        var announced = Collect(rig.Start(), "start_curve");
        rig.Start().Gateway.RunFor(70);

        Assert.Equal(
            [
                "sample,amperes",
                .. Enumerable.Range(0, count).Select(i => FormattableString.Invariant($"{i + 1},{(70001 - i) / 100m}")),
            ],
            Lines(rig, announced, 0)
        );
        Assert.Equal(700.01, (double)announced.Fields["peakCurrent"]!);
        Assert.Single(rig.Events("start_curve"));
    }

    [Fact]
    public void Each_start_has_its_curve_once_it_is_over()
    {
        using var rig = new P220Rig().Start();
        for (var start = 1; start <= 2; start++)
        {
            rig.Gateway.Write("trip", TagValue.Of("trip"));
            rig.Relay.Memory[P220At.StartStatus] |= 1;
            rig.Gateway.Write("close", TagValue.Of("close"));
            rig.Gateway.RunFor(5);
            Assert.Equal(start - 1, rig.Events("start_curve").Count);

            rig.Relay.Memory[P220At.StartStatus] &= ~1;
            rig.Gateway.RunFor(5);
            Assert.Equal(start, rig.Events("start_curve").Count);
        }
    }

    [Fact]
    public void A_start_that_no_poll_saw_has_its_curve_at_once()
    {
        using var rig = new P220Rig().Start();
        rig.Gateway.Write("trip", TagValue.Of("trip"));
        rig.Gateway.Write("close", TagValue.Of("close"));

        rig.Gateway.RunFor(5);

        Assert.Single(rig.Events("start_curve"));
    }

    [Fact]
    public void Mutations_of_records_never_fault_the_driver()
    {
        using var rig = new P220Rig("\"SlowPollMs\": 20000");
        rig.Gateway.Bus.KeepsTranscript = false;
        rig.Relay.Recorder.RecordStart([1, 2, 3]);
        Queue<byte[]> damage = [];
        Mutations.Run([new byte[32]], damage.Enqueue);
        damage = new Queue<byte[]>(damage.Take(Mutations.Count / 25));
        var random = new Random(1);
        rig.After = (request, reply) =>
        {
            if (
                reply is not [_, Function.ReadHolding, var length, ..]
                || (P220Rig.AddressOf(request) & ~0xFF) is < P220At.IndexFrame or P220At.FirstEvent
                || random.Next(4) > 0
                || !damage.TryDequeue(out var mask)
            )
            {
                return reply;
            }

            rig.Relay.RaiseEvent(random.Next(90), random.Next(65536));
            rig.Relay.RaiseFault(new P220Fault(2));
            if (random.Next(20) == 0)
            {
                rig.Relay.Recorder.RecordDisturbance(samples: 4);
            }

            byte[] pdu =
            [
                Function.ReadHolding,
                length,
                .. reply.Skip(3).Take(length).Select((one, i) => (byte)(one ^ mask.ElementAtOrDefault(i))),
            ];
            return Gateway.Modbus.ModbusFraming.Rtu.Encode(1, pdu);
        };

        rig.Gateway.Start().RunUntil(() => damage.Count == 0, TimeSpan.FromDays(30));

        Assert.Equal(0, rig.Gateway.Plant.Lines[0].Faults);
        Assert.NotEmpty(rig.Events("fault"));
    }

    private static bool IsPartOfDownload(byte[] request) =>
        P220Rig.AddressOf(request)
            is (>= P220At.FirstSamplePage and <= P220At.IndexFrame)
                or (>= P220At.FirstDisturbance and <= P220At.DisturbanceList);

    private static DeviceEvent Collect(P220Rig rig, string kind)
    {
        rig.Gateway.RunUntil(() => rig.Events(kind).Count > 0);
        return Assert.Single(rig.Events(kind));
    }

    internal static string[] Lines(P220Rig rig, DeviceEvent announced, int file)
    {
        var name = (string)announced.Fields["files"]![file]!;
        var text = Encoding.ASCII.GetString(rig.Gateway.Journal.Files[name]);
        return text.Split("\r\n")[..^1];
    }

    private static void AssertSamples(P220Rig rig, DeviceEvent announced, P220Disturbance record)
    {
        const int MicrosecondsBetweenSamples = 625;

        string Row(short logic, int i)
        {
            var analog = record.Channels.Take(5).Select(channel => (int)channel[i]);
            var bits = Enumerable.Range(0, 16).Select(bit => (logic >> bit) & 1);
            int[] numbers = [i + 1, i * MicrosecondsBetweenSamples, .. analog, .. bits];
            return string.Join(',', numbers.Select(number => number.ToString(CultureInfo.InvariantCulture)));
        }

        Assert.Equal(record.Channels[5].Select(Row), Lines(rig, announced, 1));
    }
}
