using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Gateway.Testing;

public static class Certificates
{
    /// <summary>
    /// Writes NAME.crt and NAME.key for: ca; broker (127.0.0.1), elsewhere (another host) and box, all from ca; and
    /// other-ca.
    /// </summary>
    public static void WriteTo(TempFolder folder)
    {
        using var ca = Make(folder, "ca", null, null);
        Make(folder, "other-ca", null, null).Dispose();
        Make(folder, "broker", ca, names => names.AddIpAddress(IPAddress.Loopback)).Dispose();
        Make(folder, "elsewhere", ca, names => names.AddDnsName("elsewhere.invalid")).Dispose();
        Make(folder, "box", ca, names => names.AddDnsName("box.invalid")).Dispose();
    }

    private static X509Certificate2 Make(
        TempFolder folder,
        string name,
        X509Certificate2? issuer,
        Action<SubjectAlternativeNameBuilder>? addName
    )
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(issuer is null, false, 0, true));
        if (addName is not null)
        {
            var names = new SubjectAlternativeNameBuilder();
            addName(names);
            request.CertificateExtensions.Add(names.Build());
        }

        var now = DateTimeOffset.UtcNow;
        var certificate = issuer is null
            ? request.CreateSelfSigned(now.AddDays(-2), now.AddDays(2))
            : request.Create(issuer, now.AddDays(-1), now.AddDays(1), RandomNumberGenerator.GetBytes(8));
        folder.Write($"{name}.crt", certificate.ExportCertificatePem());
        folder.Write($"{name}.key", key.ExportPkcs8PrivateKeyPem());
        return certificate;
    }
}
