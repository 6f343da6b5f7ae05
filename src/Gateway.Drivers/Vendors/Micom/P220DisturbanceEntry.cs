namespace Gateway.Drivers.Micom;

/// <summary>
/// One disturbance record as F55 lists it. The manual does not say how records are numbered, or which page shows which.
/// </summary>
/// <param name="words">Number, time and cause.</param>
/// <param name="position">In the list, where the oldest is 0.</param>
internal sealed class P220DisturbanceEntry(ushort[] words, int position)
{
    public const int Capacity = 5;

    // The index frame has the time of a record's end, and the list may have that of its trigger.
    private static readonly TimeSpan LongestRecord = TimeSpan.FromSeconds(10);

    public string Key { get; } = StoredRecords.KeyOf(words);

    public int Number => words[0];

    /// <summary>The five selection pages, from 0, the likeliest first.</summary>
    public IEnumerable<int> Places
    {
        get
        {
            var byNumber = (Number + Capacity - 1) % Capacity;
            int[] places = [byNumber, position, .. Enumerable.Range(0, Capacity)];
            return places.Distinct();
        }
    }

    /// <summary>The keys that it may have had in a relay that numbers its records by their age.</summary>
    public IEnumerable<string> KeysUnderOtherNumbers =>
        Enumerable.Range(0, Capacity + 1).Select(number => StoredRecords.KeyOf([(ushort)number, .. words.AsSpan(1)]));

    public bool Describes(P220Recording recording)
    {
        var apart = P220Time.Decode(recording.End) - P220Time.Decode(words.AsSpan(1, P220Time.Words));
        return recording.Number == Number && apart.Duration() <= LongestRecord;
    }
}
