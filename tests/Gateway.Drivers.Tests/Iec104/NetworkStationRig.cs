using Gateway.Drivers.Tests.Iec101;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator.Iec;

namespace Gateway.Drivers.Tests.Iec104;

/// <summary>A gateway with one IEC 104 line, in fake time. Its station has one of each kind of object.</summary>
internal sealed class NetworkStationRig : IDisposable
{
    public const int CommonAddress = 1000;
    public const int Frequency = 6;
    public const int FloatSetpoint = 50;
    public const int Interrogation = 100;
    private const int ApciLength = 6;

    /// <param name="line">More members for the line.</param>
    /// <param name="device">More members for the device.</param>
    /// <param name="otherDevices">More members for Devices.</param>
    public NetworkStationRig(
        string line = "",
        string device = "",
        string otherDevices = "",
        string profile = StationRig.Profile
    )
    {
        Gateway = new PlantRig(
            $$"""
            { "Id": "rig",
              "Lines": { "net": { "Port": "tcp://station.test:2404", "Protocol": "iec104", {{line}} } },
              "Devices": {
                "dev": { "Line": "net", "Address": {{CommonAddress}}, "Profile": "own", {{device}} },
                {{otherDevices}} } }
            """,
            ("own", profile)
        );
        Network = new Iec104Network(Gateway.Time);
        Gateway.OpenPort = _ => Network.Connect(Gateway.Time.Advance);
        Network.Written += Written.Add;
        Application = StationRig.Fill(Station.Add(CommonAddress));
    }

    public PlantRig Gateway { get; }

    public Iec104Network Network { get; }

    public Iec104Station Station => Network.Station;

    public Iec101Station Application { get; }

    /// <summary>All that the gateway has written, whether or not it arrived.</summary>
    public List<byte[]> Written { get; } = [];

    public bool IsOnline => Gateway.Device.Status.IsOnline;

    public IEnumerable<double> Executed => Application.Commands.Executed.Select(command => command.Value);

    /// <summary>A type 38 event of object 700, "on", at a time that its number makes unique.</summary>
    public static byte[] ProtectionEvent(byte number)
    {
        byte[] header = [38, 1, 3, 0, CommonAddress & 0xFF, CommonAddress >> 8];
        byte[] address = [0xBC, 0x02, 0];
        byte[] stateAndElapsed = [2, number, 0];
        byte[] time = [number, 0, 0, 10, 1, 3, 26];
        return [.. header, .. address, .. stateAndElapsed, .. time];
    }

    public NetworkStationRig Start()
    {
        Gateway.Start().RunFor(3);
        return this;
    }

    public void RunFor(double seconds) => Gateway.RunFor(seconds);

    public void RunUntil(Func<bool> condition, double seconds) =>
        Gateway.RunUntil(condition, TimeSpan.FromSeconds(seconds));

    public void Report(double frequency) => Application.Report(Frequency, PointKind.Float, frequency);

    public int CountWritten(int type) => Written.Count(frame => IsInformation(frame) && frame[ApciLength] == type);

    public List<DeviceEvent> Events(string kind) => [.. Gateway.Journal.Events.Where(item => item.Kind == kind)];

    /// <summary>The values of the tag "frequency" that were published, whatever their quality.</summary>
    public List<double> Frequencies() =>
        [
            .. Gateway
                .Published.History("frequency")
                .Where(reading => reading.Quality != Quality.Bad)
                .Select(reading => reading.Value.AsDouble),
        ];

    public void Dispose()
    {
        Gateway.Dispose();
        Network.Dispose();
    }

    private static bool IsInformation(byte[] frame) => frame[2] % 2 == 0;
}
