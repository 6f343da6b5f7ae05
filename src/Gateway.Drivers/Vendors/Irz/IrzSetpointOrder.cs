using Gateway.Model;

namespace Gateway.Drivers.Irz;

/// <summary>The conditions after table 1 of the manual, under which settings may be written.</summary>
internal static class IrzSetpointOrder
{
    private const int PointsInCurve = 5;
    private static readonly (string Lower, string Higher)[] Pairs =
    [
        .. Rising(["idle_current", "working_current", "nominal_current"]),
        .. Rising(["idle_current", "underload_threshold"]),
        .. Rising(["working_current", "overload_threshold", .. Curve("overload_threshold")]),
        .. Rising(["undervoltage_threshold", "overvoltage_threshold"]),
        .. Falling(Curve("undervoltage_threshold")),
        .. Falling(Curve("undervoltage_delay")),
        .. Falling(["underload_threshold", .. Curve("underload_threshold")]),
        .. Falling(["underload_delay", .. Curve("underload_delay")]),
        .. Falling(["overload_delay", .. Curve("overload_delay")]),
    ];

    /// <summary>Judges the writes together, against their neighbours as the device holds them now.</summary>
    /// <param name="read">Reads tags into the device's table.</param>
    /// <returns>Null if the order holds.</returns>
    public static WriteOutcome? Check(
        IReadOnlyList<TagWrite> writes,
        IDeviceContext context,
        Action<IReadOnlyList<TagDefinition>> read
    )
    {
        var written = writes.ToDictionary(write => write.Tag.Name, write => write.Value);
        var pairs = Pairs.Where(pair => written.ContainsKey(pair.Lower) || written.ContainsKey(pair.Higher)).ToList();
        var compared = pairs.SelectMany(pair => new[] { pair.Lower, pair.Higher }).ToHashSet();
        var neighbours = context
            .Settings.Profile.Tags.Where(tag => compared.Contains(tag.Name) && !written.ContainsKey(tag.Name))
            .ToList();
        read(neighbours);

        var values = new Dictionary<string, TagValue>(written);
        foreach (var tag in neighbours)
        {
            values.Add(tag.Name, context.Get(tag).Value);
        }

        foreach (var (lower, higher) in pairs)
        {
            var low = values.GetValueOrDefault(lower);
            var high = values.GetValueOrDefault(higher);
            if (!low.IsNumeric || !high.IsNumeric)
            {
                var unread = low.IsNumeric ? higher : lower;
                return WriteOutcome.NotSent(
                    NotSentReasons.Interlock,
                    $"{lower} must not exceed {higher}, and {unread} could not be read."
                );
            }

            if (low.AsDouble > high.AsDouble)
            {
                return WriteOutcome.NotSent(
                    NotSentReasons.Interlock,
                    $"{lower} ({low}) must not exceed {higher} ({high})."
                );
            }
        }

        return null;
    }

    private static string[] Curve(string name) =>
        [.. Enumerable.Range(1, PointsInCurve).Select(point => $"{name}_{point}")];

    private static IEnumerable<(string, string)> Rising(string[] names) => names.Zip(names.Skip(1));

    private static IEnumerable<(string, string)> Falling(string[] names) => names.Skip(1).Zip(names);
}
