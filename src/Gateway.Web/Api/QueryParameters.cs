using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Http;

namespace Gateway.Web.Api;

/// <summary>
/// A request's parameters. One that cannot be used throws <see cref="BadHttpRequestException"/> with its name and the
/// cause.
/// </summary>
internal sealed class QueryParameters(IQueryCollection parameters)
{
    public const int MaxLimit = 500;
    private const int DefaultLimit = 100;
    private const int MaxTextLength = 200;

    public int Limit => Number("limit", 1, MaxLimit) ?? DefaultLimit;

    /// <returns>Null if it is absent or empty.</returns>
    public string? Text(string name) =>
        parameters[name] switch
        {
            [] or [""] => null,
            [{ Length: <= MaxTextLength } text] => text,
            _ => throw new BadHttpRequestException($"Give {name} once, in at most {MaxTextLength} characters."),
        };

    public bool Flag(string name) =>
        Text(name) switch
        {
            null or "false" => false,
            "true" => true,
            _ => throw new BadHttpRequestException($"{name} must be true or false."),
        };

    /// <summary>
    /// Writes the items that offset and limit ask for as an array of objects, and "total", which counts them all.
    /// </summary>
    public void WritePage<T>(
        Utf8JsonWriter json,
        string name,
        IEnumerable<T> items,
        Action<Utf8JsonWriter, T> writeMembers
    )
    {
        var offset = Number("offset", 0, int.MaxValue) ?? 0;
        var limit = Limit;
        var total = 0;
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            if (total >= offset && total - offset < limit)
            {
                json.WriteStartObject();
                writeMembers(json, item);
                json.WriteEndObject();
            }

            total++;
        }

        json.WriteEndArray();
        json.WriteNumber("total", total);
    }

    private int? Number(string name, int min, int max)
    {
        var text = Text(name);
        if (text is null)
        {
            return null;
        }

        var isNumber = int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number);
        if (!isNumber || number < min || number > max)
        {
            throw new BadHttpRequestException($"{name} must be a whole number from {min} to {max}.");
        }

        return number;
    }
}
