namespace Gateway.Simulator.P220;

/// <summary>
/// Pages 0 to 3 of the relay, with a motor behind the measurements (section 1.8.2 of the manual). Thread-safe.
/// </summary>
public sealed class P220Memory
{
    public const int ActiveGroup = 0x000D;
    public const int SelfTest = 0x000F;
    public const int Inputs = 0x0010;
    public const int Outputs = 0x0013;
    public const int CurrentA = 0x0030;
    public const int CurrentN = 0x0036;
    public const int NegativeSequence = 0x0038;
    public const int PositiveSequence = 0x003A;
    public const int Frequency = 0x003E;
    public const int Load = 0x0050;
    public const int ThermalState = 0x0051;
    public const int FirstTemperature = 0x0054;

    internal const int InputFunctions = 0x0011;
    internal const int StartStatus = 0x001C;
    internal const int DisturbanceCount = 0x001E;

    private const int Nameplate = 0x0000;
    private const int SoftwareVersion = 0x0005;
    private const int StartStatistics = 0x005C;
    private const int FirstPageLength = 0xA0;
    private const int WatchdogRelayBit = 5;

    // Where the breaker's position shows: in the inputs, their functions, and the start status.
    private const int BreakerInputBit = 0;
    private const int BreakerFunctionBit = 3;
    private const int RunningBit = 14;

    private readonly TimeProvider _time;
    private readonly long _started;
    private readonly Lock _gate;
    private readonly HashSet<int> _held = [];

    internal P220Memory(int address, TimeProvider time, Lock gate)
    {
        _time = time;
        _started = time.GetTimestamp();
        _gate = gate;
        Registers = new RegisterTable<ushort>(gate);
        P220Settings.Load(Registers);
        Registers.Fill(0, FirstPageLength);
        Registers.Set(Nameplate, RegisterWords.Text("  P220ALST", 5));

        // Version 4.D.
        Registers[SoftwareVersion] = 43;
        Registers[ActiveGroup] = 1;
        Registers[Outputs] = 1 << WatchdogRelayBit;
        Registers.Set(StartStatistics, 3, 0, 43200, 0, 4, 12, 0, 1520);
        Registers[P220Settings.Address] = (ushort)address;
        Registers.Set(P220Settings.PhaseTransformer, 100, 5, 50, 1);
        SetBreaker(closed: true);
    }

    internal event Action? Changed;

    /// <summary>When false, the motor's load stays as it was at the start.</summary>
    public bool Drifts { get; set; } = true;

    /// <summary>The order of format F3, which the manual does not state. Set it before any value.</summary>
    public bool HighWordFirst { get; set; }

    public bool BreakerClosed => RegisterWords.IsSet(Registers[Inputs], BreakerInputBit);

    internal RegisterTable<ushort> Registers { get; }

    /// <summary>Any word. One that is set here no longer follows the motor, and no range applies.</summary>
    public int this[int address]
    {
        get
        {
            lock (_gate)
            {
                Measure();
                return Registers[address];
            }
        }
        set
        {
            lock (_gate)
            {
                _held.Add(address);
                Registers[address] = (ushort)value;
                Changed?.Invoke();
            }
        }
    }

    /// <summary>Sets two words of format F3, such as a current in hundredths of an ampere.</summary>
    public void SetLong(int address, uint value)
    {
        lock (_gate)
        {
            var words = Words(value);
            this[address] = words[0];
            this[address + 1] = words[1];
        }
    }

    public uint GetLong(int address)
    {
        lock (_gate)
        {
            var first = (uint)this[address];
            var second = (uint)this[address + 1];
            return HighWordFirst ? (first << 16) | second : (second << 16) | first;
        }
    }

    internal ushort[] Words(uint value) =>
        HighWordFirst ? RegisterWords.HighFirst(value) : RegisterWords.LowFirst(value);

    internal void SetBreaker(bool closed)
    {
        void Follow(int address, int bit) =>
            Registers[address] = RegisterWords.WithBit(Registers[address], bit, closed);
        Follow(Inputs, BreakerInputBit);
        Follow(InputFunctions, BreakerFunctionBit);
        Follow(StartStatus, RunningBit);
        Changed?.Invoke();
    }

    internal void Increment(int address) => Registers[address]++;

    /// <summary>Brings the measurements up to now.</summary>
    internal void Measure()
    {
        var wave = Drifts ? Math.Sin(_time.GetElapsedTime(_started).TotalSeconds / 7) : 0;
        var running = BreakerClosed ? 1 : 0;
        var load = running * (0.72 + (0.05 * wave));
        var primary = Registers[P220Settings.PhaseTransformer];
        ushort[] Amperes(double share) => Words((uint)Math.Round(100 * primary * share));

        Put(
            CurrentA,
            [
                .. Amperes(load),
                .. Amperes(load * 1.01),
                .. Amperes(load * 0.99),
                .. Amperes(load * 0.003),
                .. Amperes(load * 0.006),
                .. Amperes(load),
                .. Amperes(load * 0.001),
                (ushort)((100 * Registers[P220Settings.Frequency]) + Math.Round(3 * wave)),
                .. Amperes(0.78),
            ]
        );
        Put(Load, [(ushort)Math.Round(100 * load), (ushort)Math.Round(100 * load * load)]);
        Put(
            FirstTemperature,
            [.. Enumerable.Range(0, 6).Select(sensor => (ushort)Math.Round(200 + (10 * sensor) + (600 * load)))]
        );
    }

    private void Put(int first, ushort[] words)
    {
        for (var i = 0; i < words.Length; i++)
        {
            if (!_held.Contains(first + i))
            {
                Registers[first + i] = words[i];
            }
        }
    }
}
