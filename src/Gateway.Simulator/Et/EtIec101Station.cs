using Gateway.Simulator.Iec;

namespace Gateway.Simulator.Et;

/// <summary>
/// A port of an ET that speaks IEC 101 (section 3 of the protocol appendix).
/// It has no classes of data, never sets ACD, never sends E5, and announces no restart.
/// </summary>
public sealed class EtIec101Station : Ft12Station
{
    private const int InputsGroup = 3;
    private const int FirstOfGroup1 = 0x21;
    private const int FirstOfGroup2 = 0x61;
    private const int GroupSize = 32;
    private static readonly Iec101Sizes Sizes = new();
    private static readonly int[] AllInputs = [0, 1, 2, 3, 4, 5, 6, 7];

    private readonly int _port;
    private readonly EtAsdus _asdus;
    private readonly AsduQueue _waiting = new();
    private readonly Dictionary<EtParameter, (int Value, PointQuality Quality)> _reported = [];
    private int _reportedInputs;
    private long? _lastSnapshot;

    /// <param name="port">The interface, 1 or 2. Each has its own address offset.</param>
    public EtIec101Station(EtTransducer transducer, int port = 2)
        : base(transducer.Settings.Address, Sizes.LinkAddress, transducer.Gate)
    {
        Transducer = transducer;
        _port = port;
        _asdus = new EtAsdus(transducer, port);
        Settings.SetProtocol(port, EtSettings.Iec101Protocol);
        transducer.PowerReturned += () =>
        {
            ForgetLink();
            _waiting.Clear();
            _reported.Clear();
            _lastSnapshot = null;
        };
    }

    public EtTransducer Transducer { get; }

    /// <summary>How many interrogations it has had, of any group.</summary>
    public int Interrogations { get; private set; }

    protected override bool DemandsAccess => false;

    // Section 3.2 says so.
    protected override bool RemembersEveryCount => true;

    private EtSettings Settings => Transducer.Settings;

    protected override bool Reset(int kind)
    {
        if (kind == ResetProcess)
        {
            _waiting.Clear();
        }

        return kind is ResetLink or ResetProcess;
    }

    protected override byte[]? Poll(int dataClass)
    {
        if (_waiting.Count == 0)
        {
            QueueSnapshot();
            QueueChanges();
        }

        return _waiting.Take();
    }

    protected override void Receive(byte[] asdu)
    {
        switch (Iec101Request.Parse(asdu, Sizes))
        {
            case { IsForAll: true, Type: Iec101Request.ClockSynchronisation } request:
                Serve(request);
                break;
            case { IsForAll: true, Type: Iec101Request.Interrogation } request:
                _waiting.Add(Serve(request.AddressedTo(Address)));
                break;
            case { } request:
                _waiting.Add(
                    request.CommonAddress == Address ? Serve(request) : [request.Mirror(Cause.UnknownCommonAddress)]
                );
                break;
        }
    }

    private IEnumerable<byte[]> Serve(Iec101Request request)
    {
        if (
            request.Type
            is not (Iec101Request.Interrogation or Iec101Request.Read or Iec101Request.ClockSynchronisation)
        )
        {
            return [request.Mirror(Cause.UnknownType)];
        }

        var expectedCause = request.Type == Iec101Request.Read ? Cause.Request : Cause.Activation;
        if (request.Cause != expectedCause)
        {
            return [request.Mirror(Cause.UnknownCause)];
        }

        if (request.Type == Iec101Request.Read)
        {
            var address = (request.Address - Settings.AddressOffset(_port)) & 0xFFFF;
            return Read(address) ?? [request.Mirror(Cause.UnknownObject)];
        }

        if (request.Address != 0)
        {
            return [request.Mirror(Cause.UnknownObject)];
        }

        return request.Type == Iec101Request.Interrogation ? Interrogate(request) : Synchronise(request);
    }

    // Qualifier 20 is group 0 alone: the inputs come only with 23.
    private byte[][] Interrogate(Iec101Request request)
    {
        // The qualifier is also the cause of the answers.
        if (request.Element is not [var cause] || cause is < Cause.Interrogated or > Cause.Interrogated + InputsGroup)
        {
            return [request.Mirror(Cause.Refused)];
        }

        Interrogations++;
        var group = cause - Cause.Interrogated;
        var data = group switch
        {
            InputsGroup => _asdus.Inputs(EtOccasion.Interrogated, cause, AllInputs),
            _ => _asdus.Measurements(EtOccasion.Interrogated, cause, Objects(group)),
        };
        return [request.Mirror(Cause.Confirmation), .. data, request.Mirror(Cause.Termination)];
    }

    private byte[][] Synchronise(Iec101Request request)
    {
        if (IecBytes.ReadTime(request.Element) is not { } now)
        {
            return [request.Mirror(Cause.Refused)];
        }

        var before = _asdus.TimeTag(size: 7);
        Transducer.Clock.Synchronise(now);
        return [request.Mirror(Cause.Confirmation, before)];
    }

    private IEnumerable<byte[]>? Read(int address)
    {
        IEnumerable<byte[]> Measurement(EtParameter? parameter) =>
            _asdus.Measurements(EtOccasion.Read, Cause.Request, [(address, parameter)]);
        EtParameter? MemberOf(int group) => Objects(group).FirstOrDefault(one => one.Address == address).Parameter;

        var input = address - EtAsdus.FirstInput;
        return address switch
        {
            >= (int)EtParameter.VoltageA and < (int)EtParameter.DigitalInputs => Measurement((EtParameter)address),
            >= FirstOfGroup1 and < FirstOfGroup1 + GroupSize => Measurement(MemberOf(group: 1)),
            >= FirstOfGroup2 and < FirstOfGroup2 + GroupSize => Measurement(MemberOf(group: 2)),
            _ when AllInputs.Contains(input) => _asdus.Inputs(EtOccasion.Read, Cause.Request, [input]),
            _ => null,
        };
    }

    private EtParameter[] Members(int group)
    {
        if (group != 0)
        {
            return Settings.Group(group);
        }

        return
        [
            .. Enum.GetValues<EtParameter>()
                .Where(one => one != EtParameter.DigitalInputs && Transducer.Model.Measures(one)),
        ];
    }

    private IEnumerable<(int Address, EtParameter? Parameter)> Objects(int group)
    {
        int AddressOf(EtParameter member, int place) =>
            group switch
            {
                0 => (int)member,
                1 => FirstOfGroup1 + place,
                _ => FirstOfGroup2 + place,
            };

        return Members(group).Select((member, place) => (AddressOf(member, place), (EtParameter?)member));
    }

    // A change goes out under its address in group 0, whichever group is watched (section 3.4.3).
    private void QueueChanges()
    {
        var inputs = Transducer.Inputs;
        var changedInputs = AllInputs.Where(input => RegisterWords.IsSet(inputs ^ _reportedInputs, input));
        _waiting.Add(_asdus.Inputs(EtOccasion.Spontaneous, Cause.Spontaneous, changedInputs));
        _reportedInputs = inputs;

        var changed = new List<(int, EtParameter?)>();
        foreach (var member in Members(Settings.WatchedGroup))
        {
            var value = Transducer.Relative(member);
            var quality = _asdus.QualityOf(member);
            if (
                !_reported.TryGetValue(member, out var last)
                || last.Quality != quality
                || Math.Abs(value - last.Value) > Settings.Of(EtSettings.Apertures, member)
            )
            {
                _reported[member] = (value, quality);
                changed.Add(((int)member, member));
            }
        }

        _waiting.Add(_asdus.Measurements(EtOccasion.Spontaneous, Cause.Spontaneous, changed));
    }

    private void QueueSnapshot()
    {
        var snapshot = Transducer.SnapshotNumber;
        if (snapshot is null)
        {
            return;
        }

        if (_lastSnapshot is not null && _lastSnapshot != snapshot)
        {
            _waiting.Add(_asdus.Measurements(EtOccasion.Snapshot, Cause.Periodic, Objects(group: 2)));
        }

        _lastSnapshot = snapshot;
    }
}
