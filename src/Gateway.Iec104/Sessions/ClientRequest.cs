using System.Buffers.Binary;
using Gateway.Iec60870;
using Gateway.Iec60870.Iec101;

namespace Gateway.Iec104;

/// <summary>An ASDU from a client. Every answer to it mirrors it.</summary>
/// <param name="bytes">At least a header.</param>
/// <param name="arrivedAt">The earliest timestamp at which its first byte can have arrived.</param>
internal sealed class ClientRequest(byte[] bytes, long arrivedAt)
{
    public const int BroadcastAddress = 0xFFFF;
    private const int CountIndex = 1;
    private const int CauseIndex = 2;
    private const int OriginatorIndex = 3;
    private const int CommonAddressIndex = 4;
    private const int ElementIndex = AsduHeader.Length + AsduHeader.IoaLength;
    private const int CountMask = 0x7F;
    private const int CauseMask = 0x3F;
    private const int NegativeBit = 0x40;
    private const int TestBit = 0x80;

    public ReadOnlyMemory<byte> Bytes => bytes;

    public long ArrivedAt => arrivedAt;

    public AsduType Type => (AsduType)bytes[0];

    /// <summary>With the P/N bit it is none of the causes, since only an answer can be negative.</summary>
    public Cause Cause => (Cause)(bytes[CauseIndex] & (CauseMask | NegativeBit));

    public bool IsTest => (bytes[CauseIndex] & TestBit) != 0;

    public byte Originator => bytes[OriginatorIndex];

    public int CommonAddress => BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(CommonAddressIndex));

    /// <summary>Only for a request that <see cref="HasOneObject"/>.</summary>
    public int Ioa => LittleEndian.Read(bytes.AsSpan(AsduHeader.Length, AsduHeader.IoaLength));

    /// <summary>What follows the object's address. Only for a request that <see cref="HasOneObject"/>.</summary>
    public ReadOnlySpan<byte> Element => bytes.AsSpan(ElementIndex);

    public bool HasOneObject(int elementLength) =>
        (bytes[CountIndex] & CountMask) == 1 && bytes.Length == ElementIndex + elementLength;

    /// <summary>The same request, as if it had been sent to one station.</summary>
    public ClientRequest For(int commonAddress)
    {
        byte[] copy = [.. bytes];
        BinaryPrimitives.WriteUInt16LittleEndian(copy.AsSpan(CommonAddressIndex), (ushort)commonAddress);
        return new ClientRequest(copy, arrivedAt);
    }

    public byte[] Positive(Cause cause) => Answer(cause, isPositive: true);

    public byte[] Negative(Cause cause) => Answer(cause, isPositive: false);

    public byte[] Answer(Cause cause, bool isPositive)
    {
        byte[] answer = [.. bytes];
        answer[CauseIndex] = (byte)((int)cause | (bytes[CauseIndex] & TestBit));
        if (!isPositive)
        {
            answer[CauseIndex] |= NegativeBit;
        }

        return answer;
    }

    /// <summary>The negative confirmation of an activation or a deactivation.</summary>
    public byte[] Refusal() =>
        Negative(Cause == Cause.Deactivation ? Cause.DeactivationConfirmation : Cause.Confirmation);
}
