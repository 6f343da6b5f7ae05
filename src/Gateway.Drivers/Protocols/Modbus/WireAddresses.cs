using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>
/// Converts between a profile's addresses and those on the wire. They differ by the device's offset, and wrap from
/// 65535 to 0.
/// </summary>
internal static class WireAddresses
{
    public const int SpaceSize = 0x10000;

    public static AddressRange ToWire(this DeviceSettings device, AddressRange range) =>
        Shift(range, device.OffsetOf(range.Table));

    public static AddressRange FromWire(this DeviceSettings device, AddressRange onWire) =>
        Shift(onWire, -device.OffsetOf(onWire.Table));

    /// <summary>Whether the range runs past the last address, so that no request can cover it.</summary>
    public static bool Wraps(this AddressRange range) => range.End > SpaceSize;

    private static AddressRange Shift(AddressRange range, int offset) =>
        range with
        {
            Address = (range.Address + offset) & (SpaceSize - 1),
        };
}
