namespace Gateway.Simulator;

/// <summary>A device of plain registers and coils. An address that was never set is exception 02.</summary>
public class TableDevice : ModbusDevice
{
    private readonly Queue<(DateTimeOffset Due, Action Apply)> _delayedWrites = new();

    public TableDevice(int address, TimeProvider time)
        : base(address, time)
    {
        Coils = new(Gate);
        Discrete = new(Gate);
        Holding = new(Gate);
        Input = new(Gate);
    }

    public RegisterTable<bool> Coils { get; }

    public RegisterTable<bool> Discrete { get; }

    public RegisterTable<ushort> Holding { get; }

    public RegisterTable<ushort> Input { get; }

    /// <summary>The functions that it has. [3, 16] makes a device that refuses function 6.</summary>
    public IReadOnlyCollection<int> Functions { get; set; } = [1, 2, 3, 4, 5, 6, 15, 16];

    public int MaxRead { get; set; } = 125;

    /// <summary>Runs before a write is stored. Anything but <see cref="ModbusError.None"/> refuses it.</summary>
    public Func<HeardWrite, ModbusError>? BeforeWrite { get; set; }

    /// <summary>Runs after a write is stored and before the reply, and may change the tables.</summary>
    public Action<HeardWrite>? AfterWrite { get; set; }

    /// <summary>How long after its reply a written value shows.</summary>
    public TimeSpan WriteDelay { get; set; }

    protected override int LargestRead => MaxRead;

    protected override void CatchUp()
    {
        while (_delayedWrites.TryPeek(out var write) && write.Due <= Time.GetUtcNow())
        {
            _delayedWrites.Dequeue().Apply();
        }
    }

    protected override bool Supports(int function) => Functions.Contains(function);

    protected override ModbusError ReadBits(int function, int address, Span<bool> values) =>
        (function == ModbusFunction.ReadCoils ? Coils : Discrete).Read(address, values);

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values) =>
        (function == ModbusFunction.ReadHoldingRegisters ? Holding : Input).Read(address, values);

    protected override ModbusError WriteCoils(int function, int address, ReadOnlySpan<bool> values) =>
        Store(
            Coils,
            values,
            new HeardWrite(function, address, Array.ConvertAll(values.ToArray(), Convert.ToUInt16), Time.GetUtcNow())
        );

    protected override ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values) =>
        Store(Holding, values, new HeardWrite(function, address, values.ToArray(), Time.GetUtcNow()));

    private ModbusError Store<T>(RegisterTable<T> table, ReadOnlySpan<T> values, HeardWrite write)
        where T : struct
    {
        if (!table.Contains(write.Address, values.Length))
        {
            return ModbusError.IllegalAddress;
        }

        var error = BeforeWrite?.Invoke(write) ?? ModbusError.None;
        if (error != ModbusError.None)
        {
            return error;
        }

        if (WriteDelay > TimeSpan.Zero)
        {
            var kept = values.ToArray();
            _delayedWrites.Enqueue((Time.GetUtcNow() + WriteDelay, () => table.Set(write.Address, kept)));
        }
        else
        {
            table.Set(write.Address, values);
            AfterWrite?.Invoke(write);
        }

        return ModbusError.None;
    }
}
