using System.Collections.Concurrent;
using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Answers requests. A response is composed only when there is room to send it, so a large file takes little memory.
/// </summary>
internal sealed class RequestResponder(Plant plant, FileStore files)
{
    private const int MaxWaiting = 256;
    private const int MaxTags = 512;
    private const int MaxPieceBytes = 48 * 1024;
    private const int MinPieceBytes = 96;

    // For the members around a piece, and the device's name in the topic.
    private const int EnvelopeBytes = 640;
    private readonly ConcurrentQueue<Response> _responses = new();
    private readonly ConcurrentQueue<FileRequest> _fileRequests = new();

    // Files are read one piece at a time, apart from other responses, so that a hung disk holds up only them.
    private Task<FileResponse>? _fileResponse;

    public Action? Wake { get; set; }

    /// <summary>What the broker takes, which bounds the pieces of a file.</summary>
    public int MaxPayloadBytes { get; set; } = int.MaxValue;

    // Base64 makes four bytes of three.
    private int PieceBytes => Math.Clamp((MaxPayloadBytes - EnvelopeBytes) / 4 * 3, MinPieceBytes, MaxPieceBytes);

    public void Answer(string deviceName, byte[] payload)
    {
        var request = DeviceRequest.Parse(payload);
        if (_responses.Count >= MaxWaiting)
        {
            return;
        }

        if (request.Error is not null)
        {
            Refuse(deviceName, request, CommandReasons.Malformed, request.Error);
        }
        else if (plant.FindDevice(deviceName) is not { } device)
        {
            Refuse(deviceName, request, "unknown_device", "There is no such device.");
        }
        else if (request.Tags is { } names)
        {
            _ = Read(device, request, names);
        }
        else
        {
            AddFileRequest(deviceName, request);
        }
    }

    /// <summary>Several downloads take turns.</summary>
    public (string Device, byte[] Payload)? Next()
    {
        if (_responses.TryDequeue(out var response))
        {
            return (response.Device, response.Compose());
        }

        var file = TakeFileResponse();
        return file is null ? null : (file.Device, file.Payload);
    }

    private static Utf8JsonWriter Begin(DeviceRequest request, string status = "done")
    {
        var json = JsonPayload.Begin();
        json.WriteString("id", request.Id);
        json.WriteString("status", status);
        return json;
    }

    private static byte[] ComposeRefusal(DeviceRequest request, string reason, string message)
    {
        var json = Begin(request, "rejected");
        json.WriteString("reason", reason);
        json.WriteString("message", message);
        return JsonPayload.End(json);
    }

    private static byte[] ComposeReadings(Device device, DeviceRequest request, TagDefinition[] tags)
    {
        var json = Begin(request);
        json.WriteString("time", IsoTime.Format(device.LastRead));
        TagJson.WriteTags(json, [.. tags.Select(tag => new TagChange(tag, device.Read(tag).Reading))]);
        return JsonPayload.End(json);
    }

    private async Task Read(Device device, DeviceRequest request, IReadOnlyList<string> names)
    {
        var unknown = names.FirstOrDefault(name => device.FindTag(name)?.IsReadable != true);
        if (unknown is not null)
        {
            var message = $"There is no readable tag \"{Names.Printable(unknown)}\".";
            Refuse(device.Name, request, CommandReasons.UnknownTag, message);
            return;
        }

        TagDefinition[] tags = [.. names.Distinct().Select(device.FindTag).OfType<TagDefinition>()];
        if (tags.Length > MaxTags)
        {
            Refuse(device.Name, request, CommandReasons.Malformed, $"A request may name at most {MaxTags} tags.");
            return;
        }

        var wasRead = await device.RefreshAsync(tags);
        if (wasRead)
        {
            Add(device.Name, () => ComposeReadings(device, request, tags));
        }
        else if (device.Status.IsOnline)
        {
            Refuse(device.Name, request, CommandReasons.Busy, "Too many reads wait for the line.");
        }
        else
        {
            Refuse(device.Name, request, CommandReasons.DeviceOffline, "The device is offline.");
        }
    }

    private void AddFileRequest(string device, DeviceRequest request)
    {
        if (_fileRequests.Count < MaxWaiting)
        {
            _fileRequests.Enqueue(new FileRequest(device, request));
            Wake?.Invoke();
        }
    }

    /// <returns>The response that the disk has read, if any. The next read then begins.</returns>
    private FileResponse? TakeFileResponse()
    {
        if (_fileResponse is { IsCompleted: false })
        {
            return null;
        }

        var finished = _fileResponse;
        _fileResponse = null;
        var response = finished?.GetAwaiter().GetResult();
        if (response?.Rest is { } rest)
        {
            _fileRequests.Enqueue(new FileRequest(response.Device, rest));
        }

        if (_fileRequests.TryDequeue(out var next))
        {
            if (next.Request.ListsFiles)
            {
                _fileResponse = ListAsync(next.Device, next.Request);
            }
            else
            {
                _fileResponse = ReadPieceAsync(next.Device, next.Request);
            }

            _ = _fileResponse.ContinueWith(_ => Wake?.Invoke(), TaskScheduler.Default);
        }

        return response;
    }

    private async Task<FileResponse> ListAsync(string device, DeviceRequest request)
    {
        var stored = await files.ListAsync(device);
        var json = Begin(request);
        json.WriteStartArray("files");
        foreach (var file in stored)
        {
            json.WriteStartObject();
            json.WriteString("name", file.Name);
            json.WriteNumber("size", file.Size);
            json.WriteString("time", IsoTime.Format(file.Time));
            json.WriteEndObject();
        }

        json.WriteEndArray();
        return new FileResponse(device, JsonPayload.End(json));
    }

    private async Task<FileResponse> ReadPieceAsync(string device, DeviceRequest request)
    {
        var read = await files.ReadAsync(device, request.File!, request.Offset, PieceBytes);
        if (read is null)
        {
            var refusal = ComposeRefusal(request, "unknown_file", "There is no such file, or it cannot be read.");
            return new FileResponse(device, refusal);
        }

        var (piece, size) = read;

        var isLast = request.Offset + piece.Length >= size;
        var json = Begin(request);
        json.WriteString("file", request.File);
        json.WriteNumber("size", size);
        json.WriteNumber("offset", request.Offset);
        json.WriteBoolean("last", isLast);
        json.WriteBase64String("data", piece);
        var rest = isLast ? null : request with { Offset = request.Offset + piece.Length };
        return new FileResponse(device, JsonPayload.End(json), rest);
    }

    private void Refuse(string device, DeviceRequest request, string reason, string message) =>
        Add(device, () => ComposeRefusal(request, reason, message));

    private void Add(string device, Func<byte[]> compose)
    {
        _responses.Enqueue(new Response(device, compose));
        Wake?.Invoke();
    }

    private sealed record Response(string Device, Func<byte[]> Compose);

    private sealed record FileRequest(string Device, DeviceRequest Request);

    /// <param name="Rest">Asks for the file's next piece. Null after the last.</param>
    private sealed record FileResponse(string Device, byte[] Payload, DeviceRequest? Rest = null);
}
