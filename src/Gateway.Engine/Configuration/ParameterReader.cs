using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>Reads a device's Parameters section, whose keys its profile declares.</summary>
internal static class ParameterReader
{
    /// <returns>The secret parameters that the site gave.</returns>
    public static Dictionary<string, Secret> ReadSecrets(DocumentNode? section, Profile profile, string folder)
    {
        Dictionary<string, Secret> secrets = [];
        foreach (var parameter in profile.Parameters.Where(parameter => parameter.IsSecret))
        {
            var secret = section?.Secret(parameter.Name, folder);
            if (secret is not null)
            {
                secrets.Add(parameter.Name, secret);
            }
        }

        return secrets;
    }

    /// <returns>Every other parameter, with its default where the site gave none.</returns>
    public static Dictionary<string, TagValue> ReadValues(DocumentNode? section, Profile profile)
    {
        Dictionary<string, TagValue> values = [];
        foreach (var parameter in profile.Parameters.Where(parameter => !parameter.IsSecret))
        {
            var node = section?[parameter.Name];
            values.Add(parameter.Name, node is null ? parameter.Default : Read(node, parameter));
        }

        return values;
    }

    private static TagValue Read(DocumentNode node, ProfileParameter parameter)
    {
        if (ReadAs(parameter.Default.Kind, node) is not { } value)
        {
            return parameter.Default;
        }

        if (parameter.Values.Count > 0 && !parameter.Values.Contains(value))
        {
            node.Report($"Expected one of: {string.Join(", ", parameter.Values)}.");
        }
        else if (value.TryGetDecimal(out var number) && (number < parameter.Min || number > parameter.Max))
        {
            var lower = parameter.Min is { } min ? $" from {min}" : "";
            var upper = parameter.Max is { } max ? $" up to {max}" : "";
            node.Report($"Expected a number{lower}{upper}.");
        }
        else if (DeviceSettings.IsWholeParameter(parameter.Name) && value.Kind != ValueKind.Integer)
        {
            node.Report("Expected a whole number.");
        }

        return value;
    }

    private static TagValue? ReadAs(ValueKind kind, DocumentNode node)
    {
        switch (kind)
        {
            case ValueKind.Text:
                var text = node.Text();
                return text is null ? null : TagValue.Of(text);
            case ValueKind.Bool:
                var flag = node.Flag();
                return flag is null ? null : TagValue.Of(flag.Value);
            default:
                var number = node.Number();
                return number is null ? null : TagValue.Of(number.Value);
        }
    }
}
