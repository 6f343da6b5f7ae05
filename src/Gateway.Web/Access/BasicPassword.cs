using System.Security.Cryptography;
using System.Text;
using Gateway.Model;

namespace Gateway.Web.Access;

/// <summary>Checks an Authorization header of the Basic scheme. Any user name will do.</summary>
internal sealed class BasicPassword(Secret password)
{
    private const string Scheme = "Basic ";

    // Hashes are compared, so that the time taken tells nothing of the password's length either.
    private readonly byte[] _hash = SHA256.HashData(Encoding.UTF8.GetBytes(password.Reveal()));

    public bool IsGivenIn(string header)
    {
        if (!header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase))
        {
            return false;
        }

        var decoded = new byte[header.Length];
        if (!Convert.TryFromBase64Chars(header.AsSpan(Scheme.Length), decoded, out var length))
        {
            return false;
        }

        var credentials = decoded.AsSpan(0, length);
        var colon = credentials.IndexOf((byte)':');
        if (colon < 0)
        {
            return false;
        }

        return CryptographicOperations.FixedTimeEquals(SHA256.HashData(credentials[(colon + 1)..]), _hash);
    }
}
