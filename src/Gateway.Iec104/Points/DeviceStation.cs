using System.Globalization;
using Gateway.Engine.Delivery;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>The points that show an IEC station at its own addresses, in its own types.</summary>
internal static class DeviceStation
{
    public static StationSettings Create(int commonAddress, DeviceSettings device)
    {
        var tags = device.Profile.Tags;

        // An object is an address and a type. A second tag of the same object adds nothing.
        var points = tags.Where(tag => tag.IsReadable && tag.Layout.Ioa is not null)
            .DistinctBy(tag => (tag.Layout.Ioa, tag.Layout.Type))
            .Select(tag => PointOf(commonAddress, device, tag));
        var commands = tags.Where(tag => tag.Write?.Layout.Ioa is not null)
            .Select(tag => CommandOf(commonAddress, device, tag));
        return new StationSettings(commonAddress, [.. points], [.. commands]) { Device = device };
    }

    /// <summary>The point for an object that the profile does not name, and that the driver calls ioa_N.</summary>
    /// <returns>Null if the name is not of that kind.</returns>
    public static MonitoredPoint? UnnamedPoint(StationSettings station, string name, TagLayout layout)
    {
        var device = station.Device!;
        if (device.Profile.FindTag(name) is not null || name.Split('_') is not ["ioa", var digits, ..])
        {
            return null;
        }

        if (!int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var ioa))
        {
            return null;
        }

        return new MonitoredPoint(station.CommonAddress, ioa, device.Name, name, PointForms.OwnForm(layout));
    }

    /// <summary>For a stored change of an unnamed object that the station has not sent since the start.</summary>
    /// <returns>Null if the change has no IEC type.</returns>
    public static TagLayout? FindStoredLayout(in StoredTag tag)
    {
        if (tag.Type is not { } type || !Enum.IsDefined((PointType)type))
        {
            return null;
        }

        return new TagLayout(type) { Enum = type == TagType.Double ? Enumeration.DoublePoint : null };
    }

    private static MonitoredPoint PointOf(int commonAddress, DeviceSettings device, TagDefinition tag)
    {
        var ioa = device.IoaOnWire(tag.Layout.Ioa!.Value);
        return new MonitoredPoint(commonAddress, ioa, device.Name, tag.Name, PointForms.OwnForm(tag.Layout))
        {
            Unit = tag.Unit,
            IsInterrogated = tag.Poll != PollClass.Demand,
        };
    }

    private static CommandPoint CommandOf(int commonAddress, DeviceSettings device, TagDefinition tag)
    {
        var rule = tag.Write!;
        var ioa = device.IoaOnWire(rule.Layout.Ioa!.Value);
        return new CommandPoint(commonAddress, ioa, device.Name, tag.Name, PointForms.OwnForm(rule.Layout))
        {
            Qualifier = rule.Qualifier,
            Stops = rule.Stop,
        };
    }
}
