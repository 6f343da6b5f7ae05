using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Gateway.Drivers;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>
/// A certificate, followed by any intermediate ones, and its private key. They are kept as PEM text, so that a reload
/// sees a renewal as a change.
/// </summary>
public sealed record KeyPair(string Chain, Secret Key)
{
    private const int MaxPemBytes = 1 << 20;
    private const char ByteOrderMark = '\uFEFF';

    /// <summary>
    /// From the section's CertificateFile and KeyFile. Null if it has neither, or after reporting why.
    /// </summary>
    public static KeyPair? Read(DocumentNode? section, string folder)
    {
        var chainFile = section?["CertificateFile"];
        var keyFile = section?["KeyFile"];
        if (section is null || (chainFile is null && keyFile is null))
        {
            return null;
        }

        var chain = ReadPem(section.Required("CertificateFile"), folder);
        var key = ReadPem(section.Required("KeyFile"), folder);
        if (chain is null || key is null)
        {
            return null;
        }

        var pair = new KeyPair(chain, new Secret(key));
        if (!CanLoad(pair.ToContext))
        {
            section.Report(
                "CertificateFile and KeyFile must be PEM files that belong together, "
                    + "and the key must have no passphrase."
            );
            return null;
        }

        return pair;
    }

    /// <summary>The text of a file of certificates to trust.</summary>
    public static string? ReadAuthorities(DocumentNode? file, string folder)
    {
        var pem = ReadPem(file, folder);
        if (pem is not null && !CanLoad(() => ParseCertificates(pem)))
        {
            file!.Report("Expected a file of PEM certificates.");
            return null;
        }

        return pem;
    }

    /// <exception cref="CryptographicException">The text holds none.</exception>
    public static X509Certificate2Collection ParseCertificates(string pem)
    {
        X509Certificate2Collection certificates = [];
        certificates.ImportFromPem(pem);
        return certificates.Count > 0 ? certificates : throw new CryptographicException("No certificate was found.");
    }

    /// <summary>Offline, since a gateway must not wait for an issuer's server.</summary>
    public SslStreamCertificateContext ToContext() =>
        SslStreamCertificateContext.Create(
            X509Certificate2.CreateFromPem(Chain, Key.Reveal()),
            ParseCertificates(Chain),
            offline: true
        );

    private static string? ReadPem(DocumentNode? node, string folder)
    {
        var path = node?.FullPath(folder);
        if (path is null)
        {
            return null;
        }

        var bytes = SiteFiles.Read(path, MaxPemBytes, node!.Place, node.Problems);
        return bytes is null ? null : Encoding.UTF8.GetString(bytes).TrimStart(ByteOrderMark);
    }

    private static bool CanLoad(Func<object> load)
    {
        try
        {
            load();
            return true;
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or NotSupportedException)
        {
            return false;
        }
    }
}
