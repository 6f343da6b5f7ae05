using System.Text.Json;
using Gateway.Drivers.Modbus;
using Gateway.Engine;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Verification;

namespace Gateway.Control;

/// <summary>Verifies a running device. Its reads take turns with the line's polls.</summary>
internal sealed class VerifyHandler(Plant plant)
{
    public const string Name = "verify";
    private const int AddressSpaceSize = 0x10000;

    public async Task HandleAsync(ControlCall call, CancellationToken ended)
    {
        var refusal = await AnswerAsync(call.Text("device") ?? "", call.ReplyAsync, ended);
        if (refusal is not null)
        {
            await call.FailAsync(refusal);
        }
    }

    /// <returns>Why it could not be done, or null after the reply.</returns>
    public async Task<string?> AnswerAsync(
        string name,
        Func<Action<Utf8JsonWriter>, Task> reply,
        CancellationToken ended
    )
    {
        var device = plant.FindDevice(name);
        if (device is null)
        {
            return PlantQueries.DescribeUnknownDevice(plant, name);
        }

        if (device.Settings.Profile.Protocol == ProfileProtocol.Iec103)
        {
            return $"{name} is an IEC 103 relay, which cannot be verified.";
        }

        await PlantQueries.WaitForFirstContactAsync(plant, device, ended);
        if (device.Settings.Profile.Protocol == ProfileProtocol.Iec101)
        {
            return await AnswerForStationAsync(device, reply, ended);
        }

        // Once the device is offline there is no report: its silence would be blamed on the profile.
        var offline = device.Status.IsOnline ? null : device.Status;
        var report = await new Verifier(device.Settings.Profile, ReadAsync).RunAsync(ended);
        if (offline is not null)
        {
            return $"{name} is offline: {offline.Detail ?? offline.Reason}";
        }

        await reply(json => Write(json, device, report));
        return null;

        async Task<RawRead> ReadAsync(AddressRange range)
        {
            var address = (range.Address + device.Settings.OffsetOf(range.Table)) & (AddressSpaceSize - 1);
            var onWire = range with { Address = address };
            if (offline is not null || onWire.End > AddressSpaceSize)
            {
                return RawRead.IllegalAddress;
            }

            var read = await device.ForwardReadAsync(onWire, ended).WaitAsync(ended);
            offline = device.Status.IsOnline ? null : device.Status;
            return read;
        }
    }

    private static void Write(Utf8JsonWriter json, Device device, VerifyReport report)
    {
        json.WriteString("device", device.Name);
        json.WriteString("profile", device.Settings.Profile.Name);
        json.WriteStartArray("findings");
        foreach (var finding in report.Findings)
        {
            Write(json, finding);
        }

        json.WriteEndArray();
        WriteList(json, "confirmed", report.Confirmed);
        WriteList(json, "plausible", report.Plausible);
        json.WriteStartObject("unjudged");
        foreach (var tags in report.Unjudged)
        {
            WriteList(json, tags.Key, tags);
        }

        json.WriteEndObject();
    }

    private static void Write(Utf8JsonWriter json, Finding finding)
    {
        json.WriteStartObject();
        WriteList(json, "evidence", finding.Evidence);
        json.WriteStartArray("changes");
        foreach (var advice in finding.Advice)
        {
            json.WriteStartObject();
            json.WriteString("mistake", Names.Of(advice.Change.Mistake));
            json.WriteString("change", advice.Change.Advice);
            WriteList(json, "tags", advice.Tags);
            WriteList(json, "results", advice.Results);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }

    private static void WriteList(Utf8JsonWriter json, string name, IEnumerable<string> items)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStringValue(item);
        }

        json.WriteEndArray();
    }

    private async Task<string?> AnswerForStationAsync(
        Device device,
        Func<Action<Utf8JsonWriter>, Task> reply,
        CancellationToken ended
    )
    {
        var verifier = new StationVerifier(device);
        await PlantQueries.WaitForFirstPollAsync(
            plant,
            () => !device.Status.IsOnline || verifier.HasEveryObject(),
            ended
        );
        var report = verifier.Report();
        var status = device.Status;
        if (!status.IsOnline)
        {
            return $"{device.Name} is offline: {status.Detail ?? status.Reason}";
        }

        await reply(json => Write(json, device, report));
        return null;
    }
}
