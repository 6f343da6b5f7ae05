using System.Buffers.Binary;

namespace Gateway.Iec60870.Iec104;

internal enum ApduFormat
{
    /// <summary>I: carries an ASDU, and acknowledges the peer's.</summary>
    Information,

    /// <summary>S: only acknowledges.</summary>
    Supervisory,

    /// <summary>U: starts, stops or tests the connection.</summary>
    Unnumbered,
}

/// <summary>The function of a U frame. Each value is the frame's first control byte.</summary>
internal enum ControlFunction : byte
{
    None = 0,
    StartActivation = 0x07,
    StartConfirmation = 0x0B,
    StopActivation = 0x13,
    StopConfirmation = 0x23,
    TestActivation = 0x43,
    TestConfirmation = 0x83,
}

internal enum ApduParse
{
    Valid,
    NeedMore,

    /// <summary>The stream has no checksum by which to find the next frame, so the connection must be closed.</summary>
    Invalid,
}

/// <summary>One frame of IEC 60870-5-104: a start byte, a length, four control bytes and perhaps an ASDU.</summary>
internal readonly struct Apdu
{
    public const int HeaderLength = PrefixLength + ControlLength;
    public const int MaxLength = 255;
    public const int MaxAsduLength = MaxLength - HeaderLength;

    /// <summary>Sequence numbers have 15 bits, and wrap to 0 here.</summary>
    public const int SequenceModulus = 32768;

    private const byte StartByte = 0x68;
    private const int PrefixLength = 2;
    private const int ControlLength = 4;
    private const int SupervisoryMark = 0x01;

    public ApduFormat Format { get; private init; }

    /// <summary>N(S) of an I frame.</summary>
    public int SendSequence { get; private init; }

    /// <summary>N(R) of an I or S frame: the number of the I frame that its sender expects next.</summary>
    public int ReceiveSequence { get; private init; }

    public ControlFunction Function { get; private init; }

    /// <summary>A view of the parsed bytes. Only an I frame has one.</summary>
    public ReadOnlyMemory<byte> Asdu { get; private init; }

    /// <summary>The length of the whole frame.</summary>
    public int Length => HeaderLength + Asdu.Length;

    /// <summary>Reads the frame with which <paramref name="bytes"/> begin. More may follow it.</summary>
    public static ApduParse Parse(ReadOnlyMemory<byte> bytes, out Apdu apdu)
    {
        apdu = default;
        var span = bytes.Span;
        if (!span.IsEmpty && span[0] != StartByte)
        {
            return ApduParse.Invalid;
        }

        if (span.Length < PrefixLength)
        {
            return ApduParse.NeedMore;
        }

        var length = PrefixLength + span[1];
        if (length is < HeaderLength or > MaxLength)
        {
            return ApduParse.Invalid;
        }

        if (span.Length < length)
        {
            return ApduParse.NeedMore;
        }

        var isValid = TryDecode(span[PrefixLength..HeaderLength], bytes[HeaderLength..length], out apdu);
        return isValid ? ApduParse.Valid : ApduParse.Invalid;
    }

    /// <returns>The frame's length.</returns>
    public static int WriteInformation(Span<byte> frame, int sendSequence, int receiveSequence, ReadOnlySpan<byte> asdu)
    {
        ArgumentOutOfRangeException.ThrowIfZero(asdu.Length, nameof(asdu));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(asdu.Length, MaxAsduLength, nameof(asdu));
        asdu.CopyTo(frame[HeaderLength..]);
        return WriteHeader(frame, EncodeSequence(sendSequence), EncodeSequence(receiveSequence), asdu.Length);
    }

    /// <returns>The frame's length.</returns>
    public static int WriteSupervisory(Span<byte> frame, int receiveSequence) =>
        WriteHeader(frame, SupervisoryMark, EncodeSequence(receiveSequence), asduLength: 0);

    /// <returns>The frame's length.</returns>
    public static int WriteUnnumbered(Span<byte> frame, ControlFunction function) =>
        WriteHeader(frame, (int)function, 0, asduLength: 0);

    private static bool TryDecode(ReadOnlySpan<byte> control, ReadOnlyMemory<byte> asdu, out Apdu apdu)
    {
        apdu = default;
        int firstWord = BinaryPrimitives.ReadUInt16LittleEndian(control);
        int secondWord = BinaryPrimitives.ReadUInt16LittleEndian(control[2..]);
        if (!int.IsEvenInteger(secondWord))
        {
            return false;
        }

        if (int.IsEvenInteger(firstWord))
        {
            apdu = new Apdu
            {
                Format = ApduFormat.Information,
                SendSequence = firstWord >> 1,
                ReceiveSequence = secondWord >> 1,
                Asdu = asdu,
            };
            return !asdu.IsEmpty;
        }

        if (firstWord == SupervisoryMark)
        {
            apdu = new Apdu { Format = ApduFormat.Supervisory, ReceiveSequence = secondWord >> 1 };
            return asdu.IsEmpty;
        }

        apdu = new Apdu { Format = ApduFormat.Unnumbered, Function = (ControlFunction)control[0] };
        return asdu.IsEmpty && control[1] == 0 && secondWord == 0 && IsKnown(apdu.Function);
    }

    private static bool IsKnown(ControlFunction function) =>
        function
            is ControlFunction.StartActivation
                or ControlFunction.StartConfirmation
                or ControlFunction.StopActivation
                or ControlFunction.StopConfirmation
                or ControlFunction.TestActivation
                or ControlFunction.TestConfirmation;

    private static int EncodeSequence(int sequence)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)sequence, (uint)SequenceModulus, nameof(sequence));
        return sequence << 1;
    }

    private static int WriteHeader(Span<byte> frame, int firstWord, int secondWord, int asduLength)
    {
        frame[0] = StartByte;
        frame[1] = (byte)(ControlLength + asduLength);
        BinaryPrimitives.WriteUInt16LittleEndian(frame[PrefixLength..], (ushort)firstWord);
        BinaryPrimitives.WriteUInt16LittleEndian(frame[(PrefixLength + 2)..], (ushort)secondWord);
        return HeaderLength + asduLength;
    }
}
