using System.IO.Enumeration;
using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Control;

/// <summary>Serves a <see cref="ReadQuery"/>: one reply, or one a second while it is watched.</summary>
/// <param name="wayOutFaults">
/// A reply with tags has them, since they explain why good values do not reach a broker or a SCADA.
/// </param>
internal sealed class ReadHandler(Plant plant, Func<IEnumerable<WayOutFault>> wayOutFaults)
{
    public const string Name = "read";
    private const int MaxPatterns = 1000;
    private static readonly TimeSpan WatchPeriod = TimeSpan.FromSeconds(1);

    public async Task HandleAsync(ControlCall call, CancellationToken ended)
    {
        var query = ReadQuery.From(call);
        if (query is null)
        {
            await call.FailAsync($"A read request has a \"device\", and perhaps \"raw\": {ReadQuery.RawForm}.");
            return;
        }

        var refusal = await AnswerAsync(query, call.ReplyAsync, ended);
        if (refusal is not null)
        {
            await call.FailAsync(refusal);
        }
    }

    /// <returns>Why it could not go on, or null when it is done.</returns>
    public async Task<string?> AnswerAsync(
        ReadQuery query,
        Func<Action<Utf8JsonWriter>, Task> reply,
        CancellationToken ended
    )
    {
        using var tick = new PeriodicTimer(WatchPeriod, plant.Time);
        var isFirst = true;
        do
        {
            // A reload may have replaced the device since the last reply.
            var device = plant.FindDevice(query.Device);
            if (device is null)
            {
                return PlantQueries.DescribeUnknownDevice(plant, query.Device);
            }

            await PlantQueries.WaitForFirstContactAsync(plant, device, ended);
            string? refusal;
            if (query.Raw is { } range)
            {
                refusal = await ReadRawAsync(device, range, reply, ended);
            }
            else
            {
                refusal = await ReadTagsAsync(device, query, isFirst, reply, ended);
            }

            if (refusal is not null)
            {
                return refusal;
            }

            isFirst = false;
        } while (query.Watch && await tick.WaitForNextTickAsync(ended));
        return null;
    }

    private static bool Matches(string pattern, TagDefinition tag) =>
        tag.IsReadable && FileSystemName.MatchesSimpleExpression(pattern, tag.Name, ignoreCase: false);

    private static List<TagDefinition> ChooseTags(Device device, ReadQuery query)
    {
        if (query.Tags.Count == 0)
        {
            return [.. device.Tags.Where(tag => tag.Poll < PollClass.Demand)];
        }

        return [.. device.Tags.Where(tag => query.Tags.Any(pattern => Matches(pattern, tag)))];
    }

    private static bool NeedsRead(Device device, TagDefinition tag, bool isFirstReply)
    {
        if (tag.Poll == PollClass.Fast)
        {
            return false;
        }

        return isFirstReply || device.Read(tag).Reading.Reason == Reasons.NotRequested;
    }

    private static async Task<string?> ReadRawAsync(
        Device device,
        AddressRange range,
        Func<Action<Utf8JsonWriter>, Task> reply,
        CancellationToken ended
    )
    {
        if (device.Settings.Profile.Protocol != ProfileProtocol.Modbus)
        {
            return $"{device.Name} is not a Modbus device, so it has no registers.";
        }

        var read = await device.ForwardReadAsync(range, ended);
        if (read.Values is null)
        {
            if (!device.Status.IsOnline)
            {
                return $"{device.Name} is offline: {device.Status.Detail ?? device.Status.Reason}";
            }

            var isProtected = device.Settings.Profile.Modbus.Protected.Any(range.Overlaps);
            var hint = isProtected ? " The profile protects it." : "";
            return $"{range} cannot be read: {((ExceptionCode)read.Exception).Describe()}.{hint}";
        }

        await reply(json =>
        {
            WriteDevice(json, device);
            json.WriteString("table", Names.Of(range.Table));
            json.WriteNumber("address", range.Address);
            json.WriteStartArray("values");
            foreach (var value in read.Values)
            {
                json.WriteNumberValue(value);
            }

            json.WriteEndArray();
        });
        return null;
    }

    private static void WriteDevice(Utf8JsonWriter json, Device device)
    {
        json.WriteString("device", device.Name);
        json.WriteString("state", device.Status.IsOnline ? "online" : "offline");
        if (!device.Status.IsOnline)
        {
            json.WriteString("reason", device.Status.Reason);
            json.WriteString("detail", device.Status.Detail);
        }

        NoticeJson.Write(json, device.Notices);
    }

    private async Task<string?> ReadTagsAsync(
        Device device,
        ReadQuery query,
        bool isFirst,
        Func<Action<Utf8JsonWriter>, Task> reply,
        CancellationToken ended
    )
    {
        if (query.Tags.Count > MaxPatterns || query.Tags.Any(pattern => pattern.Length > Names.MaxLength))
        {
            return $"A request names at most {MaxPatterns} tags. {Names.Rule}";
        }

        if (isFirst)
        {
            var expected = ChooseTags(device, query);
            bool HasEveryTag() => expected.TrueForAll(tag => device.Read(tag).Reading.Reason != Reasons.Waiting);
            await PlantQueries.WaitForFirstPollAsync(plant, () => !device.Status.IsOnline || HasEveryTag(), ended);
        }

        var unknown = query.Tags.FirstOrDefault(pattern => !device.Tags.Any(tag => Matches(pattern, tag)));
        if (unknown is not null)
        {
            var readable = device.Tags.Where(tag => tag.IsReadable).Select(tag => tag.Name);
            var suggestion = Names.Suggest(unknown, readable);
            return $"{device.Name} has no tag \"{Names.Printable(unknown)}\" that can be read.{suggestion}";
        }

        // Tags that were asked for by name are read now, unless the poll keeps them current.
        var tags = ChooseTags(device, query);
        var due = query.Tags.Count > 0 ? tags.FindAll(tag => NeedsRead(device, tag, isFirst)) : [];
        if (due.Count > 0)
        {
            await device.RefreshAsync(due, ended).WaitAsync(ended);
        }

        await reply(json =>
        {
            WriteDevice(json, device);
            json.WriteString("time", IsoTime.Format(device.LastRead));
            TagJson.WriteTags(json, [.. tags.Select(tag => new TagChange(tag, device.Read(tag).Reading))]);
            WriteFaults(json);
        });
        return null;
    }

    private void WriteFaults(Utf8JsonWriter json)
    {
        var faults = wayOutFaults().ToList();
        if (faults.Count == 0)
        {
            return;
        }

        json.WriteStartArray("faults");
        foreach (var fault in faults)
        {
            json.WriteStartObject();
            json.WriteString("part", fault.Part);
            json.WriteString("message", fault.Message);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
