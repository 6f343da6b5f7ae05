namespace Gateway.Simulator;

/// <summary>A Modbus slave. It frames, checks and logs requests; a derived class supplies the registers.</summary>
public abstract class ModbusDevice(int address, TimeProvider time) : IStation
{
    private const int Broadcast = 0;
    private const int MostBitsInRead = 2000;
    private const int AddressSpaceSize = 0x10000;
    private readonly RecentLog<HeardWrite> _writes = new(100_000);
    private readonly RecentLog<HeardRequest> _requests = new(10_000);
    private int _busyAnswers;

    public int Address { get; protected set; } = address;

    /// <summary>RTU or ASCII.</summary>
    public Framing Framing { get; set; } = Framing.ModbusRtu;

    public ModbusQuirks Quirks { get; } = new();

    /// <summary>The last 100,000 writes heard, refused ones too.</summary>
    public IReadOnlyList<HeardWrite> Writes => _writes.Snapshot();

    /// <summary>The last 10,000 requests heard, of any function.</summary>
    public IReadOnlyList<HeardRequest> Requests => _requests.Snapshot();

    protected TimeProvider Time { get; } = time;

    /// <summary>Held while a request is handled. Take it in whatever another thread may call.</summary>
    protected Lock Gate { get; } = new();

    /// <summary>The most registers in one read. More is exception 03.</summary>
    protected virtual int LargestRead => 125;

    public void ClearLogs()
    {
        _writes.Clear();
        _requests.Clear();
    }

    /// <summary>Refuses the next requests with exception 06.</summary>
    public void AnswerBusy(int times)
    {
        lock (Gate)
        {
            _busyAnswers = times;
        }
    }

    public byte[]? Answer(ReadOnlySpan<byte> frame) => Answer(frame, busy: false);

    /// <summary>Handles a request that has no framing.</summary>
    /// <returns>The reply's PDU, or null for silence.</returns>
    public byte[]? Process(ReadOnlySpan<byte> pdu) => Process(pdu, busy: false);

    internal byte[]? Answer(ReadOnlySpan<byte> frame, bool busy)
    {
        if (ModbusFrames.Unwrap(Framing, frame) is not [var unit, .. var pdu])
        {
            return null;
        }

        var isAddressed = unit == Address || unit == Broadcast;
        var isMissed = Quirks.Misses(isAddressed, Time.GetUtcNow());
        if (isMissed || !isAddressed)
        {
            return null;
        }

        if (unit == Broadcast)
        {
            // A broadcast may only write, and nobody answers it.
            if (ModbusFunction.IsWrite(pdu[0]))
            {
                Process(pdu, busy);
            }

            return null;
        }

        var reply = Process(pdu, busy);
        return reply is null ? null : ModbusFrames.Wrap(Framing, Quirks.Distort(unit, reply));
    }

    /// <summary>
    /// Brings a device that changes with time up to the present. It runs before each request and each handle.
    /// </summary>
    protected virtual void CatchUp() { }

    /// <summary>Runs a handle, from any thread, on the device as it is now.</summary>
    protected T With<T>(Func<T> handle)
    {
        lock (Gate)
        {
            CatchUp();
            return handle();
        }
    }

    protected void With(Action handle)
    {
        lock (Gate)
        {
            CatchUp();
            handle();
        }
    }

    /// <summary>Whether the device has a function. Any other is exception 01.</summary>
    protected abstract bool Supports(int function);

    /// <summary>Answers a supported function. Override it for a vendor's own, and pass the rest on.</summary>
    protected virtual byte[]? Handle(ReadOnlySpan<byte> pdu)
    {
        var function = pdu[0];
        if (ModbusFunction.IsRead(function))
        {
            return Read(pdu);
        }

        return ModbusFunction.IsWrite(function) ? Write(pdu) : Refuse(function, ModbusError.IllegalFunction);
    }

    protected virtual byte[] Refuse(int function, ModbusError code) =>
        [(byte)(function | ModbusFunction.ExceptionFlag), (byte)code];

    protected virtual ModbusError ReadBits(int function, int address, Span<bool> values) => ModbusError.IllegalAddress;

    protected virtual ModbusError ReadRegisters(int function, int address, Span<ushort> values) =>
        ModbusError.IllegalAddress;

    protected virtual ModbusError WriteCoils(int function, int address, ReadOnlySpan<bool> values) =>
        ModbusError.IllegalAddress;

    protected virtual ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values) =>
        ModbusError.IllegalAddress;

    private byte[]? Process(ReadOnlySpan<byte> pdu, bool busy)
    {
        lock (Gate)
        {
            var function = pdu[0];
            var now = Time.GetUtcNow();
            _requests.Add(new HeardRequest(function, PduFields.Address(pdu), PduFields.Count(pdu), now));
            if (ModbusFunction.IsWrite(function))
            {
                _writes.Add(new HeardWrite(function, PduFields.Address(pdu), PduFields.WrittenValues(pdu) ?? [], now));
            }

            if (busy || _busyAnswers > 0)
            {
                _busyAnswers = Math.Max(0, _busyAnswers - 1);
                return Refuse(function, ModbusError.Busy);
            }

            CatchUp();
            if (Quirks.Ignores(pdu))
            {
                return null;
            }

            if (Quirks.RefusalOf(pdu) is { } refusal)
            {
                return Refuse(function, refusal);
            }

            return Supports(function) ? Handle(pdu) : Refuse(function, ModbusError.IllegalFunction);
        }
    }

    private byte[] Read(ReadOnlySpan<byte> pdu)
    {
        var function = pdu[0];
        var first = PduFields.Address(pdu);
        var count = PduFields.Count(pdu);
        var isBits = function is ModbusFunction.ReadCoils or ModbusFunction.ReadDiscreteInputs;
        var most = isBits ? MostBitsInRead : LargestRead;
        if (pdu.Length != PduFields.HeaderLength || count == 0 || count > most)
        {
            return Refuse(function, ModbusError.IllegalValue);
        }

        if (first + count > AddressSpaceSize)
        {
            return Refuse(function, ModbusError.IllegalAddress);
        }

        ModbusError error;
        byte[] data;
        if (isBits)
        {
            var bits = new bool[count];
            error = ReadBits(function, first, bits);
            data = PduFields.Bytes(bits);
        }
        else
        {
            var words = new ushort[count];
            error = ReadRegisters(function, first, words);
            data = PduFields.Bytes(words);
        }

        return error == ModbusError.None ? [function, (byte)data.Length, .. data] : Refuse(function, error);
    }

    private byte[] Write(ReadOnlySpan<byte> pdu)
    {
        var function = pdu[0];
        var error = Store(function, PduFields.Address(pdu), PduFields.WrittenValues(pdu));
        return error == ModbusError.None ? pdu[..PduFields.HeaderLength].ToArray() : Refuse(function, error);
    }

    private ModbusError Store(int function, int first, ushort[]? values)
    {
        if (values is null)
        {
            return ModbusError.IllegalValue;
        }

        if (first + values.Length > AddressSpaceSize)
        {
            return ModbusError.IllegalAddress;
        }

        if (function is ModbusFunction.WriteCoil or ModbusFunction.WriteCoils)
        {
            return WriteCoils(function, first, Array.ConvertAll(values, value => value != 0));
        }

        return WriteRegisters(function, first, values);
    }
}
