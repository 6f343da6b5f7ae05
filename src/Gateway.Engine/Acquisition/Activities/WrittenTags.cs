using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>
/// Keeps the tags that one write has changed from showing their old values as good. The driver reads back only those
/// that the profile asks it to.
/// </summary>
internal sealed class WrittenTags
{
    private bool _wereRead;

    /// <summary>Reads a Modbus device's tags before the command has its result.</summary>
    public void ReadIfDone(DeviceRunner runner, WritePermit permit, WriteOutcome outcome)
    {
        var device = runner.Device;
        if (outcome.Status != WriteStatus.Done || !IsModbus(device))
        {
            return;
        }

        var unread = Showing(device, permit).Where(tag => !IsReadBack(tag, permit)).ToList();
        if (unread.Count > 0)
        {
            runner.Driver.Read(unread);
        }

        _wereRead = true;
    }

    /// <summary>
    /// In every other case, a tag that no fast poll renews is stale until a read that is queued here has been made.
    /// </summary>
    /// <param name="outcome">Null if a stop or the loss of the device ended the write.</param>
    public void DoubtIfUnread(DeviceRunner runner, WritePermit permit, WriteOutcome? outcome)
    {
        if (_wereRead || !permit.IsUsed || !runner.IsOnline)
        {
            return;
        }

        var device = runner.Device;
        var doubted = Showing(device, permit)
            .Where(tag => tag.Poll != PollClass.Fast && !IsSettled(device, tag, permit, outcome))
            .ToList();
        if (doubted.Count == 0)
        {
            return;
        }

        // A refusal leaves the old values standing, unless the device took an earlier frame. The read shows that.
        if (outcome?.Status != WriteStatus.Failed)
        {
            foreach (var tag in doubted)
            {
                device.Set(tag, TagTable.Without(tag, Reasons.Stale));
            }

            device.Publish();
        }

        _ = device.RefreshAsync(doubted);
    }

    private static bool IsModbus(Device device) => device.Settings.Profile.Protocol == ProfileProtocol.Modbus;

    private static TagWrite? WriteOf(TagDefinition tag, WritePermit permit) =>
        permit.Writes.FirstOrDefault(write => write.Tag.Index == tag.Index);

    private static bool IsReadBack(TagDefinition tag, WritePermit permit) =>
        WriteOf(tag, permit)?.Rule.ReadBack == true;

    private static bool IsSettled(Device device, TagDefinition tag, WritePermit permit, WriteOutcome? outcome)
    {
        var showsNewValue = device.Read(tag).Reading.Value == WriteOf(tag, permit)?.Value;
        var hadReadBack = outcome is { Status: not WriteStatus.Failed } && IsReadBack(tag, permit);
        return showsNewValue || hadReadBack;
    }

    // An on-demand tag that nobody has asked for has no old value to replace.
    private static IEnumerable<TagDefinition> Showing(Device device, WritePermit permit) =>
        permit
            .Writes.SelectMany(write => TagOverlaps.Of(device.Settings.Profile).Showing(write.Tag))
            .DistinctBy(tag => tag.Index)
            .Where(tag => WriteOf(tag, permit) is not null || device.Read(tag).Reading.Reason != Reasons.NotRequested);
}
