using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// Looks at registers before a command goes to the line, so that it is refused early and its interlocks' inputs are
/// read. The write itself relies only on the read just before it. A range that cannot be read is left out.
/// </summary>
internal static class RegisterPreview
{
    public static RegisterImage FromLastPoll(Device device, IReadOnlyList<AddressRange> ranges)
    {
        var image = new RegisterImage();
        foreach (var range in ranges)
        {
            var read = BlockAround(device, range);
            var values = new ushort[read.Count];
            if (device.TryReadRaw(WithAddressOffset(device, read), values))
            {
                image.Put(range, values.AsSpan(range.Address - read.Address));
            }
        }

        return image;
    }

    public static async Task<RegisterImage> ReadAsync(
        Device device,
        IReadOnlyList<AddressRange> ranges,
        CancellationToken cancel
    )
    {
        var image = new RegisterImage();
        foreach (var range in ranges)
        {
            var read = BlockAround(device, range);
            var reply = await device.ForwardReadAsync(WithAddressOffset(device, read), cancel);
            if (reply.Values is { } values)
            {
                image.Put(range, values.AsSpan(range.Address - read.Address));
            }
        }

        return image;
    }

    // Some devices can be read only in whole blocks.
    private static AddressRange BlockAround(Device device, AddressRange range) =>
        device.Settings.Profile.Modbus.BlockOf(range) ?? range;

    private static AddressRange WithAddressOffset(Device device, AddressRange range) =>
        range with
        {
            Address = (range.Address + device.Settings.OffsetOf(range.Table)) & ushort.MaxValue,
        };
}
