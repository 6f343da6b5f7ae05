namespace Gateway.Model;

/// <summary>
/// 64-bit FNV-1a, to tell contents apart where nobody gains by a collision. A cryptographic hash would load OpenSSL,
/// which is 4 MB. Digests are stored, so they must never change.
/// </summary>
public static class Digest
{
    private const long OffsetBasis = unchecked((long)0xCBF29CE484222325);
    private const ulong Prime = 0x100000001B3;

    public static long Of(ReadOnlySpan<char> content) => Continue(OffsetBasis, content);

    /// <summary>The digest of what gave <paramref name="digest"/>, followed by more.</summary>
    internal static long Continue(long digest, ReadOnlySpan<char> content)
    {
        var hash = (ulong)digest;
        foreach (var next in content)
        {
            hash = (hash ^ next) * Prime;
        }

        return (long)hash;
    }
}
