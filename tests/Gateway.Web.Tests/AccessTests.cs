using System.Net;
using System.Net.Sockets;
using System.Text;
using Gateway.Model;
using Gateway.Testing;
using Gateway.Web.Access;
using Gateway.Web.Api;
using Gateway.Web.Server;
using Microsoft.Extensions.Time.Testing;
using static System.Net.HttpStatusCode;

namespace Gateway.Web.Tests;

public sealed class AccessTests
{
    private const string WithPassword = """ "Password": "пароль:1" """;
    private static readonly string[] Routes =
    [
        "",
        "main.js",
        "healthz",
        "metrics",
        "api/status",
        "api/devices",
        "api/tags",
        "api/events",
        "api/audit",
        "api/trace?line=bus",
    ];

    [Fact]
    public async Task On_loopback_only_loopback_names_are_served()
    {
        await using var rig = await WebRig.Start();

        foreach (var host in new[] { "localhost", "LOCALHOST:9000", "127.0.0.1:9000", "[::1]:8080" })
        {
            Assert.Equal(OK, await rig.StatusOf("api/status", ("Host", host)));
        }

        foreach (var host in new[] { "plant.example", "localhost.example", "127.0.0.1.example:8080", "192.0.2.1" })
        {
            Assert.Equal(MisdirectedRequest, await rig.StatusOf("api/status", ("Host", host)));
        }
    }

    [Fact]
    public async Task Another_site_may_link_to_the_page_and_load_nothing()
    {
        await using var rig = await WebRig.Start();

        Assert.Equal(OK, await rig.StatusOf("", ("Sec-Fetch-Site", "cross-site"), ("Sec-Fetch-Dest", "document")));
        Assert.Equal(
            Forbidden,
            await rig.StatusOf("api/trace?line=bus", ("Sec-Fetch-Site", "cross-site"), ("Sec-Fetch-Dest", "empty"))
        );
    }

    [Fact]
    public async Task Every_route_needs_the_password_and_only_reads()
    {
        await using var rig = await WebRig.Start(WithPassword);

        foreach (var route in Routes)
        {
            using var refused = await rig.Client.GetAsync(route);
            Assert.Equal(
                (Unauthorized, "Basic"),
                (refused.StatusCode, refused.Headers.WwwAuthenticate.Single().Scheme)
            );
            Assert.StartsWith(
                "default-src 'none'; script-src 'self';",
                refused.Headers.GetValues("Content-Security-Policy").Single()
            );
            Assert.Equal(OK, await rig.StatusOf(route, Basic("пароль:1")));
            foreach (
                var (method, expected) in new[]
                {
                    (HttpMethod.Head, OK),
                    (HttpMethod.Post, MethodNotAllowed),
                    (HttpMethod.Delete, MethodNotAllowed),
                }
            )
            {
                using var request = new HttpRequestMessage(method, route)
                {
                    Headers = { { "Authorization", Basic("пароль:1").Value } },
                };
                using var response = await rig.Client.SendAsync(request);
                Assert.Equal(expected, response.StatusCode);
            }
        }
    }

    [Fact]
    public async Task After_five_wrong_passwords_an_address_gets_one_try_in_five_seconds()
    {
        await using var rig = await WebRig.Start(WithPassword);

        var answers = await Task.WhenAll(
            Enumerable.Range(0, 12).Select(n => rig.StatusOf("healthz", Basic($"wrong-{n}")))
        );
        Assert.Equal(
            (5, 7),
            (answers.Count(answer => answer == Unauthorized), answers.Count(answer => answer == TooManyRequests))
        );
        Assert.Equal(TooManyRequests, await rig.StatusOf("healthz", Basic("пароль:1")));

        rig.Guard.RunFor(5);
        Assert.Equal(OK, await rig.StatusOf("healthz", Basic("пароль:1")));
        Assert.Equal(Unauthorized, await rig.StatusOf("healthz", Basic("пароль:")));
        Assert.Equal(TooManyRequests, await rig.StatusOf("healthz", Basic("пароль:12")));
        var warnings = rig.Plant.Log.Lines.Where(line => !line.StartsWith("Debug", StringComparison.Ordinal));
        Assert.Single(warnings, line => line.Contains("wrong password"));
        Assert.DoesNotContain(rig.Plant.Log.Lines, line => line.Contains("пароль") || line.Contains("wrong-"));
    }

    [Fact]
    public async Task A_refusal_is_explained_at_level_Debug_and_its_path_stays_text()
    {
        await using var rig = await WebRig.Start();
        await rig.StatusOf("no%0Apage?token=s3cret");

        var line = Assert.Single(rig.Plant.Log.Lines, line => line.Contains("status page answers"));
        Assert.StartsWith(@"Debug: The status page answers 404 to 127.0.0.1 for /no\u000Apage: There is no such", line);
        Assert.DoesNotContain("s3cret", line);
    }

    [Fact]
    public async Task Requests_past_the_rate_are_refused_until_time_passes()
    {
        await using var rig = await WebRig.Start();
        for (var sent = 0; sent < AccessGate.RequestBurst; sent++)
        {
            Assert.Equal(OK, await rig.StatusOf("icon.svg"));
        }

        Assert.Equal(TooManyRequests, await rig.StatusOf("icon.svg"));
        rig.Plant.Time.Advance(TimeSpan.FromMilliseconds(20));
        Assert.Equal(OK, await rig.StatusOf("icon.svg"));
    }

    [Fact]
    public async Task Oversized_requests_are_refused()
    {
        await using var rig = await WebRig.Start();

        Assert.Equal(RequestUriTooLong, await rig.StatusOf($"api/tags?q={new string('a', 4200)}"));
        Assert.Equal(RequestHeaderFieldsTooLarge, await rig.StatusOf("healthz", ("Cookie", new string('a', 17_000))));
    }

    [Fact]
    public async Task A_connection_past_the_limit_is_closed()
    {
        await using var rig = await WebRig.Start();
        var clients = new List<TcpClient>();
        var served = 0;
        while (clients.Count <= KestrelListener.MaxConnections)
        {
            clients.Add(new TcpClient("127.0.0.1", rig.Port));
            try
            {
                await clients[^1]
                    .GetStream()
                    .WriteAsync("HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"u8.ToArray());
                served += await clients[^1].GetStream().ReadAsync(new byte[1]);
            }
            catch (IOException)
            {
                // Closed with the request unread.
            }
        }

        Assert.Equal(KestrelListener.MaxConnections, served);
        clients.ForEach(client => client.Dispose());
    }

    [Fact]
    public async Task Only_a_few_traces_are_open_at_once()
    {
        await using var rig = await WebRig.Start();
        using var readers = new HttpClient(new SocketsHttpHandler { UseProxy = false, MaxResponseDrainSize = 0 });
        var open = await Task.WhenAll(
            Enumerable
                .Range(0, TraceRoute.MaxReaders)
                .Select(_ => readers.GetStreamAsync($"{rig.Url}api/trace?line=bus"))
        );
        Assert.Equal(TooManyRequests, await rig.StatusOf("api/trace?line=bus"));

        await open[0].DisposeAsync();
        await Wait.Until(
            async () =>
            {
                rig.Guard.RunFor(0.1);
                return await rig.StatusOf("api/trace?line=bus") == OK;
            },
            "a free trace"
        );
    }

    [Fact]
    public void Addresses_past_the_table_share_one_allowance_and_leave_the_known_ones_alone()
    {
        var time = new FakeTimeProvider();
        var allowance = new AddressRateLimit(2, TimeSpan.FromSeconds(1), time);
        for (var n = 1; n <= AddressRateLimit.MaxAddresses + 2; n++)
        {
            allowance.TrySpend(new IPAddress(n));
        }

        Assert.True(allowance.IsSpent(new IPAddress(9999)));
        Assert.False(allowance.IsSpent(new IPAddress(1)));
        time.Advance(TimeSpan.FromSeconds(1));
        Assert.False(allowance.IsSpent(new IPAddress(9999)));
    }

    [Fact]
    public void Mutations_of_a_header_pass_only_if_they_still_hold_the_password()
    {
        var password = new BasicPassword(new Secret("sesame"));
        Mutations.Run([Encoding.ASCII.GetBytes(Basic("sesame").Value)], bytes =>
        {
            var header = Encoding.Latin1.GetString(bytes);
            Assert.True(
                !password.IsGivenIn(header) || Convert.FromBase64String(header[6..]).AsSpan().EndsWith(":sesame"u8)
            );
        });
    }

    private static (string Name, string Value) Basic(string password) =>
        ("Authorization", $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes($"anyone:{password}"))}");
}
