using System.Buffers;
using System.Text.Json;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Builds one JSON object at a time in a buffer of the thread's own, so that only the finished bytes are allocated.
/// </summary>
public static class JsonPayload
{
    private const int LargestKept = 128 * 1024;

    [ThreadStatic]
    private static Scratch? _scratch;

    /// <summary>
    /// Opens the object. The caller writes its members and calls <see cref="End"/>, without awaiting in between.
    /// </summary>
    public static Utf8JsonWriter Begin()
    {
        _scratch ??= NewScratch();
        _scratch.Buffer.ResetWrittenCount();
        var json = _scratch.Json;
        json.Reset();
        json.WriteStartObject();
        return json;
    }

    public static byte[] End(Utf8JsonWriter json)
    {
        json.WriteEndObject();
        json.Flush();
        var buffer = _scratch!.Buffer;
        if (buffer.Capacity > LargestKept)
        {
            _scratch = null;
        }

        return buffer.WrittenSpan.ToArray();
    }

    private static Scratch NewScratch()
    {
        var buffer = new ArrayBufferWriter<byte>();
        return new Scratch(buffer, new Utf8JsonWriter(buffer, TagJson.Options));
    }

    private sealed record Scratch(ArrayBufferWriter<byte> Buffer, Utf8JsonWriter Json);
}
