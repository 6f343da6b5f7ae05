using System.Net;
using CsCheck;
using Gateway.Engine.Commands;
using Gateway.Iec60870.Iec101;
using Gateway.Model;
using Gateway.Testing;
using Microsoft.Extensions.Logging.Abstractions;
using static Gateway.Testing.ScadaRequests;

namespace Gateway.Iec104.Tests;

public sealed class WireTests
{
    private const string EveryType = """
        "Stations": { "300": { "Map": [
          { "Ioa": 70001, "Tag": "pump/fan", "CommandIoa": 70011 },
          { "Ioa": 70002, "Tag": "pump/fan", "Type": "double" },
          { "Ioa": 70003, "Tag": "pump/level", "Type": "step" },
          { "Ioa": 70004, "Tag": "pump/level", "Type": "bitstring" },
          { "Ioa": 70005, "Tag": "pump/level", "Type": "normalized", "Scale": 200 },
          { "Ioa": 70006, "Tag": "pump/level", "Type": "scaled", "Scale": 0.1 },
          { "Ioa": 70007, "Tag": "pump/level", "Type": "float", "Scale": 8 },
          { "Ioa": 70008, "Tag": "pump/level", "Type": "counter" } ] } }
        """;

    [Fact]
    public async Task Tshark_decodes_every_type_with_the_right_values()
    {
        using var rig = new ServerRig();
        rig.Outstation.Apply(rig.Read("", EveryType));
        var scada = rig.Connect();
        List<byte[]> frames = [];
        scada.Client.FrameReceived += frames.Add;
        scada.Start();
        rig.PassLevels(50);
        scada.Command(SingleCommand(70011, on: true).To(300));
        scada.Ask(Interrogation().To(300));
        scada.Ask(CounterInterrogation().To(300));
        string[] fields =
        [
            "typeid",
            "causetx",
            "addr",
            "ioa",
            "siq.spi",
            "diq.dpi",
            "vti.v",
            "bitstring",
            "normval",
            "scalval",
            "float",
            "bcr.count",
            "sco.on",
            "qds.ov",
            "cp56time.year",
            "cp56time.hour",
        ];

        // tshark shows a bitstring's bytes in the order of the wire, the lowest first.
        var lines = await Tshark.Dissect("iec60870_104", frames, fields.Select(field => $"iec60870_asdu.{field}"));

        // Type, cause, station, address, value, OV where the type has it, and the year and hour of a time tag.
        Assert.Equal(
            [
                "",
                "32 3 300 70003 50 0 26 10",
                "33 3 300 70004 0x32000000 0 26 10",
                "34 3 300 70005 0.25 0 26 10",
                "35 3 300 70006 500 0 26 10",
                "36 3 300 70007 6.25 0 26 10",
                "37 3 300 70008 50 26 10",
                "45 7 300 70011 1",
                "45 10 300 70011 1",
                "30 3 300 70001 1 26 10",
                "31 3 300 70002 2 26 10",
                "100 7 300 0",
                "1 20 300 70001 1",
                "3 20 300 70002 2",
                "5 20 300 70003 50 0",
                "7 20 300 70004 0x32000000 0",
                "9 20 300 70005 0.25 0",
                "11 20 300 70006 500 0",
                "13 20 300 70007 6.25 0",
                "100 10 300 0",
                "101 7 300 0",
                "15 37 300 70008 50",
                "101 10 300 0",
            ],
            lines
        );
    }

    [Fact]
    public void Any_number_goes_as_itself_or_is_marked()
    {
        PointType[] wholeTypes = [PointType.Step, PointType.Bitstring, PointType.Scaled, PointType.Counter];
        var types = Gen.Int[0, wholeTypes.Length - 1].Select(index => wholeTypes[index]);
        var numbers = Gen.OneOf(
            Gen.Long[-70, 70],
            Gen.Long[-40_000, 40_000],
            Gen.Long[int.MaxValue - 3L, int.MaxValue + 3L],
            Gen.Long[uint.MaxValue - 3L, uint.MaxValue + 3L],
            Gen.Long[-5_000_000_000, 5_000_000_000]
        );
        Gen.Select(types, numbers, Gen.Int[1, 0xFFFFFF])
            .Sample(
                (type, number, ioa) =>
                {
                    var point = new MonitoredPoint(1, ioa, "device", "tag", new PointForm(type));
                    var asdu = new AsduWriter();
                    asdu.TryAdd(new ObjectEncoder().Encode(point, Reading.Good(TagValue.Of(number))), Cause.Request, 0);

                    var sent = Assert.Single(new ScadaAsdu(asdu.Written.ToArray()).ReadValues());

                    Assert.Equal(ioa, sent.Ioa);
                    Assert.Equal(sent.Value == number, sent.Quality == ScadaQuality.Good);
                },
                seed: "0N0XIzNsQ0O2",
                iter: 2000
            );
    }

    [Fact]
    public void Requests_mean_the_same_in_whatever_pieces_they_arrive()
    {
        using var rig = new ServerRig();
        byte[][] requests = [Test(rig.Now), Read(12345), Interrogation().To(9)];
        var stream = requests.SelectMany((request, number) => ScadaClient.Frame(number, 0, request)).ToArray();
        for (var size = 1; size <= stream.Length; size++)
        {
            var scada = rig.Start();
            foreach (var piece in stream.Chunk(size))
            {
                scada.Transmit(piece);
            }

            rig.Settle();
            scada.Leave();
            Assert.Equal(requests, scada.Received.Select(asdu => Array.Find(requests, asdu.Mirrors)));
        }
    }

    [Fact]
    public void Mutations_of_a_request_are_answered_and_operate_only_if_they_are_exact_commands()
    {
        using var rig = new ServerRig();
        var guard = new RecordingGuard();
        var outstation = new Outstation(
            rig.Outstation.Settings,
            rig.Plant.Plant,
            rig.Journal,
            guard,
            NullLogger.Instance
        );
        Mutations.Run(Samples(rig), asdu =>
        {
            guard.Operated.Clear();

            var (session, sent) = Converse(outstation, ScadaClient.Frame(0, 0, asdu));

            Assert.True(sent.Count > 0 || asdu.Length < 6 || (ScadaType)asdu[0] == ScadaType.Read, session.CloseReason);
            Assert.True(guard.Operated.Count == 0 || IsExactExecution(asdu));
        });
    }

    [Fact]
    public void Mutations_of_a_conversation_get_only_sound_frames()
    {
        using var rig = new ServerRig();
        var outstation = new Outstation(
            rig.Outstation.Settings,
            rig.Plant.Plant,
            rig.Journal,
            new RecordingGuard(),
            NullLogger.Instance
        );
        var conversations = Samples(rig)
            .ConvertAll(asdu =>
                (byte[])
                    [
                        .. ScadaClient.Frame(0, 0, asdu),
                        .. ScadaClient.Frame(ScadaControl.Test),
                        .. ScadaClient.Acknowledgement(0),
                        .. ScadaClient.Frame(ScadaControl.Stop),
                        .. ScadaClient.Frame(ScadaControl.Start),
                        .. ScadaClient.Frame(1, 0, asdu),
                    ]
            );

        Mutations.Run(conversations, bytes => Converse(outstation, bytes));
    }

    private static List<byte[]> Samples(ServerRig rig) =>
        [
            Interrogation(),
            CounterInterrogation().To(Broadcast),
            Read(Ioa.Level),
            Clock(rig.Now),
            Test(rig.Now),
            SingleCommand(Ioa.SetFan, on: true),
            DoubleCommand(Ioa.SetBreaker, DoubleOn).AsSelect(),
            Setpoint(Ioa.SetSpeed, 900).At(rig.Now),
            ScaledSetpoint(Ioa.SetScaledSpeed, 90).AsTest(),
            Build(ScadaType.StepCommand, 104, 1).To(2),
        ];

    // One object, an activation without the test or P/N bit, one of the two stations, and no select bit.
    private static bool IsExactExecution(byte[] asdu)
    {
        var qualifier = asdu[0] > (int)ScadaType.BitsCommand ? asdu[^8] : asdu[^1];
        return asdu is [_, 1 or 0x81, (int)ScadaCause.Activation, _, 1 or 2, 0, ..] && qualifier < 0x80;
    }

    private static (ClientSession Session, List<ScadaAsdu> Sent) Converse(Outstation outstation, byte[] bytes)
    {
        var link = new ClientLink(new(IPAddress.Loopback, 1), () => { }, () => false);
        var session = outstation.Admit(link)!;
        List<ScadaAsdu> sent = [];
        var client = new ScadaClient(_ => { });
        client.AsduReceived += sent.Add;
        session.Receive([.. ScadaClient.Frame(ScadaControl.Start), .. bytes], outstation.Time.GetTimestamp());
        var output = new byte[4096];
        client.Receive(output.AsSpan(0, session.Send(output)));
        session.Close("the conversation is over");
        sent.ForEach(asdu => asdu.ReadValues());
        return (session, sent);
    }

    private sealed class RecordingGuard : ICommandGuard
    {
        public List<Command> Operated { get; } = [];

        public Task<CommandResult> SubmitAsync(Command command)
        {
            if (command is { Refusal: null, Select: false, DryRun: false })
            {
                Operated.Add(command);
            }

            return Task.FromResult(new CommandResult(null, CommandStatus.Rejected));
        }
    }
}
