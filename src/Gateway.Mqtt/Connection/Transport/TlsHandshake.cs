using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Gateway.Engine.Configuration;

namespace Gateway.Mqtt.Connection;

/// <summary>Secures a stream to a broker, and says what to check if that fails.</summary>
internal static class TlsHandshake
{
    /// <returns>A stream that owns <paramref name="plain"/>.</returns>
    public static async Task<Stream> SecureAsync(
        Stream plain,
        BrokerAddress address,
        ClientSettings settings,
        CancellationToken cancel
    )
    {
        string? certificateFault = null;
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = address.Host,
            CertificateChainPolicy = CreateTrustPolicy(settings.Authorities),
            ClientCertificateContext = settings.Certificate?.ToContext(),
            RemoteCertificateValidationCallback = IsTrusted,
        };
        var alpn = settings.Alpn ?? settings.Platform?.AlpnFor(address, settings);
        if (alpn is not null && !address.IsWebSocket)
        {
            options.ApplicationProtocols = [new(alpn)];
        }

        var tls = new SslStream(plain);
        try
        {
            await tls.AuthenticateAsClientAsync(options, cancel);
            return tls;
        }
        catch (Exception error) when (error is AuthenticationException or IOException)
        {
            await tls.DisposeAsync();
            throw new IOException(certificateFault ?? DescribeFailure(error), error);
        }

        bool IsTrusted(object sender, X509Certificate? certificate, X509Chain? chain, SslPolicyErrors errors)
        {
            if (settings.Verify)
            {
                certificateFault = FindCertificateFault(errors, chain, address.Host);
            }

            return certificateFault is null;
        }
    }

    private static X509ChainPolicy CreateTrustPolicy(string? authorities)
    {
        var trust = new X509ChainPolicy
        {
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        if (authorities is not null)
        {
            trust.TrustMode = X509ChainTrustMode.CustomRootTrust;
            trust.CustomTrustStore.AddRange(KeyPair.ParseCertificates(authorities));
        }

        return trust;
    }

    private static string? FindCertificateFault(SslPolicyErrors errors, X509Chain? chain, string host)
    {
        if (errors == SslPolicyErrors.None)
        {
            return null;
        }

        if (errors == SslPolicyErrors.RemoteCertificateNameMismatch)
        {
            return $"its certificate is not for the host name {host}";
        }

        var statuses = chain?.ChainStatus ?? [];
        if (statuses.Any(status => status.Status.HasFlag(X509ChainStatusFlags.NotTimeValid)))
        {
            return "its certificate has expired or is not valid yet: check this box's clock";
        }

        return "its certificate is not from a trusted authority: check Tls:CaFile";
    }

    private static string DescribeFailure(Exception error) =>
        $"TLS failed ({error.GetBaseException().Message}): check that the port uses TLS, "
        + "and whether it expects a client certificate";
}
