using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>
/// Finds points by address and by tag. It grows when an IEC station reports an object that its profile does not name.
/// Used under the outstation's lock.
/// </summary>
internal sealed class PointMap
{
    private readonly Plant _plant;
    private readonly Dictionary<int, StationSettings> _stations;
    private readonly Dictionary<int, List<MonitoredPoint>> _byStation = [];
    private readonly Dictionary<(int Station, int Ioa), List<MonitoredPoint>> _byAddress = [];
    private readonly Dictionary<string, Dictionary<string, List<MonitoredPoint>>> _byDeviceAndTag = [];
    private readonly ILookup<(int Station, int Ioa), CommandPoint> _commands;
    private readonly ILookup<string, StationSettings> _deviceStations;
    private readonly HashSet<(string Device, string Tag)> _knownUnnamed = [];

    public PointMap(IReadOnlyList<StationSettings> stations, Plant plant)
    {
        _plant = plant;
        _stations = stations.ToDictionary(station => station.CommonAddress);
        _commands = stations
            .SelectMany(station => station.Commands)
            .ToLookup(command => (command.CommonAddress, command.Ioa));
        _deviceStations = stations
            .Where(station => station.Device is not null)
            .ToLookup(station => station.Device!.Name);
        foreach (var station in stations)
        {
            AddStation(station);
        }
    }

    public IReadOnlyCollection<int> CommonAddresses => _stations.Keys;

    public IReadOnlyCollection<string> Devices => _byDeviceAndTag.Keys;

    /// <summary>The points that tell of lost changes. They show no tag, so their device is empty.</summary>
    public List<MonitoredPoint> LossPoints { get; } = [];

    public bool HasStation(int commonAddress) => _stations.ContainsKey(commonAddress);

    public bool Shows(string device) => _byDeviceAndTag.ContainsKey(device);

    public IReadOnlyList<MonitoredPoint> PointsOf(int commonAddress)
    {
        DiscoverUnnamed(commonAddress);
        return _byStation.GetValueOrDefault(commonAddress) ?? [];
    }

    /// <summary>An IEC station may have objects of several types at one address.</summary>
    public IReadOnlyList<MonitoredPoint> PointsAt(int commonAddress, int ioa)
    {
        DiscoverUnnamed(commonAddress);
        return _byAddress.GetValueOrDefault((commonAddress, ioa)) ?? [];
    }

    /// <param name="device">One that the map <see cref="Shows"/>.</param>
    public IReadOnlyList<MonitoredPoint> PointsFor(string device, in StoredTag tag)
    {
        var byTag = _byDeviceAndTag[device];
        if (!_deviceStations.Contains(device) || TryDiscover(device, tag.Name))
        {
            return byTag.GetValueOrDefault(tag.Name) ?? (IReadOnlyList<MonitoredPoint>)[];
        }

        // The change is from an earlier run. Only the store can tell the object's type.
        List<MonitoredPoint> points = [.. byTag.GetValueOrDefault(tag.Name) ?? []];
        var layout = DeviceStation.FindStoredLayout(tag);
        if (layout is not null)
        {
            points.AddRange(UnnamedPoints(device, tag.Name, layout));
        }

        return points;
    }

    /// <summary>Every tag that takes commands of this type at the address. A profile may have several.</summary>
    public List<CommandPoint> CommandsAt(int commonAddress, int ioa, AsduType type) =>
        [
            .. _commands[(commonAddress, ioa)]
                .Where(point => type == point.Form.Type.Command() || type == point.Form.Type.CommandWithTime()),
        ];

    private static void AddTo<TKey>(Dictionary<TKey, List<MonitoredPoint>> index, TKey key, MonitoredPoint point)
        where TKey : notnull
    {
        index.TryAdd(key, []);
        index[key].Add(point);
    }

    private void AddStation(StationSettings station)
    {
        if (station.Device is not null)
        {
            _byDeviceAndTag.TryAdd(station.Device.Name, []);
        }

        foreach (var point in station.Points)
        {
            Add(point);
        }

        if (station.LossIoa is { } ioa)
        {
            var form = PointForms.OwnForm(new TagLayout(TagType.Single));
            var point = new MonitoredPoint(station.CommonAddress, ioa, Device: "", Tag: "", form);
            LossPoints.Add(point);
            AddByAddress(point);
        }
    }

    private void Add(MonitoredPoint point)
    {
        AddByAddress(point);
        _byDeviceAndTag.TryAdd(point.Device, []);
        AddTo(_byDeviceAndTag[point.Device], point.Tag, point);
    }

    private void AddByAddress(MonitoredPoint point)
    {
        AddTo(_byStation, point.CommonAddress, point);
        AddTo(_byAddress, (point.CommonAddress, point.Ioa), point);
    }

    private void DiscoverUnnamed(int commonAddress)
    {
        if (_stations.GetValueOrDefault(commonAddress)?.Device is not { } device)
        {
            return;
        }

        var tags = _plant.FindDevice(device.Name)?.Tags ?? [];
        foreach (var tag in tags.Skip(device.Profile.Tags.Count))
        {
            TryDiscover(device.Name, tag.Name);
        }
    }

    /// <summary>Adds the points of a tag if it is an unnamed object that is new.</summary>
    /// <returns>False if the device has no such tag now.</returns>
    private bool TryDiscover(string deviceName, string tagName)
    {
        if (_knownUnnamed.Contains((deviceName, tagName)))
        {
            return true;
        }

        var device = _plant.FindDevice(deviceName);
        if (device?.FindTag(tagName) is not { } tag)
        {
            return false;
        }

        if (tag.Index >= device.Settings.Profile.Tags.Count)
        {
            _knownUnnamed.Add((deviceName, tagName));
            foreach (var point in UnnamedPoints(deviceName, tagName, tag.Layout))
            {
                Add(point);
            }
        }

        return true;
    }

    private IEnumerable<MonitoredPoint> UnnamedPoints(string device, string tag, TagLayout layout) =>
        _deviceStations[device]
            .Select(station => DeviceStation.UnnamedPoint(station, tag, layout))
            .OfType<MonitoredPoint>();
}
