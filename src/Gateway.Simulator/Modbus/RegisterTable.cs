namespace Gateway.Simulator;

/// <summary>One table of a device, in which only the addresses that were set exist. Any thread may use it.</summary>
public sealed class RegisterTable<T>(Lock gate)
    where T : struct
{
    private readonly Dictionary<int, T> _values = [];

    public T this[int address]
    {
        get => Get(address, 1)[0];
        set => Set(address, value);
    }

    /// <summary>Sets consecutive addresses at once, so that no read sees half of them.</summary>
    public void Set(int first, params ReadOnlySpan<T> values)
    {
        lock (gate)
        {
            for (var i = 0; i < values.Length; i++)
            {
                _values[first + i] = values[i];
            }
        }
    }

    public void Fill(int first, int count, T value = default) => Set(first, [.. Enumerable.Repeat(value, count)]);

    public T[] Get(int first, int count)
    {
        var values = new T[count];
        if (Read(first, values) != ModbusError.None)
        {
            throw new KeyNotFoundException($"Not all {count} addresses from {first} exist.");
        }

        return values;
    }

    public bool Contains(int first, int count = 1)
    {
        lock (gate)
        {
            return Enumerable.Range(first, count).All(_values.ContainsKey);
        }
    }

    public void Remove(int address)
    {
        lock (gate)
        {
            _values.Remove(address);
        }
    }

    internal ModbusError Read(int first, Span<T> values)
    {
        lock (gate)
        {
            for (var i = 0; i < values.Length; i++)
            {
                if (!_values.TryGetValue(first + i, out values[i]))
                {
                    return ModbusError.IllegalAddress;
                }
            }

            return ModbusError.None;
        }
    }
}
