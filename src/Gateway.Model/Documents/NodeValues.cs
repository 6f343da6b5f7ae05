using System.Globalization;

namespace Gateway.Model;

/// <summary>
/// A node as a typed value, or null after reporting why not. Numbers and booleans may be quoted, as in any .NET
/// configuration. No message repeats a text value, which could be a password in the wrong place.
/// </summary>
public static class NodeValues
{
    // Keeps later arithmetic clear of a decimal's own limit.
    private const decimal LargestNumber = 1e20m;

    public static string? Text(this DocumentNode node) =>
        node.Expect(node.Scalar is not null, "text") ? node.Scalar : null;

    /// <summary>Text that is fit to name a gateway, line, device or tag.</summary>
    public static string? Name(this DocumentNode node)
    {
        var text = node.Text();
        var isValid = text is not null && node.CheckName(text);
        return isValid ? text : null;
    }

    /// <summary>Reports a name that breaks <see cref="Names.Rule"/>.</summary>
    public static bool CheckName(this DocumentNode node, string name)
    {
        var valid = Names.IsValid(name);
        if (!valid)
        {
            node.Report(Names.Rule);
        }

        return valid;
    }

    public static bool? Flag(this DocumentNode node)
    {
        var isFlag = bool.TryParse(node.Scalar, out var flag);
        return node.Expect(isFlag, "true or false") ? flag : null;
    }

    /// <summary>Also in hexadecimal, as "0x01F4".</summary>
    public static decimal? Number(this DocumentNode node)
    {
        var isNumber = TryParseNumber(node.Scalar, out var number);
        return node.Expect(isNumber, "a number") ? number : null;
    }

    public static int? Integer(this DocumentNode node, int min, int max)
    {
        var isWhole = TryParseNumber(node.Scalar, out var number) && decimal.IsInteger(number);
        var isInRange = isWhole && number >= min && number <= max;
        return node.Expect(isInRange, $"a whole number from {min} to {max}") ? (int)number : null;
    }

    /// <summary>A number of milliseconds, up to a day.</summary>
    public static TimeSpan? Milliseconds(this DocumentNode node, int min = 0, int max = 86_400_000) =>
        node.Integer(min, max) is { } ms ? TimeSpan.FromMilliseconds(ms) : null;

    /// <summary>A member of <typeparamref name="T"/>, spelt as <see cref="Names.Of"/> does, in any case.</summary>
    public static T? Choice<T>(this DocumentNode node)
        where T : struct, Enum
    {
        var member = Names.Parse<T>(node.Scalar);
        if (member is null)
        {
            node.Report($"Expected one of: {string.Join(", ", Names.All<T>())}.");
        }

        return member;
    }

    /// <summary>A boolean, number or text, as JSON spelt it.</summary>
    public static TagValue? Value(this DocumentNode node)
    {
        if (node.Kind != NodeKind.Literal)
        {
            var text = node.Text();
            return text is null ? null : TagValue.Of(text);
        }

        if (bool.TryParse(node.Scalar, out var flag))
        {
            return TagValue.Of(flag);
        }

        var number = node.Number();
        return number is null ? null : TagValue.Of(number.Value);
    }

    public static IReadOnlyList<TagValue> Values(this DocumentNode node) =>
        [.. node.Items().Select(Value).OfType<TagValue>()];

    public static Condition? Condition(this DocumentNode node) =>
        node.Text() is { } text ? new Condition(text, node.Place) : null;

    internal static bool TryParseNumber(string? text, out decimal number)
    {
        if (text is not null && text.StartsWith("0x", StringComparison.OrdinalIgnoreCase))
        {
            var parsed = ulong.TryParse(
                text.AsSpan(2),
                NumberStyles.AllowHexSpecifier,
                CultureInfo.InvariantCulture,
                out var bits
            );
            number = bits;
            return parsed;
        }

        var isNumber =
            decimal.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out number)
            && Math.Abs(number) <= LargestNumber;
        number /= 1.0000000000000000000000000000m; // Drops trailing zeros, so that 1500.0 shows as 1500.
        return isNumber;
    }
}
