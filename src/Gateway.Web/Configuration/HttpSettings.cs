using System.Net;
using Gateway.Engine.Configuration;
using Gateway.Model;

namespace Gateway.Web;

/// <summary>The Http section. Equal settings need no restart of the server.</summary>
public sealed record HttpSettings(IPEndPoint Listen)
{
    private static readonly IPEndPoint DefaultListen = new(IPAddress.Loopback, 8080);

    /// <summary>Asked of every request when it is set, on loopback too.</summary>
    internal Secret? Password { get; init; }

    internal KeyPair? Tls { get; init; }

    internal bool IsLoopback => IPAddress.IsLoopback(Listen.Address);

    internal string Url => Tls is null ? $"http://{Listen}/" : $"https://{Listen}/";

    /// <returns>
    /// Null without the section, which switches the server off. Fit to use only if no problem was reported.
    /// </returns>
    public static HttpSettings? Read(DocumentNode? section, SiteSettings site)
    {
        if (section is null)
        {
            return null;
        }

        var problemsBefore = section.Problems.Count;
        var settings = new HttpSettings(section["Listen"]?.Endpoint() ?? DefaultListen)
        {
            Password = section.Secret("Password", site.Folder),
        };
        if (section.Problems.Count == problemsBefore)
        {
            if (settings.Password?.Reveal() is "")
            {
                section.Report("The password is empty.");
            }
            else if (settings is { IsLoopback: false, Password: null })
            {
                section.Report($"Other hosts can reach {settings.Listen}, so it needs a Password or a PasswordFile.");
            }
        }

        settings = settings with { Tls = KeyPair.Read(section, site.Folder) };
        section.RefuseOtherKeys();
        return settings;
    }
}
