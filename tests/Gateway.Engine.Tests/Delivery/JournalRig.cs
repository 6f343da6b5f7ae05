using System.Text.Json.Nodes;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Engine.Storage;
using Gateway.Model;
using Gateway.Rig;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Engine.Tests.Delivery;

/// <summary>A real journal on a real disk, in fake time, with one device whose data the test makes up.</summary>
internal sealed class JournalRig : IDisposable
{
    private readonly PlantRig _plant = PlantRig
        .For("""{ "protocol": "modbus", "tags": { "x": { "table": "input", "address": 0, "type": "u16" } } }""")
        .Start();
    private readonly StoreSettings _settings;
    private int _copies;

    public JournalRig(StoreSettings? settings = null)
    {
        _settings = settings ?? new StoreSettings();
        Open(_plant.Site.DataDirectory);
    }

    public FakeTimeProvider Time => _plant.Time;

    public LogRecorder Log => _plant.Log;

    public DataFolder Folder { get; private set; } = null!;

    public Journal Journal { get; private set; } = null!;

    public OutboxReader Reader => Journal.Outbox.OpenReader("first");

    public long BytesOnDisk => new DirectoryInfo(Folder.Path).GetFiles("outbox.db*").Sum(file => file.Length);

    public static JsonNode Json(Message message) => JsonNode.Parse(message.Payload.Span)!;

    public static DeviceEvent Event(int number, int padding = 0) =>
        new("test", new JsonObject { ["n"] = number, ["padding"] = new string('x', padding) });

    public void Data(int count = 1, int padding = 0)
    {
        for (var i = 0; i < count; i++)
        {
            Journal.DataChanged(
                _plant.Device,
                Time.GetUtcNow(),
                [new TagChange(_plant.Device.Tags[0], Reading.Good(TagValue.Of(new string('x', padding))))]
            );
        }
    }

    public void Pass(double seconds)
    {
        Time.Advance(TimeSpan.FromSeconds(seconds));
        while (Journal.Maintain()) { }
    }

    /// <summary>Takes and acknowledges messages, as a healthy broker would.</summary>
    public List<JsonNode> Drain(OutboxReader? reader = null, int most = int.MaxValue)
    {
        reader ??= Reader;
        List<JsonNode> messages = [];
        while (messages.Count < most && reader.Take() is { } message)
        {
            messages.Add(Json(message));
            reader.Acknowledge(message);
        }

        return messages;
    }

    /// <summary>A full disk takes nothing that needs a new page.</summary>
    public void SetFull(bool full) => Sql($"PRAGMA max_page_count = {(full ? 1 : 1_000_000)}");

    /// <summary>Runs a statement on the store's own connection.</summary>
    public void Sql(string statement) => Assert.True(Journal.Outbox.File.Database.TryRead(sql => sql.Run(statement)));

    /// <param name="meanwhile">Given the data folder.</param>
    public void Restart(Action<string>? meanwhile = null)
    {
        Close();
        meanwhile?.Invoke(Folder.Path);
        Open(Folder.Path);
    }

    /// <summary>Starts again from a copy of what is on the disk at this moment, as after kill -9.</summary>
    public void Kill()
    {
        var copy = Directory.CreateDirectory(_plant.Folder.Combine($"copy{++_copies}")).FullName;

        // Holding the database keeps the store's thread from writing during the copy.
        Journal.Outbox.File.Database.TryRead(_ =>
        {
            foreach (var file in Directory.GetFiles(Folder.Path))
            {
                File.Copy(file, Path.Combine(copy, Path.GetFileName(file)));
            }
        });
        Close();
        Open(copy);
    }

    public void Dispose()
    {
        Close();
        _plant.Dispose();
    }

    private void Open(string path)
    {
        Folder = DataFolder.Open(path);
        Journal = new Journal(Folder, _plant.Site, _settings, Time, Log);
        _ = Reader;
    }

    private void Close()
    {
        Journal.Dispose();
        Folder.Dispose();
    }
}
