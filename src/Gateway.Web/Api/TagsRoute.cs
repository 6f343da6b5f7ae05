using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Web.Server;
using Microsoft.AspNetCore.Http;

namespace Gateway.Web.Api;

/// <summary>Searches the readable tags, and gives a page of them. It reads the tag tables and never a device.</summary>
internal static class TagsRoute
{
    private const int MaxWords = 8;

    public static HttpReply Answer(Plant plant, QueryParameters query)
    {
        var words = (query.Text("q") ?? "").Split([' ', '/'], StringSplitOptions.RemoveEmptyEntries);
        if (words.Length > MaxWords)
        {
            throw new BadHttpRequestException($"Search for at most {MaxWords} words.");
        }

        var devices = ChooseDevices(plant, query.Text("device"));
        var onlyProblems = query.Flag("problems");
        return HttpReply.Json(json => query.WritePage(json, "tags", Search(devices, words, onlyProblems), Write));
    }

    /// <summary>
    /// A tag that is read only on demand has no value most of the time, and nothing is wrong with it.
    /// </summary>
    public static bool IsProblem(in Reading reading) => !reading.IsGood && reading.Reason != Reasons.NotRequested;

    private static IReadOnlyList<Device> ChooseDevices(Plant plant, string? name)
    {
        if (name is null)
        {
            return plant.Devices;
        }

        var device = plant.FindDevice(name);
        if (device is null)
        {
            throw new BadHttpRequestException($"There is no device {name}.", StatusCodes.Status404NotFound);
        }

        return [device];
    }

    private static IEnumerable<(Device Device, TagDefinition Tag)> Search(
        IReadOnlyList<Device> devices,
        string[] words,
        bool onlyProblems
    )
    {
        foreach (var device in devices)
        {
            // The words that the device's name lacks must be in the tag's name or label.
            var wanted = Array.FindAll(words, word => !Holds(device.Name, word));
            foreach (var tag in device.Tags)
            {
                if (!tag.IsReadable || !Matches(tag, wanted))
                {
                    continue;
                }

                if (!onlyProblems || IsProblem(device.Read(tag).Reading))
                {
                    yield return (device, tag);
                }
            }
        }
    }

    private static bool Matches(TagDefinition tag, string[] words)
    {
        foreach (var word in words)
        {
            if (!Holds(tag.Name, word) && !Holds(tag.Label, word))
            {
                return false;
            }
        }

        return true;
    }

    private static bool Holds(string? text, string word) =>
        text?.Contains(word, StringComparison.OrdinalIgnoreCase) == true;

    private static void Write(Utf8JsonWriter json, (Device Device, TagDefinition Tag) found)
    {
        var (reading, age) = found.Device.Read(found.Tag);
        json.WriteString("device", found.Device.Name);
        json.WriteString("tag", found.Tag.Name);
        json.WriteString("label", found.Tag.Label);
        TagJson.WriteReading(json, found.Tag, reading);
        if (reading.Quality != Quality.Bad)
        {
            json.WriteNumber("ageMs", (long)age.TotalMilliseconds);
        }
    }
}
