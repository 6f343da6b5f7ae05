using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Tests.Library;

/// <summary>Offsets and lengths are those of the SunSpec Alliance's model definitions.</summary>
public sealed class SunSpecTests : IDisposable
{
    private const int EndOfModels = 0xFFFF;

    // The two registers of "SunS".
    private static readonly ushort[] Marker = [0x5375, 0x6E53];
    private readonly PlantRig _rig = PlantRig.For("sunspec");
    private readonly TableDevice _device;
    private int _next;

    public SunSpecTests() => _device = _rig.Bus.Add(new TableDevice(1, _rig.Time));

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData(40000)]
    [InlineData(50000)]
    [InlineData(0)]
    public void An_inverter_and_its_meter_are_found_behind_other_models(int marker)
    {
        Begin(marker);
        AddModel(64001, 20);
        AddModel(
            103,
            50,
            (10, [2304, 0xFFFF]),
            (13, [0xFFFF, 4210, 1, 5001, 0xFFFE]),
            (22, [9500, 0xFFFE, 1, 0, 1]),
            (38, [4])
        );
        AddModel(1, 65);
        AddModel(203, 105, (18, [0xFF38]), (22, [1]), (46, [0, 12345]));
        AddModel(EndOfModels, 0);
        _rig.Start().RunFor(3);

        Assert.Equal(
            "Acme 230.4 not_available 42100 50.01 0.95 655.36 producing -2000 12.345",
            Show(
                "manufacturer voltage_a voltage_b active_power frequency power_factor active_energy_produced "
                    + "operating_state meter_active_power meter_active_energy_import"
            )
        );
    }

    [Theory]
    [InlineData(113, 60, 16, 22, 24)]
    [InlineData(213, 124, 12, 28, 26)]
    public void Float_models_give_the_common_names(int id, int length, int voltage, int power, int frequency)
    {
        Begin(40000);
        AddModel(id, length, (voltage, [0x4366, 0x8000, 0x7FC0, 0]), (power, [0xC47A, 0]), (frequency, [0x4270, 0]));
        _rig.Start().RunFor(3);

        Assert.Equal("230.5 not_available -1000 60", Show("voltage_a voltage_b active_power frequency"));
    }

    [Fact]
    public void Model_701_serves_where_there_is_no_older_inverter_model()
    {
        Begin(40000);
        AddModel(701, 153, (10, [500]), (17, [0, 59_990]), (47, [1201]), (114, [0xFFFF, 0xFFFD, 1]));
        _rig.Start().RunFor(3);

        Assert.Equal("120.1 5000 59.99 not_available", Show("voltage_a active_power frequency meter_frequency"));
    }

    [Fact]
    public void Models_that_move_are_found_again_and_never_misread()
    {
        Begin(40000);
        AddModel(101, 50, (14, [100]));
        _rig.Start().RunFor(3);
        Begin(40000);
        AddModel(120, 26, (14, [999]));
        AddModel(101, 50, (14, [200]));
        _rig.RunFor(10);

        Assert.Equal(
            [100, 200],
            _rig.Published.History("active_power")
                .Where(reading => reading.IsGood)
                .Select(reading => reading.Value.AsInteger)
        );
    }

    [Fact]
    public void A_device_without_the_marker_is_offline()
    {
        _device.Holding.Fill(40000, 100);
        _rig.Start().RunFor(3);

        Assert.Contains("no SunSpec marker", _rig.Device.Status.Detail);
    }

    private string Show(string tags) =>
        string.Join(' ', tags.Split(' ').Select(tag => _rig[tag].Reason ?? _rig[tag].Value.ToString()));

    private void Begin(int marker)
    {
        _device.Holding.Set(marker, Marker);
        _next = marker + 2;
        AddModel(1, 66, (2, [0x4163, 0x6D65]));
    }

    private void AddModel(int id, int length, params (int Offset, ushort[] Words)[] points)
    {
        _device.Holding.Fill(_next, length + 2);
        _device.Holding.Set(_next, (ushort)id, (ushort)length);
        foreach (var (offset, words) in points)
        {
            _device.Holding.Set(_next + offset, words);
        }

        _next += length + 2;
    }
}
