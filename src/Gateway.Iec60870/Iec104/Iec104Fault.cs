namespace Gateway.Iec60870.Iec104;

/// <summary>Why a connection must be closed.</summary>
internal enum Iec104Fault
{
    None,

    /// <summary>See <see cref="ApduParse.Invalid"/>.</summary>
    InvalidFrame,

    /// <summary>An I frame's N(S) is not the next number.</summary>
    OutOfSequence,

    /// <summary>N(R) goes back, or acknowledges a frame that was never sent.</summary>
    WrongAcknowledgement,

    /// <summary>t1 has run out for an I frame.</summary>
    NotAcknowledged,

    /// <summary>t1 has run out for STARTDT or STOPDT.</summary>
    NotConfirmed,

    /// <summary>t1 has run out for TESTFR.</summary>
    TestNotConfirmed,
}
