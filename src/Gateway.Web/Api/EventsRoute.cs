using Gateway.Engine.Delivery;
using Gateway.Web.Server;

namespace Gateway.Web.Api;

/// <summary>The latest events, newest first.</summary>
internal static class EventsRoute
{
    public static HttpReply Answer(Journal journal, QueryParameters query) =>
        HttpReply.Json(json =>
        {
            var device = query.Text("device");
            var events = journal.RecentEvents.Reverse().Where(message => device is null || message.Device == device);
            json.WriteStartArray("events");
            foreach (var message in events.Take(query.Limit))
            {
                json.WriteRawValue(message.Payload.Span, skipInputValidation: true);
            }

            json.WriteEndArray();
        });
}
