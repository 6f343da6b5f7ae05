namespace Gateway.Engine.Delivery;

/// <summary>
/// The stored form of a message. Version 1 is finished JSON, so it starts with a brace. Version 2 is:
/// <code>
/// record = 2, gateway: text, boot: number, seq: number, body
/// body   = for data, any number of tags; for an event or a result, its own members as a JSON object
/// tag    = flags: byte, name: text, [unit: text], [value], [reason: text], [sourceTime: number of UTC ticks],
///          [qualityFlags: byte], [type: byte]
/// </code>
/// A number has seven bits to a byte, lowest first. A text is its length and its UTF-8. A whole value is a zigzag
/// number, and any other number is a little-endian double. Kind, device and time are columns of the row.
/// </summary>
internal static class RecordFormat
{
    public const byte Version = 2;

    /// <summary>The low bits of a tag's flags are its <see cref="StoredValue"/>.</summary>
    public const int ValueMask = 0x07;
    public const int HasUnit = 0x08;

    /// <summary>The tag is not good: uncertain if it has a value, and bad if it has none.</summary>
    public const int HasReason = 0x10;
    public const int HasSourceTime = 0x20;
    public const int HasQualityFlags = 0x40;

    /// <summary>
    /// The tag is an IEC object that no profile names, so nothing else tells its type after a restart.
    /// </summary>
    public const int HasType = 0x80;

    /// <summary>Each byte of a number holds this many of its bits. Its top bit says that more bytes follow.</summary>
    public const int BitsPerDigit = 7;
    public const int DigitMask = 0x7F;
    public const int MoreDigits = 0x80;
}

/// <summary>These numbers are on users' disks, so they never change.</summary>
internal enum StoredValue
{
    Null = 0,
    False = 1,
    True = 2,
    Integer = 3,
    Unsigned = 4,
    Number = 5,
    Text = 6,
}
