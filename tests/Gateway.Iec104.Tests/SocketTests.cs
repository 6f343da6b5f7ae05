using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Gateway.Testing;
using static Gateway.Testing.ScadaRequests;

namespace Gateway.Iec104.Tests;

public sealed class SocketTests : IAsyncLifetime, IDisposable
{
    private const string Tls = """ "Tls": { "CertificateFile": "broker.crt", "KeyFile": "broker.key" """;
    private readonly ServerRig _rig = new();
    private readonly int _port = Loopback.FreePort();
    private readonly Iec104Server _server;

    public SocketTests() => _server = new Iec104Server(_rig.Plant.Plant, _rig.Journal, _rig.Guard, _rig.Plant.Log);

    public Task InitializeAsync() => Task.CompletedTask;

    public Task DisposeAsync() => _server.DisposeAsync().AsTask();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task A_client_keeps_its_connection_across_a_reload_and_loses_it_when_the_server_is_switched_off()
    {
        await Serve(_port);
        using var scada = new ScadaSocket(_port).Start();

        await Serve(_port, """ "MaxConnections": 5, """);
        Assert.Equal("Termination", scada.Ask(Interrogation())[^1].Verdict);

        await _server.ApplyAsync(null);
        Assert.Throws<IOException>(() => scada.ReadUntil(() => false));
        Assert.Throws<SocketException>(() => new ScadaSocket(_port));
        Assert.Empty(_server.Metrics);
    }

    [Fact]
    public async Task The_store_keeps_nothing_for_a_server_that_is_switched_off()
    {
        await Serve(_port);
        _rig.PassLevels(1);

        await _server.ApplyAsync(null);
        await Serve(_port);

        using var scada = new ScadaSocket(_port);
        List<ScadaAsdu> received = [];
        scada.Client.AsduReceived += received.Add;
        scada.Start().Ask(Interrogation());
        Assert.DoesNotContain(received, asdu => asdu.Cause == ScadaCause.Spontaneous);
    }

    [Fact]
    public async Task A_port_that_is_taken_leaves_the_old_one_serving_and_shows_in_health()
    {
        await Serve(_port);
        var taken = Loopback.FreePort();
        using var other = new TcpListener(IPAddress.Loopback, taken);
        other.Start();

        var error = await Assert.ThrowsAsync<IOException>(() => Serve(taken));

        Assert.Contains("another program has that port", error.Message);
        Assert.Equal(error.Message, Assert.Single(_server.Faults).Message);
        new ScadaSocket(_port).Start().Dispose();
    }

    [Fact]
    public async Task A_closed_connection_frees_its_place()
    {
        await Serve(_port, """ "MaxConnections": 1, """);
        new ScadaSocket(_port).Start().Dispose();

        await Wait.Until(() => _server.Metrics[0].Value == 0, "the connection to end");

        new ScadaSocket(_port).Start().Dispose();
    }

    [Fact]
    public async Task With_TLS_a_plain_client_is_turned_away()
    {
        Certificates.WriteTo(_rig.Plant.Folder);
        await Serve(_port, Tls + "},");

        using var secured = new ScadaSocket(_port, plain => Secure(plain, name: null)).Start();
        using var unsecured = new ScadaSocket(_port);

        Assert.Equal("Termination", secured.Ask(Interrogation())[^1].Verdict);
        Assert.ThrowsAny<Exception>(unsecured.Start);
    }

    [Fact]
    public async Task With_a_CaFile_only_a_client_that_it_has_signed_gets_in()
    {
        Certificates.WriteTo(_rig.Plant.Folder);
        await Serve(_port, Tls + """, "CaFile": "ca.crt" },""");
        void Start(string? name) => new ScadaSocket(_port, plain => Secure(plain, name)).Start().Dispose();

        Start("box");

        Assert.True(Record.Exception(() => Start("other-ca")) is IOException or AuthenticationException);
        Assert.True(Record.Exception(() => Start(null)) is IOException or AuthenticationException);
    }

    private Task Serve(int port, string members = "") =>
        _server.ApplyAsync(_rig.Read($"\"Listen\": \"127.0.0.1:{port}\", {members}"));

    private SslStream Secure(Stream plain, string? name)
    {
        var folder = _rig.Plant.Folder;
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
        };
        policy.CustomTrustStore.ImportFromPemFile(folder.Combine("ca.crt"));
        var options = new SslClientAuthenticationOptions { TargetHost = "127.0.0.1", CertificateChainPolicy = policy };
        if (name is not null)
        {
            var own = X509Certificate2.CreateFromPemFile(folder.Combine($"{name}.crt"), folder.Combine($"{name}.key"));
            options.ClientCertificateContext = SslStreamCertificateContext.Create(own, null, offline: true);
        }

        var secured = new SslStream(plain);
        secured.AuthenticateAsClient(options);
        return secured;
    }
}
