using System.Text.Json;
using Gateway.Cli;
using Gateway.Control;
using Gateway.Drivers;
using Gateway.Engine;
using Gateway.Engine.Configuration;
using Gateway.Engine.Delivery;
using Gateway.Model;
using Microsoft.Extensions.Logging.Abstractions;

namespace Gateway.Inspection;

/// <summary>Answers a read without the service, by running the one device on its port.</summary>
internal static class DirectRead
{
    /// <exception cref="IOException">The read was refused.</exception>
    public static Task RunAsync(
        LineSettings line,
        DeviceSettings device,
        IReadOnlyList<SettingWarning> warnings,
        ReadQuery query,
        Action<JsonElement> show,
        CancellationToken stopping
    ) =>
        RunAsync(
            line,
            device,
            warnings,
            (plant, reply) => new ReadHandler(plant, wayOutFaults: () => []).AnswerAsync(query, reply, stopping),
            show
        );

    public static (LineSettings Line, DeviceSettings Device) FindConfigured(
        string file,
        string name,
        out IReadOnlyList<SettingWarning> warnings
    )
    {
        var site = Usage.Load(file).Site;
        warnings = site.Warnings;
        var device = site.FindDevice(name);
        if (device is null)
        {
            var suggestion = Names.Suggest(name, site.Devices.Select(other => other.Name));
            throw new UsageException($"{file} has no device \"{Names.Printable(name)}\".{suggestion}");
        }

        return (site.Lines.First(line => line.Name == device.Line), device);
    }

    /// <param name="answer">Serves a request as the service would, and returns any refusal.</param>
    /// <exception cref="IOException">The request was refused.</exception>
    public static async Task RunAsync(
        LineSettings line,
        DeviceSettings device,
        IReadOnlyList<SettingWarning> warnings,
        Func<Plant, Func<Action<Utf8JsonWriter>, Task>, Task<string?>> answer,
        Action<JsonElement> show
    )
    {
        var site = new SiteSettings("read", "", "", [line], [device with { SetClock = false }]) { Warnings = warnings };
        using var plant = new Plant(
            site,
            new PlantServices(new NoStore(), TimeProvider.System, NullLoggerFactory.Instance)
        );
        plant.Start();
        var refusal = await answer(plant, Reply);
        if (refusal is not null)
        {
            throw new IOException(refusal);
        }

        Task Reply(Action<Utf8JsonWriter> writeMembers)
        {
            var json = JsonPayload.Begin();
            writeMembers(json);
            show(JsonElement.Parse(JsonPayload.End(json)));
            return Task.CompletedTask;
        }
    }

    // It refuses to store events, so that drivers leave log records on the device for the service. An event that the
    // device does not keep is printed instead.
    private sealed class NoStore : IJournal
    {
        public bool TryRecord(string device, IReadOnlyList<DeviceEvent> events, LogCursor? cursor) => false;

        public void Announce(string device, DeviceEvent deviceEvent)
        {
            var time = deviceEvent.SourceTime is { } sourceTime ? IsoTime.Format(sourceTime) : "";
            Console.Error.WriteLine(
                $"Event, not stored: {deviceEvent.Kind} {time} {deviceEvent.Fields.ToJsonString()}"
            );
        }

        public string? ReadCursor(string device, string log) => null;

        public bool TrySaveFile(string device, string name, ReadOnlySpan<byte> content) => false;
    }
}
