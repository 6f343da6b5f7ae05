namespace Gateway.Simulation;

/// <summary>Something that happened in a run.</summary>
/// <param name="Subject">A machine, a line, or <see cref="Everything"/>.</param>
internal abstract record Entry(TimeSpan At, string Subject)
{
    public const string Everything = "*";

    public abstract string Text { get; }

    public static string Seconds(TimeSpan span) => FormattableString.Invariant($"{span.TotalSeconds:F4} s");

    public sealed override string ToString() => $"{Seconds(At), 12}  {Subject, -4} {Text}";
}

/// <summary>No two commands of a run have the same.</summary>
internal readonly record struct Write(string Tag, long Value)
{
    public bool IsStop => Tag == Tags.Mode;

    public override string ToString() => IsStop ? $"stop {Value}" : $"{Tag} = {Value}";
}

/// <summary>A tag of a machine has this value from now on.</summary>
internal sealed record Truth(TimeSpan At, string Subject, string Tag, long Value) : Entry(At, Subject)
{
    public override string Text => $"{Tag} becomes {Value}";
}

internal enum RequestKind
{
    Other,
    Poll,
    Selection,
    Write,
}

/// <summary>A frame on the wire, whether or not its machine hears it.</summary>
internal sealed record Request(TimeSpan At, string Subject, RequestKind Kind, byte[] Bytes) : Entry(At, Subject)
{
    public Write? Write { get; init; }

    /// <summary>
    /// An IEC frame with the same count bit as the one before, which a station does not act on again.
    /// </summary>
    public bool IsRepeat { get; init; }

    public override string Text => $"> {Convert.ToHexString(Bytes)} {Kind} {Write}{(IsRepeat ? " (repeat)" : "")}";
}

internal sealed record Reply(TimeSpan At, string Subject, TimeSpan EndsAt, byte[] Bytes) : Entry(At, Subject)
{
    public override string Text => $"< {Convert.ToHexString(Bytes)} until {Seconds(EndsAt)}";
}

/// <summary>An S or U frame of the gateway on an IEC 104 line.</summary>
internal sealed record ControlFrame(TimeSpan At, string Subject, byte[] Bytes) : Entry(At, Subject)
{
    public override string Text => $"> {Convert.ToHexString(Bytes)}";
}

internal sealed record Executed(TimeSpan At, string Subject, Write Write) : Entry(At, Subject)
{
    public override string Text => $"executes {Write}";
}

/// <summary>The guard gets a command for the bits of a control word that are in the mask.</summary>
internal sealed record WordAsked(TimeSpan At, string Subject, long Mask, long Bits, TimeSpan ExpiresAt)
    : Entry(At, Subject)
{
    public override string Text => $"command: {Bits:X4}h under mask {Mask:X4}h, good until {Seconds(ExpiresAt)}";
}

internal sealed record WordWritten(TimeSpan At, string Subject, long Word) : Entry(At, Subject)
{
    public override string Text => $"gets the control word {Word:X4}h";
}

internal sealed record StrangerWritten(TimeSpan At, string Subject, Write Write) : Entry(At, Subject)
{
    public override string Text => $"the stranger executes {Write}";
}

/// <summary>A machine has added a record to its log.</summary>
internal sealed record Logged(TimeSpan At, string Subject, long Number) : Entry(At, Subject)
{
    public override string Text => $"logs record {Number}";
}

/// <summary>A poll has taken a change out of a station's queue.</summary>
internal sealed record Fetched(TimeSpan At, string Subject, long Number) : Entry(At, Subject)
{
    public override string Text => $"hands over change {Number}";
}

internal enum View
{
    Table,
    Change,
    LastPublished,
}

/// <summary>The gateway offers a value as good.</summary>
internal sealed record Shown(TimeSpan At, string Subject, string Tag, long Value, View View, TimeSpan? Age)
    : Entry(At, Subject)
{
    public override string Text =>
        $"{View} shows {Tag} = {Value} as good{(Age is { } age ? $", {Seconds(age)} old" : "")}";
}

/// <summary>The guard gets a command for the machine. A repeat of an id has the same write and a new number.</summary>
/// <param name="ArrivedAt">Earlier than <see cref="Entry.At"/> if the process was paused.</param>
internal sealed record Submitted(
    TimeSpan At,
    string Subject,
    int Number,
    Write Write,
    TimeSpan ArrivedAt,
    TimeSpan ExpiresAt
) : Entry(At, Subject)
{
    public override string Text => $"command #{Number}: {Write}, good until {Seconds(ExpiresAt)}";
}

internal sealed record Answered(TimeSpan At, string Subject, int Number, string Status, string? Reason)
    : Entry(At, Subject)
{
    public override string Text => $"command #{Number} is {Status} {Reason}";
}

internal readonly record struct MessageId(string Topic, long Boot, long Seq)
{
    public override string ToString() => $"{Topic} {Boot}/{Seq}";
}

/// <summary>The consumer gets a message from the outbox.</summary>
/// <param name="Number">Of the log record or the change in it.</param>
internal sealed record Delivered(TimeSpan At, string Subject, MessageId Id, long? Number, string? EventKind)
    : Entry(At, Subject)
{
    /// <summary>Of the level, if the message has one.</summary>
    public string? Quality { get; init; }

    public override string Text => $"delivered {Id} {EventKind} {Number} {Quality}";
}

/// <summary>The SCADA gets a device's level as good.</summary>
/// <param name="AskedAt">Of the interrogation that it answers, if any.</param>
internal sealed record ScadaGot(
    TimeSpan At,
    string Subject,
    int Connection,
    long Value,
    bool IsChange,
    TimeSpan? AskedAt
) : Entry(At, Subject)
{
    public override string Text => $"SCADA connection {Connection} gets {(IsChange ? "change" : "value")} {Value}";
}

internal sealed record LogLine(TimeSpan At, string Message) : Entry(At, Everything)
{
    public override string Text => $"log: {Message}";
}

/// <summary>An exception that the gateway logged or did not catch.</summary>
internal sealed record Crash(TimeSpan At, string Error) : Entry(At, Everything)
{
    public override string Text => Error;
}
