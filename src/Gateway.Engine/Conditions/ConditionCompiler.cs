using System.Globalization;
using Gateway.Model;
using NCalc;
using NCalc.Exceptions;

namespace Gateway.Engine.Conditions;

/// <summary>
/// Has NCalc parse a condition, and keeps to the part of its language that can be typed.
/// NCalc's own evaluator is not used: it converts between types silently, where an interlock has to refuse.
/// </summary>
/// <param name="written">The tag whose write the condition guards, if any.</param>
/// <param name="findDevice">Null if the condition may name only its own device's tags.</param>
/// <param name="report">Told each error.</param>
internal sealed class ConditionCompiler(
    DeviceSettings device,
    TagDefinition? written,
    Func<string, DeviceSettings?>? findDevice,
    Action<string> report
)
{
    public const int MaxLength = 500;
    public const int MaxBrackets = 32;
    public const int MaxDepth = 32;
    public const int MaxNestedFormulas = 16;
    public const int MaxFormulas = 256;
    private static readonly LogicalExpressionParserOptions Syntax = new()
    {
        FloatingPointNumberType = FloatingPointNumberType.Decimal,
        IntegerNumberType = IntegerNumberType.Int64,
    };

    // The computed tags whose expressions are being compiled in place of their names, the outermost first.
    private readonly List<(DeviceSettings Device, TagDefinition Tag)> _expanding = [];
    private int _formulasExpanded;

    private enum Kind
    {
        Boolean,
        Number,
        Text,
    }

    /// <returns>Null if it has errors.</returns>
    public Term? Compile(string text) => Expect(Kind.Boolean, "The condition", Parse(text))?.Term;

    /// <summary>A computed tag's expression, and the type of its result.</summary>
    /// <returns>Null if it has errors.</returns>
    public (Term Term, TagLayout Layout)? CompileFormula(TagDefinition tag)
    {
        var result = Expand(device, tag);
        if (result is null)
        {
            return null;
        }

        if (!result.Term.Tags.Any())
        {
            report("A computed tag must rest on a tag that is read from a device.");
            return null;
        }

        var layout = result switch
        {
            { Kind: Kind.Boolean } => new TagLayout(TagType.Bool),
            { Kind: Kind.Text, Term: TagTerm { Tag.Layout: var copied } } => new TagLayout(copied.Type)
            {
                Enum = copied.Enum,
            },
            _ => new TagLayout(TagType.F64),
        };
        return (result.Term, layout);
    }

    /// <summary>The device whose tags a plain name means.</summary>
    private DeviceSettings Scope => _expanding.Count == 0 ? device : _expanding[^1].Device;

    // A computed tag stands for its expression, so every check on an input applies to the tags that are really read.
    private TypedTerm? Expand(DeviceSettings owner, TagDefinition tag)
    {
        var start = _expanding.FindIndex(outer => outer.Device.Name == owner.Name && outer.Tag.Name == tag.Name);
        if (start >= 0)
        {
            var cycle = _expanding[start..].Select(outer => outer.Tag.Name).Append(tag.Name);
            return Fail($"Computed tags form a cycle: {string.Join(" needs ", cycle)}.");
        }

        _formulasExpanded++;
        if (_expanding.Count >= MaxNestedFormulas || _formulasExpanded > MaxFormulas)
        {
            return Fail($"An expression uses computed tags at most {MaxFormulas} times, and {MaxNestedFormulas} deep.");
        }

        _expanding.Add((owner, tag));
        var result = Parse(tag.Compute!.Text);
        _expanding.RemoveAt(_expanding.Count - 1);
        return result;
    }

    private TypedTerm? Parse(string text)
    {
        // The parser recurses, so its input is bounded first.
        if (text.Length > MaxLength || text.AsSpan().Count('(') > MaxBrackets)
        {
            return Fail($"A condition has at most {MaxLength} characters and {MaxBrackets} pairs of brackets.");
        }

        try
        {
            var tree = LogicalExpressionParser.Parse(text, Syntax, CultureInfo.InvariantCulture, default);
            return Visit(tree, depth: 0);
        }
        catch (Exception error) when (IsSyntaxError(error))
        {
            return Fail($"The condition cannot be read: {error.Message}");
        }
    }

    /// <summary>Whether a value has the type that conditions were checked against.</summary>
    public static bool Fits(TagValue value, TagLayout layout) => KindOf(value) == KindOf(layout);

    // NCalc's parser throws all of these for bad input.
    private static bool IsSyntaxError(Exception error) =>
        error
            is NCalcException
                or InvalidOperationException
                or FormatException
                or OverflowException
                or ArgumentException;

    private static Kind KindOf(TagValue value) =>
        value switch
        {
            { IsNumeric: true } => Kind.Number,
            { Kind: ValueKind.Bool } => Kind.Boolean,
            _ => Kind.Text,
        };

    private static Kind KindOf(TagLayout layout) =>
        layout.ValueType switch
        {
            "bool" => Kind.Boolean,
            "integer" or "number" => Kind.Number,
            _ => Kind.Text,
        };

    private static TypedTerm Variable(Term term, TagLayout layout) =>
        new(term, KindOf(layout), layout.Enum?.Names.Values.Distinct().ToList());

    private static string Describe(Kind kind) =>
        kind switch
        {
            Kind.Boolean => "true or false",
            Kind.Number => "a number",
            _ => "text",
        };

    private static TypedTerm? Negated(TypedTerm? operand)
    {
        if (operand is null)
        {
            return null;
        }

        return new TypedTerm(new Operation(values => !(bool)values[0], operand.Term), Kind.Boolean);
    }

    /// <returns>Null if the node, or any part of it, has an error. That error has been reported.</returns>
    private TypedTerm? Visit(LogicalExpression node, int depth)
    {
        if (depth > MaxDepth)
        {
            return Fail($"The condition is nested deeper than {MaxDepth} levels.");
        }

        var inner = depth + 1;
        return node switch
        {
            ValueExpression literal => VisitLiteral(literal.Value),
            Identifier identifier => VisitName(identifier.Name),
            UnaryExpression { Type: UnaryExpressionType.Not } negation => Not(Visit(negation.Expression, inner)),
            UnaryExpression { Type: UnaryExpressionType.Negate } minus => Numeric(
                Kind.Number,
                n => -n[0],
                Visit(minus.Expression, inner)
            ),
            Function { Identifier.Name: "abs", Parameters: [var argument] } => Numeric(
                Kind.Number,
                n => Math.Abs(n[0]),
                Visit(argument, inner)
            ),
            BinaryExpression { Type: BinaryExpressionType.In } among => VisitIn(among, inner),
            BinaryExpression { Type: BinaryExpressionType.NotIn } among => Negated(VisitIn(among, inner)),
            BinaryExpression pair => Combine(
                pair.Type,
                Visit(pair.LeftExpression, inner),
                Visit(pair.RightExpression, inner)
            ),
            _ => Unsupported(),
        };
    }

    private TypedTerm? VisitLiteral(object? value)
    {
        switch (value)
        {
            case bool:
                return new TypedTerm(new Constant(value), Kind.Boolean);
            case string:
                return new TypedTerm(new Constant(value), Kind.Text);
            case int or long or decimal or double:
                var number = Convert.ToDecimal(value, CultureInfo.InvariantCulture);
                return new TypedTerm(new Constant(number), Kind.Number);
            default:
                return Unsupported();
        }
    }

    private TypedTerm? VisitName(string name)
    {
        // Outside a write's condition, and inside a computed tag's expression, "value" is an ordinary tag name.
        if (name == "value" && written is not null && _expanding.Count == 0)
        {
            return Variable(new NewValue(), written.Write!.Layout);
        }

        return FindTag(name);
    }

    private TypedTerm? Not(TypedTerm? operand) => Negated(Expect(Kind.Boolean, "What follows \"not\"", operand));

    private TypedTerm? Combine(BinaryExpressionType type, TypedTerm? left, TypedTerm? right) =>
        type switch
        {
            BinaryExpressionType.And => Join(isOr: false, left, right),
            BinaryExpressionType.Or => Join(isOr: true, left, right),
            BinaryExpressionType.Equal => EqualsAny(left, right),
            BinaryExpressionType.NotEqual => Negated(EqualsAny(left, right)),
            BinaryExpressionType.Lesser => Numeric(Kind.Boolean, n => n[0] < n[1], left, right),
            BinaryExpressionType.LesserOrEqual => Numeric(Kind.Boolean, n => n[0] <= n[1], left, right),
            BinaryExpressionType.Greater => Numeric(Kind.Boolean, n => n[0] > n[1], left, right),
            BinaryExpressionType.GreaterOrEqual => Numeric(Kind.Boolean, n => n[0] >= n[1], left, right),
            BinaryExpressionType.Plus => Numeric(Kind.Number, n => n[0] + n[1], left, right),
            BinaryExpressionType.Minus => Numeric(Kind.Number, n => n[0] - n[1], left, right),
            BinaryExpressionType.Times => Numeric(Kind.Number, n => n[0] * n[1], left, right),
            BinaryExpressionType.Div => Numeric(Kind.Number, n => n[0] / n[1], left, right),
            _ => Unsupported(),
        };

    private TypedTerm? Join(bool isOr, TypedTerm? left, TypedTerm? right)
    {
        const string Subject = "Each side of \"and\" and \"or\"";
        left = Expect(Kind.Boolean, Subject, left);
        right = Expect(Kind.Boolean, Subject, right);
        if (left is null || right is null)
        {
            return null;
        }

        return new TypedTerm(new Junction(DecidingValue: isOr, left.Term, right.Term), Kind.Boolean);
    }

    private TypedTerm? VisitIn(BinaryExpression among, int depth)
    {
        if (among.RightExpression is LogicalExpressionList { Count: 0 })
        {
            return Fail("The list after \"in\" is empty.");
        }

        var left = Visit(among.LeftExpression, depth);
        if (among.RightExpression is LogicalExpressionList list)
        {
            return EqualsAny(left, [.. list.Select(item => Visit(item, depth))]);
        }

        // The parser takes a list of one item for an expression in brackets.
        return EqualsAny(left, Visit(among.RightExpression, depth));
    }

    private TypedTerm? EqualsAny(TypedTerm? left, params TypedTerm?[] candidates)
    {
        if (left is null)
        {
            return null;
        }

        // Every candidate is checked, so that all errors are reported at once.
        List<Term> comparable = [];
        foreach (var candidate in candidates.OfType<TypedTerm>())
        {
            var error = DescribeMismatch(left, candidate);
            if (error is null)
            {
                comparable.Add(candidate.Term);
            }
            else
            {
                report(error);
            }
        }

        if (comparable.Count < candidates.Length)
        {
            return null;
        }

        var operation = new Operation(values => values.Skip(1).Contains(values[0]), [left.Term, .. comparable]);
        return new TypedTerm(operation, Kind.Boolean);
    }

    /// <returns>
    /// Why two terms can never be equal, or null if they can. A misspelt name would make "!=" hold for ever.
    /// </returns>
    private static string? DescribeMismatch(TypedTerm left, TypedTerm right)
    {
        if (left.Kind != right.Kind)
        {
            return $"The condition compares {Describe(left.Kind)} with {Describe(right.Kind)}.";
        }

        var names = left.Names ?? right.Names;
        if (names is null)
        {
            return null;
        }

        var other = left.Names is null ? left : right;
        if (other.Term is Constant { Value: string name } && !names.Contains(name))
        {
            return $"'{name}' is not one of: {string.Join(", ", names)}.";
        }

        if (other.Names is not null && !names.Intersect(other.Names).Any())
        {
            return "The condition compares two enumerations that share no name.";
        }

        return null;
    }

    /// <summary>An operation whose operands must all be numbers.</summary>
    private TypedTerm? Numeric(Kind result, Func<decimal[], object> apply, params TypedTerm?[] operands)
    {
        List<Term> numbers = [];
        foreach (var operand in operands)
        {
            var number = Expect(Kind.Number, "What is calculated with, or compared by size,", operand);
            if (number is not null)
            {
                numbers.Add(number.Term);
            }
        }

        if (numbers.Count < operands.Length)
        {
            return null;
        }

        return new TypedTerm(new Operation(values => apply([.. values.Cast<decimal>()]), [.. numbers]), result);
    }

    /// <param name="name">"tag", or "device/tag".</param>
    private TypedTerm? FindTag(string name)
    {
        if (name.Split('/', 2) is not [var deviceName, var tagName])
        {
            var shownName = Scope.Name == device.Name ? name : $"{Scope.Name}/{name}";
            return FindTag(shownName, Scope, name);
        }

        if (findDevice is null)
        {
            return Fail("This condition may name only tags of its own device.");
        }

        var owner = findDevice(deviceName);
        if (owner is null)
        {
            return Fail($"There is no device \"{deviceName}\".");
        }

        return FindTag(name, owner, tagName);
    }

    private TypedTerm? FindTag(string shownName, DeviceSettings owner, string tagName)
    {
        var tag = owner.Profile.FindTag(tagName);
        if (tag is null)
        {
            return Fail($"Profile {owner.Profile.Name} has no tag \"{tagName}\".{AdviceFor(tagName, owner)}");
        }

        if (tag.Compute is not null)
        {
            return Expand(owner, tag);
        }

        if (!tag.IsReadable)
        {
            return Fail($"{shownName} is never read, so no condition can rest on it.");
        }

        return Variable(new TagTerm(shownName, owner.Name, tag), tag.Layout);
    }

    private string AdviceFor(string unknownTag, DeviceSettings owner)
    {
        var namesDevice = findDevice?.Invoke(unknownTag) is not null;
        if (namesDevice)
        {
            return $" Another device's tag is written [{unknownTag}/tag].";
        }

        return Names.Suggest(unknownTag, owner.Profile.Tags.Select(tag => tag.Name));
    }

    private TypedTerm? Expect(Kind kind, string subject, TypedTerm? operand)
    {
        if (operand is null || operand.Kind == kind)
        {
            return operand;
        }

        return Fail($"{subject} must be {Describe(kind)}, but is {Describe(operand.Kind)}.");
    }

    private TypedTerm? Unsupported() =>
        Fail("A condition may use only: and, or, not, ==, !=, <, <=, >, >=, in, +, -, *, / and abs(x).");

    private TypedTerm? Fail(string message)
    {
        report(message);
        return null;
    }

    /// <param name="Names">The names that it can have, if it is an enumeration.</param>
    private sealed record TypedTerm(Term Term, Kind Kind, List<string>? Names = null);
}
