using System.Buffers;
using System.Text.Json;
using System.Text.RegularExpressions;
using Gateway.Engine;
using Gateway.Engine.Commands;

namespace Gateway.Control;

/// <summary>
/// Serves <c>{"request":"write","device":"genset","command":{...}}</c>. The command is as on MQTT, but its value may be
/// text as it was typed.
/// </summary>
internal sealed partial class WriteHandler(Plant plant, ICommandGuard guard)
{
    public const string Name = "write";

    /// <summary>A request with this member set to true gets <see cref="RepeatMember"/> in its result.</summary>
    public const string TellRepeatMember = "tellRepeat";

    /// <summary>Whether the result is that of an earlier command with the same id.</summary>
    public const string RepeatMember = "repeat";

    // "request", "device" and "command".
    private const int MemberCount = 3;

    /// <summary>
    /// A client that hangs up cancels a write that has not been sent, unless it is a stop. It can ask for the result
    /// again by the id.
    /// </summary>
    public async Task HandleAsync(ControlCall call, CancellationToken _)
    {
        var device = call.Text("device");
        var hasCommand =
            call.Request.TryGetProperty("command", out var command) && command.ValueKind == JsonValueKind.Object;
        var tellsRepeat =
            call.Request.TryGetProperty(TellRepeatMember, out var tell) && tell.ValueKind == JsonValueKind.True;
        var expectedMembers = tellsRepeat ? MemberCount + 1 : MemberCount;
        if (device is null || !hasCommand || call.Request.GetPropertyCount() != expectedMembers)
        {
            await call.FailAsync("A write request has a \"device\" and a \"command\", and nothing else.");
            return;
        }

        // Whoever can open the socket may write.
        var source = new CommandSource(SourceKind.CommandLine, call.User, () => true);
        var parsed = CommandJson.Parse(WithTypedValue(device, command), source, device);
        var isRepeat = false;
        var result = await guard.SubmitAsync(
            parsed with
            {
                ArrivedAt = call.ArrivedAt,
                IsGivenUp = call.HasClientLeft,
                OnRepeat = () => isRepeat = true,
            }
        );
        await call.ReplyAsync(json =>
        {
            result.WriteMembers(json);
            if (tellsRepeat)
            {
                json.WriteBoolean(RepeatMember, isRepeat);
            }
        });
    }

    [GeneratedRegex(@"^(true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?)\z")]
    private static partial Regex Literal { get; }

    // Only the running profile knows whether 9600 is a number or the name of an enumerated value.
    private ReadOnlySpan<byte> WithTypedValue(string device, JsonElement command)
    {
        var takesText = TakesText(device, command);
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer))
        {
            json.WriteStartObject();
            foreach (var member in command.EnumerateObject())
            {
                if (member.Name == "value" && !takesText && Literal.IsMatch(member.Value.ToString()))
                {
                    json.WritePropertyName(member.Name);
                    json.WriteRawValue(member.Value.ToString());
                }
                else
                {
                    member.WriteTo(json);
                }
            }

            json.WriteEndObject();
        }

        return buffer.WrittenSpan;
    }

    private bool TakesText(string device, JsonElement command)
    {
        if (!command.TryGetProperty("tag", out var tag))
        {
            return false;
        }

        var layout = plant.FindDevice(device)?.FindTag(tag.ToString())?.Write?.Layout;
        return layout is { Enum: not null } or { IsText: true };
    }
}
