namespace Gateway.Web.Server;

/// <summary>The files of the Page folder, which are embedded under their paths on the server.</summary>
internal static class Assets
{
    public static HttpReply? Find(string path)
    {
        var name = path == "/" ? "/index.html" : path;
        var type = Path.GetExtension(name) switch
        {
            ".html" => "text/html",
            ".css" => "text/css",
            ".js" => "text/javascript",
            ".svg" => "image/svg+xml",
            _ => null,
        };
        if (type is null)
        {
            return null;
        }

        using var resource = typeof(Assets).Assembly.GetManifestResourceStream(name);
        if (resource is null)
        {
            return null;
        }

        var content = new byte[resource.Length];
        resource.ReadExactly(content);
        return new HttpReply($"{type}; charset=utf-8", content);
    }
}
