using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>
/// Which tags a relay's message is about. A tag without "fun" belongs to the relay's own function type, whatever that
/// is.
/// </summary>
internal sealed class RelayMap(DeviceSettings settings)
{
    private const int GenericFunction = 254;

    private readonly Dictionary<int, TagDefinition[]> _byInformation = settings
        .Profile.Tags.Where(tag => tag is { IsReadable: true, Layout.Inf: not null })
        .GroupBy(tag => tag.Layout.Inf!.Value)
        .ToDictionary(same => same.Key, same => same.ToArray());

    private readonly int _configuredFunction = (int)(settings.Number("function_type") ?? 0);
    private readonly Enumeration? _eventNames = settings.Profile.Enums.GetValueOrDefault("events");
    private int? _identifiedFunction;

    /// <summary>Null until the relay has identified itself, unless the site has set it.</summary>
    public int? OwnFunction => _configuredFunction > 0 ? _configuredFunction : _identifiedFunction;

    /// <summary>The profile's readable tags, and those of unnamed points.</summary>
    public IEnumerable<TagDefinition> Tags => _byInformation.Values.SelectMany(same => same);

    public static string UnnamedName(int function, int information) => $"fun{function}_inf{information}";

    public static bool IsMeasurand(TagDefinition tag) => tag.Layout.Type is TagType.Normalized or TagType.Float;

    public static IEnumerable<string> Mistakes(DeviceSettings settings)
    {
        foreach (var tag in settings.Profile.Tags.Where(tag => tag.Compute is null))
        {
            var isState = tag.Layout.Type is TagType.Single or TagType.Double;
            if (!isState && !IsMeasurand(tag) && !tag.Vendor.ContainsKey("identity"))
            {
                yield return $"{tag.Name} has the type {Names.Of(tag.Layout.Type)}. IEC 103 has single, double, "
                    + $"normalized and float.";
            }

            if (tag.Write is { Layout: { Type: not (TagType.Single or TagType.Double) } or { Inf: null } })
            {
                yield return $"{tag.Name} cannot be written: an IEC 103 command is single or double, "
                    + $"and has an \"inf\".";
            }

            if (tag.Vendor.TryGetValue("nominal", out var parameter) && settings.Number(parameter.ToString()) is null)
            {
                yield return $"{tag.Name} takes its nominal value from \"{parameter}\", "
                    + $"which is not a numeric parameter of the profile.";
            }
        }
    }

    /// <summary>The generic and global function types, 254 and 255, are not a relay's own.</summary>
    public void Identified(int function)
    {
        if (function < GenericFunction)
        {
            _identifiedFunction = function;
        }
    }

    public void Add(TagDefinition tag)
    {
        var information = tag.Layout.Inf!.Value;
        _byInformation[information] = [.. _byInformation.GetValueOrDefault(information, []), tag];
    }

    /// <summary>What the profile's enumeration "events" calls it.</summary>
    public string? EventNameOf(int information) => _eventNames?.Names.GetValueOrDefault(information);

    /// <summary>The name of a signal of the relay's own common address, fit for a COMTRADE file.</summary>
    public string NameOf(int function, int information)
    {
        var tags = _byInformation.GetValueOrDefault(information, []);
        var tag = Array.Find(tags, tag =>
            IsNamed(tag) && !IsMeasurand(tag) && (tag.Layout.Fun ?? function) == function
        );
        return (tag?.Name ?? EventNameOf(information) ?? UnnamedName(function, information)).Replace(',', ' ');
    }

    public bool IsNamed(TagDefinition tag) => tag.Index < settings.Profile.Tags.Count;

    /// <summary>The first tag that the message is about.</summary>
    public TagDefinition? Find(in RelayAsdu asdu, bool isMeasurand)
    {
        foreach (var tag in Candidates(asdu))
        {
            if (IsMeasurand(tag) == isMeasurand && Concerns(asdu, tag))
            {
                return tag;
            }
        }

        return null;
    }

    public TagDefinition[] Candidates(in RelayAsdu asdu) => _byInformation.GetValueOrDefault(asdu.Information, []);

    /// <summary>
    /// A relay with more signals than standard numbers reuses those at the next common addresses, so the address must
    /// fit too.
    /// </summary>
    public bool Concerns(in RelayAsdu asdu, TagDefinition tag) =>
        (tag.Layout.Fun ?? asdu.Function) == asdu.Function
        && (asdu.CommonAddress == settings.CommonAddress || tag.Vendor.ContainsKey("anyAddress"));
}
