using System.Buffers.Binary;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Simulation;

/// <summary>
/// An IEC 101 or 104 station. It queues each change with a time tag, and its commands are float set-points.
/// </summary>
internal sealed class Station : Machine
{
    private const int LevelAddress = 1;
    private const int FirstCommandAddress = 101;
    private const int FirstFeedbackAddress = 11;
    private const byte VariableFrame = 0x68;
    private const byte FloatWithTime = 36;
    private const byte FloatCommand = 50;
    private const byte EndOfInitialisation = 70;
    private const byte Interrogation = 100;
    private const byte ReadCommand = 102;
    private const byte Activation = 6;
    private const byte SelectBit = 0x80;
    private const byte CountIsValid = 0x10;
    private const int FunctionMask = 0x0F;
    private const int ResetLink = 0;
    private const int RequestClass1 = 10;
    private const int RequestClass2 = 11;

    // In a frame of variable length, with the default field sizes.
    private const int AsduOffset = 6;

    private static readonly string[] Commanded = [Tags.Setpoint, Tags.Preset, Tags.Mode];

    private readonly Iec101Station _station;
    private readonly int _classOfChanges;
    private readonly Iec101Sizes _sizes;
    private byte[] _lastRequest = [];
    private int _executed;
    private Trouble? _deafness;

    private Station(MachinePlan plan, LinePlan line, World world, bool demandsSelect)
        : base(plan, world)
    {
        _sizes = line.IsIec104 ? Iec104Station.Sizes : new Iec101Sizes();
        _station = world.Iec104SiteOf(line)?.Add(plan.Address) ?? new Iec101Station(plan.Address, world.FieldTime);
        _station.UsesSingleCharacter = world.Random.Chance(0.3);
        _classOfChanges = world.Random.Chance(0.3) ? 2 : 1;
        for (var i = 0; i < Commanded.Length; i++)
        {
            _station.Set(FirstFeedbackAddress + i, PointKind.Float, 0);
            _station.Commands.Add(FirstCommandAddress + i, FloatCommand, demandsSelect, FirstFeedbackAddress + i);
        }
    }

    public static MachineModel Direct { get; } = ModelFor("station", demandsSelect: false);

    public static MachineModel SelectExecute { get; } = ModelFor("selecting-station", demandsSelect: true);

    public override Framing Framing => Framing.Ft12;

    /// <summary>Its link answers, and nothing behind the link does.</summary>
    public Trouble? DeadApplication { get; set; }

    private int ObjectOffset => 2 + _sizes.Cause + _sizes.CommonAddress;

    private int ElementOffset => ObjectOffset + _sizes.ObjectAddress;

    public override void Start()
    {
        base.Start();
        Change(Tags.Flow, World.NextValue());
    }

    /// <param name="deafness">It ignores counted frames until its link is reset, which ends this.</param>
    public void Restart(Trouble deafness)
    {
        _deafness?.EndBy(Now);
        _deafness = deafness;
        _station.Restart();
    }

    public override int AddressIn(ReadOnlySpan<byte> frame) => frame[ControlOffset(frame) + 1];

    public override Request Describe(byte[] frame)
    {
        var control = frame[ControlOffset(frame)];
        var isPoll = (control & FunctionMask) is RequestClass1 or RequestClass2;
        var mayBeRepeated = (control & CountIsValid) != 0 || (control & FunctionMask) == ResetLink;
        var request = new Request(Now, Name, isPoll ? RequestKind.Poll : RequestKind.Other, frame)
        {
            IsRepeat = mayBeRepeated && frame.SequenceEqual(_lastRequest),
        };
        _lastRequest = frame;
        return WithWrite(request, AsduIn(frame));
    }

    /// <summary>IEC 104 has no polls, so the regular interrogation stands for them.</summary>
    public Request DescribeNetworkRequest(byte[] frame, ReadOnlySpan<byte> asdu)
    {
        var kind = asdu[0] == Interrogation ? RequestKind.Poll : RequestKind.Other;
        return WithWrite(new Request(Now, Name, kind, frame), asdu);
    }

    public void ApplyTroubles(bool mayBeRead = true)
    {
        _station.IsApplicationDead = Strikes(DeadApplication);
        _station.IgnoredType = mayBeRead && Strikes(Reticence) ? ReadCommand : null;
    }

    public void NoteExecuted()
    {
        foreach (var command in _station.Commands.Executed.Skip(_executed))
        {
            _executed++;
            World.History.Add(new Executed(Now, Name, new Write(TagAt(command.Address), (long)command.Value)));
        }
    }

    public void NoteFetched(ReadOnlySpan<byte> asdu)
    {
        if (asdu is [FloatWithTime, ..] && asdu[ObjectOffset] == LevelAddress)
        {
            World.History.Add(new Fetched(Now, Name, ValueIn(asdu)));
        }
        else if (asdu is [EndOfInitialisation, ..])
        {
            World.History.Add(new Trouble(Now, Name, "reports its restart", Effect.RaisesEvent));
        }
    }

    protected override byte[]? Serve(ReadOnlySpan<byte> frame)
    {
        var asdu = AsduIn(frame);
        ApplyTroubles(mayBeRead: asdu is [ReadCommand, ..]);
        var repeats = _station.Repeats;
        var resets = _station.Resets;
        var reply = _station.Answer(frame);
        if (_station.Resets != resets)
        {
            _deafness?.EndBy(Now);
        }

        if (asdu is [FloatCommand, ..])
        {
            NoteExecuted();
        }

        if (reply is not null && _station.Repeats == repeats)
        {
            NoteFetched(AsduIn(reply));
        }

        return reply;
    }

    protected override void Show(string tag, long value)
    {
        var address = LevelAddress + Array.IndexOf(Tags.Measured, tag);
        _station.IsClass2Spontaneous = tag != Tags.Flow;
        if (tag == Tags.Flow)
        {
            _station.Report(address, PointKind.Float, value, dataClass: 2);
            return;
        }

        var time = new StationTime(World.FieldTime.GetUtcNow().UtcDateTime);
        _station.Report(address, PointKind.Float, value, tag: TimeTag.Long, at: time, dataClass: _classOfChanges);
    }

    private static int ControlOffset(ReadOnlySpan<byte> frame) => frame[0] == VariableFrame ? AsduOffset - 2 : 1;

    private static ReadOnlySpan<byte> AsduIn(ReadOnlySpan<byte> frame) =>
        frame[0] == VariableFrame ? frame[AsduOffset..^2] : [];

    private static string TagAt(int address) =>
        Commanded.ElementAtOrDefault(address - FirstCommandAddress) ?? $"object {address}";

    private static MachineModel ModelFor(string profile, bool demandsSelect)
    {
        var rule = $""" "min": 0, "max": 65535, "selectExecute": {(demandsSelect ? "true" : "false")} """;
        return new MachineModel(profile, (plan, line, world) => new Station(plan, line, world, demandsSelect))
        {
            RequestsInPoll = 8,
            UsualExchange = 32,
            LongestExchange = 64,
            ProfileJson = $$"""
                {
                  "protocol": "iec101",
                  "parameters": {
                    "watchdog_ms": { "default": 0, "min": 0, "max": 60000 },
                    "confirm_timeout_ms": { "default": 2000, "min": 100, "max": 60000 }
                  },
                  "defaults": { "type": "float" },
                  "tags": {
                    "level": { "ioa": 1 },
                    "flow": { "ioa": 2 },
                    "permit": { "ioa": 3 },
                    "setpoint": { "ioa": 11, "write": { "ioa": 101, {{rule}} } },
                    "preset": { "ioa": 12, "write": { "ioa": 102, {{rule}}, "select": true } },
                    "mode": { "ioa": 13, "write": { "ioa": 103, {{rule}}, "stop": [{{Tags.StopList}}] } }
                  }
                }
                """,
        };
    }

    private long ValueIn(ReadOnlySpan<byte> asdu) =>
        (long)BinaryPrimitives.ReadSingleLittleEndian(asdu[ElementOffset..]);

    private Request WithWrite(Request request, ReadOnlySpan<byte> asdu)
    {
        if (asdu is not [FloatCommand, _, Activation, ..])
        {
            return request;
        }

        return request with
        {
            Kind = asdu[ElementOffset + sizeof(float)] >= SelectBit ? RequestKind.Selection : RequestKind.Write,
            Write = new Write(TagAt(asdu[ObjectOffset]), ValueIn(asdu)),
        };
    }
}
