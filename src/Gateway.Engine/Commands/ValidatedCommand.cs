using System.Diagnostics.CodeAnalysis;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>A command whose permission and values have passed, bound to a running device.</summary>
internal sealed class ValidatedCommand
{
    public const int MaxWrites = 256;

    private ValidatedCommand(Device device, List<TagWrite> writes, EffectFinder effectFinder)
    {
        Device = device;
        Writes = writes;
        EffectFinder = effectFinder;
        Targets = [.. writes.Select(write => WriteTarget.Of(device, write))];
        LooksLikeStop =
            writes.Exists(TagRules.IsStopValue)
            && writes.TrueForAll(write => write.IsStopValue() || SeemsRepeated(write));
    }

    public Device Device { get; }

    /// <summary>What goes to the device.</summary>
    public IReadOnlyList<TagWrite> Writes { get; }

    public EffectFinder EffectFinder { get; }

    public IReadOnlyList<WriteTarget> Targets { get; }

    /// <summary>
    /// Whether every value is a stop value, apart from bits that a client seems only to repeat. A command that mixes a
    /// stop value with other values is an ordinary command. This is decided on arrival, from the last readings.
    /// <see cref="WriteEffects.ChangesOnlyStops"/> tells on the line whether it was right.
    /// </summary>
    /// <remarks>
    /// This is the complete list of what is different for a stop.
    /// <list type="bullet">
    /// <item><see cref="OpenCommandLimit"/>: it is admitted up to twice the limit, if it operates.</item>
    /// <item>
    /// <see cref="DeviceCommandQueues"/>: it gets the turn at once, even in a full queue. Neither a shutdown nor the
    /// arrival of another stop withdraws it. If it operates, it holds back and then withdraws the device's earlier
    /// commands.
    /// </item>
    /// <item><see cref="PendingCommand"/>: it expires after a minute, and goes on if its sender leaves.</item>
    /// <item>
    /// <see cref="Audit.CommandAuditWriter"/>: it waits at most a second for the disk. It then goes on without the
    /// lookup of its id (<see cref="CommandIds"/>) and without a record (<see cref="Dispatcher"/>).
    /// </item>
    /// <item><see cref="GuardChecks"/>: it goes to an offline device, and follows its device through a reload.</item>
    /// <item><see cref="WriteEffects"/>: it skips the profile's interlock, and every least interval.</item>
    /// <item><see cref="Commands.EffectFinder"/>: it skips the profile's limits of the tags that it overlaps.</item>
    /// <item><see cref="UnchangedValues"/>: it is written even if the device holds the value already.</item>
    /// <item>
    /// <see cref="Dispatcher"/>: if it operates, no registers are read to predict its effects. On the line it goes
    /// first, and cuts its device's running command short (<see cref="WritePermit.IsStop"/>).
    /// </item>
    /// </list>
    /// It still needs permission, its selection, and the site's own limits and interlock.
    /// </remarks>
    public bool LooksLikeStop { get; }

    public static bool TryCreate(
        Command command,
        Plant plant,
        [NotNullWhen(true)] out ValidatedCommand? validated,
        [NotNullWhen(false)] out Refusal? refusal
    )
    {
        validated = null;
        refusal = command.Refusal ?? CheckPermission(command.Source, plant) ?? CheckShape(command);
        if (refusal is not null)
        {
            return false;
        }

        var device = plant.FindDevice(command.Device);
        if (device is null)
        {
            var name = Names.Printable(command.Device, Names.MaxLength);
            refusal = new Refusal(CommandReasons.UnknownTag, $"There is no device \"{name}\".");
            return false;
        }

        List<TagWrite> writes = [];
        refusal = CheckTags(command, device) ?? ConvertValues(command, device, writes);
        if (refusal is not null)
        {
            return false;
        }

        var effectFinder = new EffectFinder(plant, device, writes, command.Registers);
        refusal = effectFinder.FindContradiction() ?? effectFinder.Certain.Refusal;
        if (refusal is not null)
        {
            return false;
        }

        validated = new ValidatedCommand(device, writes, effectFinder);
        return true;
    }

    /// <summary>Checked again later, because a reload can take permission away without replacing the device.</summary>
    public static Refusal? CheckPermission(CommandSource source, Plant plant)
    {
        if (!source.MayWrite())
        {
            return new Refusal(CommandReasons.NotPermitted, "This source may not write.");
        }

        if (plant.Site.ReadOnly)
        {
            return new Refusal(CommandReasons.NotPermitted, "The gateway is ReadOnly.");
        }

        return null;
    }

    private static Refusal? CheckShape(Command command)
    {
        if (command.Writes.Count is 0 or > MaxWrites)
        {
            return new Refusal(CommandReasons.Malformed, $"A command writes from 1 to {MaxWrites} tags.");
        }

        var repeatsTag = command.Writes.DistinctBy(write => write.Tag).Count() < command.Writes.Count;
        if (repeatsTag)
        {
            return new Refusal(CommandReasons.Malformed, "The command writes one tag twice.");
        }

        return null;
    }

    private static Refusal? CheckTags(Command command, Device device) =>
        command.Writes.Select(write => device.CheckWritable(write.Tag)).FirstOrDefault(found => found is not null);

    /// <summary>Checks each value and adds it, with its raw form, to <paramref name="writes"/>.</summary>
    private static Refusal? ConvertValues(Command command, Device device, List<TagWrite> writes)
    {
        Refusal? firstFieldRefusal = null;
        foreach (var (name, value) in command.Writes)
        {
            var tag = device.FindTag(name)!;
            var refusal = device.CheckValue(tag, value, out var raw);
            var write = new TagWrite(tag, value, raw);
            if (refusal is null)
            {
                writes.Add(write);
            }
            else if (command.Registers is not null && write.IsBitField())
            {
                // A client that sends a whole register must send this bit field too. The field is left out of the
                // writes, and EffectFinder lets it pass only if the device holds that value already.
                firstFieldRefusal ??= refusal;
            }
            else
            {
                return refusal;
            }
        }

        return writes.Count == 0 ? firstFieldRefusal : null;
    }

    // The last reading only decides how urgent the command is. What it changes is judged on the line.
    private bool SeemsRepeated(TagWrite write)
    {
        var reading = Device.Read(write.Tag).Reading;
        return EffectFinder.MayBeRepeat(write) && reading.IsGood && reading.Value == write.Value;
    }
}
