using Gateway.Engine.Commands.Conditions;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>The tags that a command changes, with the rules that profile and site together set for them.</summary>
internal sealed class WriteEffects
{
    private readonly Device _device;

    /// <param name="named">Tags that the command names.</param>
    /// <param name="overlapped">Tags that change with them. A value that is not known is null.</param>
    public WriteEffects(Plant plant, Device device, List<TagWrite> named, List<TagWrite> overlapped)
    {
        _device = device;
        Changes = [.. named, .. overlapped];
        ChangesOnlyStops = named.Count > 0 && named.TrueForAll(TagRules.IsStopValue);
        NeedsSelection = Changes.Any(write => write.Rule.Select || device.SiteRule(write.Tag).Select);

        // A stop skips the profile's interlock, but not the site's.
        var withProfileInterlock = Changes.Where(write => !PassesAsStop(write));
        Interlocks =
        [
            .. Bind(withProfileInterlock, write => write.Rule.When),
            .. Bind(Changes, write => device.SiteRule(write.Tag).When),
        ];
        Feedback = [.. Bind(named, write => write.Rule.Feedback)];

        IEnumerable<LiveCondition> Bind(IEnumerable<TagWrite> writes, Func<TagWrite, Condition?> conditionOf)
        {
            foreach (var write in writes)
            {
                var condition = conditionOf(write);
                if (condition is not null)
                {
                    yield return new LiveCondition(condition, plant, device, write);
                }
            }
        }
    }

    public IReadOnlyList<TagWrite> Changes { get; }

    /// <summary>Why one of the changes is not allowed at any time.</summary>
    public Refusal? Refusal { get; init; }

    /// <summary>Every tag that the command names and changes gets a stop value.</summary>
    public bool ChangesOnlyStops { get; }

    public bool NeedsSelection { get; }

    public IReadOnlyList<LiveCondition> Interlocks { get; }

    public IReadOnlyList<LiveCondition> Feedback { get; }

    /// <summary>Whether a change of this tag can be refused because of its interlock, interval or selection.</summary>
    public bool HasRules(TagWrite write) =>
        write.Rule.Select
        || _device.SiteRule(write.Tag).Select
        || LeastInterval(write) > TimeSpan.Zero
        || Interlocks.Any(interlock => interlock.Write.Tag.Index == write.Tag.Index);

    public TimeSpan LeastInterval(TagWrite write)
    {
        if (PassesAsStop(write))
        {
            return TimeSpan.Zero;
        }

        var site = _device.SiteRule(write.Tag).MinInterval;
        return site > write.Rule.MinInterval ? site : write.Rule.MinInterval;
    }

    // A stop's exemptions cover its own tag, and every tag that a pure stop command overlaps.
    private bool PassesAsStop(TagWrite write) => ChangesOnlyStops || write.IsStopValue();
}
