namespace Gateway.Simulator.Iec;

/// <summary>ASDUs that wait for a poll. When it is full the oldest goes, as in a station's ring buffer.</summary>
internal sealed class AsduQueue
{
    private const int Capacity = 10000;
    private readonly Queue<byte[]> _waiting = new();

    public event Action? Added;

    public int Count => _waiting.Count;

    public void Add(params IEnumerable<byte[]> asdus)
    {
        foreach (var asdu in asdus)
        {
            if (_waiting.Count == Capacity)
            {
                _waiting.Dequeue();
            }

            _waiting.Enqueue(asdu);
            Added?.Invoke();
        }
    }

    public byte[]? Take() => _waiting.TryDequeue(out var asdu) ? asdu : null;

    public void Clear() => _waiting.Clear();
}
