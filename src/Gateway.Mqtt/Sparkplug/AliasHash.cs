using System.Buffers.Binary;
using System.Numerics;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// The first 64 bits of SHA-256 (FIPS 180-4), from which aliases are made. It protects nothing. It is computed here
/// because the framework's would load OpenSSL, a tenth of the service's memory, on a site that has no other use for it.
/// </summary>
internal static class AliasHash
{
    private const int BlockBytes = 64;
    private const int BlockWords = 16;
    private const int Rounds = 64;
    private const int StateWords = 8;
    private const byte EndMark = 0x80;

    // The standard's constants are the fractions of the square and cube roots of the first primes.
    private static readonly int[] Primes = [.. Enumerable.Range(2, int.MaxValue - 2).Where(IsPrime).Take(Rounds)];
    private static readonly uint[] InitialState = [.. Primes.Take(StateWords).Select(p => FractionOf(Math.Sqrt(p)))];
    private static readonly uint[] RoundConstants = [.. Primes.Select(p => FractionOf(Math.Cbrt(p)))];

    public static ulong Of(ReadOnlySpan<byte> content)
    {
        Span<uint> state = stackalloc uint[StateWords];
        InitialState.CopyTo(state);
        var padded = Pad(content);
        for (var offset = 0; offset < padded.Length; offset += BlockBytes)
        {
            AddBlock(state, padded.AsSpan(offset, BlockBytes));
        }

        return ((ulong)state[0] << 32) | state[1];
    }

    /// <summary>Whole blocks: the content, a mark, zeros, and the content's length in bits.</summary>
    private static byte[] Pad(ReadOnlySpan<byte> content)
    {
        var blocks = ((content.Length + sizeof(long)) / BlockBytes) + 1;
        var padded = new byte[blocks * BlockBytes];
        content.CopyTo(padded);
        padded[content.Length] = EndMark;
        BinaryPrimitives.WriteInt64BigEndian(padded.AsSpan(^sizeof(long)), content.Length * 8L);
        return padded;
    }

    // The letters and the shifts are those of section 6.2.2.
    private static void AddBlock(Span<uint> state, ReadOnlySpan<byte> block)
    {
        Span<uint> schedule = stackalloc uint[Rounds];
        FillSchedule(schedule, block);
        Span<uint> work = stackalloc uint[StateWords];
        state.CopyTo(work);
        for (var round = 0; round < Rounds; round++)
        {
            var a = work[0];
            var e = work[4];
            var choice = (e & work[5]) ^ (~e & work[6]);
            var majority = (a & work[1]) ^ (a & work[2]) ^ (work[1] & work[2]);
            var t1 = work[7] + Rotations(e, 6, 11, 25) + choice + RoundConstants[round] + schedule[round];
            var t2 = Rotations(a, 2, 13, 22) + majority;
            work[..^1].CopyTo(work[1..]);
            work[4] += t1;
            work[0] = t1 + t2;
        }

        for (var i = 0; i < StateWords; i++)
        {
            state[i] += work[i];
        }
    }

    private static void FillSchedule(Span<uint> schedule, ReadOnlySpan<byte> block)
    {
        for (var i = 0; i < BlockWords; i++)
        {
            schedule[i] = BinaryPrimitives.ReadUInt32BigEndian(block[(i * sizeof(uint))..]);
        }

        for (var i = BlockWords; i < Rounds; i++)
        {
            var sigma0 = RotationsAndShift(schedule[i - 15], 7, 18, 3);
            var sigma1 = RotationsAndShift(schedule[i - 2], 17, 19, 10);
            schedule[i] = schedule[i - 16] + sigma0 + schedule[i - 7] + sigma1;
        }
    }

    private static uint Rotations(uint word, int first, int second, int third) =>
        BitOperations.RotateRight(word, first)
        ^ BitOperations.RotateRight(word, second)
        ^ BitOperations.RotateRight(word, third);

    private static uint RotationsAndShift(uint word, int first, int second, int shift) =>
        BitOperations.RotateRight(word, first) ^ BitOperations.RotateRight(word, second) ^ (word >> shift);

    private static uint FractionOf(double root) => (uint)Math.ScaleB(root - Math.Floor(root), 32);

    private static bool IsPrime(int number) => Enumerable.Range(2, number - 2).All(divisor => number % divisor != 0);
}
