using Gateway.Model;

namespace Gateway.Engine.Delivery;

/// <summary>
/// At the size cap, kinds are dropped in this order. Each kind has its own queue, so a backlog of data holds up no
/// event or result.
/// </summary>
public enum MessageKind
{
    Data,
    Result,
    Event,
}

/// <summary>One tag of a data message, as it was when it was read.</summary>
public readonly record struct StoredTag(string Name, string? Unit, Reading Reading)
{
    /// <summary>Stored only for an IEC object that the profile does not name.</summary>
    public TagType? Type { get; init; }
}

/// <summary>A record on its way out. Each way out encodes it in its own form.</summary>
public sealed class Message
{
    private readonly bool _isJson;

    /// <param name="payload">Finished JSON, which is how version 1 of the outbox kept every message.</param>
    public Message(MessageKind kind, string device, DateTimeOffset time, byte[] payload)
        : this(kind, device, time, payload, isJson: true) { }

    private Message(MessageKind kind, string device, DateTimeOffset time, byte[] bytes, bool isJson)
    {
        Kind = kind;
        Device = device;
        Time = time;
        Bytes = bytes;
        _isJson = isJson;
    }

    public MessageKind Kind { get; }

    public string Device { get; }

    public DateTimeOffset Time { get; }

    /// <summary>The message as JSON, encoded anew at each call. Empty if the record is damaged.</summary>
    public ReadOnlyMemory<byte> Payload => _isJson ? Bytes : RecordJson.Encode(this);

    /// <summary>What it takes in the store.</summary>
    public int StoredBytes => Bytes.Length;

    /// <summary>
    /// Its place among those of its kind: from 1 in this run, and 0 or less for what earlier runs left.
    /// </summary>
    public long Id { get; internal set; }

    internal byte[] Bytes { get; }

    internal bool IsFromDisk { get; set; }

    /// <summary>The timestamp at which it joined the outbox.</summary>
    internal long QueuedAt { get; set; }

    /// <summary>False if the disk has damaged a record so that it has no meaning.</summary>
    public bool IsReadable() => _isJson || !IsFromDisk || RecordReader.IsSound(Bytes, Kind);

    /// <summary>The tags of a data message. There are none in another kind, or in a damaged record.</summary>
    public List<StoredTag> ReadTags()
    {
        if (Kind != MessageKind.Data)
        {
            return [];
        }

        return _isJson ? Version1Tags.Read(Bytes) : RecordReader.ReadTags(Bytes);
    }

    /// <param name="record">Of either version. Its first byte tells which.</param>
    internal static Message FromRecord(MessageKind kind, string device, DateTimeOffset time, byte[] record) =>
        new(kind, device, time, record, isJson: record is not [RecordFormat.Version, ..]);
}
