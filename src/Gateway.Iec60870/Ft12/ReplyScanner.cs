using Gateway.Serial;

namespace Gateway.Iec60870.Ft12;

/// <summary>Finds one station's answer to <see cref="Request"/> among noise and other frames.</summary>
internal sealed class ReplyScanner(int address, int addressSize) : IReplyScanner
{
    public PrimaryFunction Request { get; set; }

    /// <summary>A frame has come that only the station of a balanced link, or another master, would send.</summary>
    public bool HasHeardRequest { get; set; }

    public int LongestReply => IsPoll ? Ft12Frame.MaxLength : Ft12Frame.FixedLength(addressSize);

    private bool IsPoll => Request is PrimaryFunction.RequestClass1 or PrimaryFunction.RequestClass2;

    public Scan Scan(ReadOnlySpan<byte> received)
    {
        var found = Serial.Scan.Nothing;
        for (var at = 0; at < received.Length; at++)
        {
            var rest = received[at..];
            switch (Ft12Frame.Parse(rest, addressSize, out var frame))
            {
                case Ft12Parse.NeedMore:
                    var expected = Ft12Frame.DeclaredLength(rest) ?? Ft12Frame.FixedLength(addressSize);
                    return Serial.Scan.Lacks(Math.Max(0, expected - rest.Length));

                // E5 has no checksum, so among other bytes it is more likely a piece of a damaged frame.
                case Ft12Parse.Frame when frame.IsSingleCharacter:
                    var standsAlone = Ft12Frame.IsIdleNoise(received[..at]) && Ft12Frame.IsIdleNoise(rest[1..]);
                    if (standsAlone && Request != PrimaryFunction.RequestStatus)
                    {
                        return Serial.Scan.Frame(at, 1);
                    }

                    break;
                case Ft12Parse.Frame when Answers(frame):
                    return Serial.Scan.Frame(at, frame.Length);
                case Ft12Parse.Frame:
                    HasHeardRequest |= IsRequestOfStation(frame);
                    found = Serial.Scan.WrongFrame;
                    at += frame.Length - 1;
                    break;

                // Data inside a damaged frame must not be taken for a frame of its own.
                case Ft12Parse.Invalid:
                    var damagedLength = Ft12Frame.DeclaredLength(rest);
                    if (damagedLength is not null)
                    {
                        found = Serial.Scan.Corrupt;
                        at += damagedLength.Value - 1;
                    }

                    break;
            }
        }

        return found;
    }

    // One with the function that we have just sent may be an echo.
    private bool IsRequestOfStation(Ft12Frame frame) =>
        frame.IsPrimary && frame.Function != (int)Request && frame.Function < (int)PrimaryFunction.RequestClass1;

    private bool Answers(Ft12Frame frame)
    {
        var isOfStation = addressSize == 0 || frame.Address == address;
        return !frame.IsPrimary && isOfStation && FitsRequest(frame);
    }

    private bool FitsRequest(Ft12Frame frame) =>
        (SecondaryFunction)frame.Function switch
        {
            SecondaryFunction.Data => IsPoll && !frame.Asdu.IsEmpty,
            SecondaryFunction.NoData => IsPoll,
            SecondaryFunction.Status => Request == PrimaryFunction.RequestStatus,
            SecondaryFunction.Ack => Request != PrimaryFunction.RequestStatus,
            SecondaryFunction.Busy or SecondaryFunction.NotFunctioning or SecondaryFunction.NotImplemented => true,
            _ => false,
        };
}
