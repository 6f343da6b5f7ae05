using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using Gateway.Engine.Configuration;

namespace Gateway.Iec104;

/// <summary>The server's side of TLS.</summary>
internal sealed class TlsHandshake(ServerTls settings)
{
    private readonly SslStreamCertificateContext _certificate = settings.Certificate.ToContext();
    private readonly X509Certificate2Collection? _authorities = settings.Authorities is { } pem
        ? KeyPair.ParseCertificates(pem)
        : null;

    public async Task<Stream> SecureAsync(Stream plain, CancellationToken cancel)
    {
        var options = new SslServerAuthenticationOptions
        {
            ServerCertificateContext = _certificate,
            ClientCertificateRequired = _authorities is not null,
            CertificateChainPolicy = CreatePolicy(),

            // A resumed session would skip the check against authorities that a reload has changed.
            AllowTlsResume = false,
        };
        var secured = new SslStream(plain);
        try
        {
            await secured.AuthenticateAsServerAsync(options, cancel);
            return secured;
        }
        catch
        {
            await secured.DisposeAsync();
            throw;
        }
    }

    // Offline, since a client's certificate must not make the gateway call the addresses that it names.
    private X509ChainPolicy CreatePolicy()
    {
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        policy.CustomTrustStore.AddRange(_authorities ?? []);
        return policy;
    }
}
