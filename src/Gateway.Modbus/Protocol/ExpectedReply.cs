namespace Gateway.Modbus;

/// <summary>
/// All that a reply says about its request. On a serial line, the replies to two requests with equal expectations
/// cannot be told apart.
/// </summary>
/// <param name="Size">A read's byte count, or the count of a write of several.</param>
/// <param name="Rule">For a function that is not a standard read or write.</param>
internal readonly record struct ExpectedReply(byte Unit, FunctionCode Function, int Address, int Size, ReplyRule? Rule)
{
    public int LongestPdu => Math.Max(Pdu.LongExceptionLength, LongestNormalPdu);

    /// <summary>Where the part of a normal reply begins that <see cref="ModbusResult.Data"/> holds.</summary>
    public int DataOffset
    {
        get
        {
            if (Rule is not null)
            {
                return Pdu.FunctionLength;
            }

            return Function.IsRead() ? Pdu.ReadDataOffset : Pdu.CountOffset;
        }
    }

    public int LongestNormalPdu
    {
        get
        {
            if (Rule is not null)
            {
                return Rule.Longest;
            }

            return Function.IsRead() ? Pdu.ReadDataOffset + Size : Pdu.HeaderLength;
        }
    }

    public static ExpectedReply To(byte unit, ReadOnlySpan<byte> request, ReplyRule? rule = null)
    {
        var function = (FunctionCode)request[0];
        var expected = new ExpectedReply(unit, function, Address: 0, Size: 0, rule);
        if (rule is not null)
        {
            return expected;
        }

        if (function.IsRead())
        {
            return expected with { Size = function.DataLength(Pdu.CountOrValue(request)) };
        }

        if (function.IsSingleWrite())
        {
            return expected with { Address = Pdu.Address(request) };
        }

        return expected with
        {
            Address = Pdu.Address(request),
            Size = Pdu.CountOrValue(request),
        };
    }

    public bool IsLike(in ExpectedReply other) => this with { Rule = other.Rule } == other;

    public bool IsException(byte function) => function == ((byte)Function | Pdu.ExceptionFlag);

    /// <summary>Whether a whole PDU is the normal reply, or an exception to the request.</summary>
    public bool IsAnsweredBy(ReadOnlySpan<byte> pdu)
    {
        if (IsException(pdu[0]))
        {
            return pdu.Length is Pdu.ExceptionLength or Pdu.LongExceptionLength;
        }

        return Length(pdu) == pdu.Length;
    }

    /// <returns>
    /// The length of the normal reply that starts with these bytes, as far as they tell; 0 if it cannot start so.
    /// </returns>
    public int Length(ReadOnlySpan<byte> pdu)
    {
        if (pdu[0] != (byte)Function)
        {
            return 0;
        }

        if (Rule is not null)
        {
            var length = Rule.Length(pdu);
            return length <= Rule.Longest ? length : 0;
        }

        return FitsSoFar(pdu) ? LongestNormalPdu : 0;
    }

    private bool FitsSoFar(ReadOnlySpan<byte> pdu)
    {
        if (Function.IsRead())
        {
            return pdu.Length < Pdu.ReadDataOffset || pdu[Pdu.ReadByteCountOffset] == Size;
        }

        var addressFits = pdu.Length < Pdu.CountOffset || Pdu.Address(pdu) == Address;
        var countFits = Size == 0 || pdu.Length < Pdu.HeaderLength || Pdu.CountOrValue(pdu) == Size;
        return addressFits && countFits;
    }
}
