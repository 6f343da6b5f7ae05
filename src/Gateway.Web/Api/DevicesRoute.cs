using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Web.Server;

namespace Gateway.Web.Api;

/// <summary>The devices, those that are offline first.</summary>
internal static class DevicesRoute
{
    public static HttpReply Answer(Plant plant, QueryParameters query) =>
        HttpReply.Json(json =>
            query.WritePage(json, "devices", plant.Devices.OrderBy(device => device.Status.IsOnline), Write)
        );

    private static void Write(Utf8JsonWriter json, Device device)
    {
        var settings = device.Settings;
        var status = device.Status;
        var tags = device.Snapshot();
        json.WriteString("name", device.Name);
        json.WriteString("label", settings.Label);
        json.WriteString("line", settings.Line);
        json.WriteNumber("address", settings.Address);
        json.WriteString("profile", settings.Profile.Name);
        json.WriteString("state", status.IsOnline ? "online" : "offline");
        json.WriteString("reason", status.Reason);
        json.WriteString("cause", status.Detail);
        json.WriteNumber("tags", tags.Count);
        json.WriteNumber("problems", tags.Count(tag => TagsRoute.IsProblem(tag.Reading)));
        NoticeJson.Write(json, device.Notices);
    }
}
