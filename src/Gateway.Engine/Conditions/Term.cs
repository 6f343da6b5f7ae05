using Gateway.Model;

namespace Gateway.Engine.Conditions;

/// <summary>A part of a condition whose types have been checked. Its values are bool, decimal or string.</summary>
internal abstract record Term
{
    /// <summary>The tags that the result still depends on.</summary>
    public virtual IEnumerable<TagTerm> Tags => [];

    /// <summary>Puts in the variables that are known, and works out what follows from them.</summary>
    /// <exception cref="ArithmeticException">It divides by zero, or a number is too large.</exception>
    public virtual Term Given(Func<Term, TagValue?> known) =>
        known(this) switch
        {
            null => this,
            { Kind: ValueKind.Bool } value => new Constant(value.AsBool),
            { IsNumeric: true } value when value.TryGetDecimal(out var number) => new Constant(number),
            { IsNumeric: true } value => new Constant((decimal)value.AsDouble),
            { } value => new Constant(value.AsText),
        };
}

internal sealed record Constant(object Value) : Term;

/// <summary>The value that the command wants to write.</summary>
internal sealed record NewValue : Term;

/// <param name="Name">As it is written in the condition.</param>
internal sealed record TagTerm(string Name, string Device, TagDefinition Tag) : Term
{
    public override IEnumerable<TagTerm> Tags => [this];
}

internal sealed record Operation(Func<object[], object> Apply, params Term[] Operands) : Term
{
    public override IEnumerable<TagTerm> Tags => Operands.SelectMany(operand => operand.Tags);

    public override Term Given(Func<Term, TagValue?> known)
    {
        var operands = Array.ConvertAll(Operands, operand => operand.Given(known));
        if (!operands.All(operand => operand is Constant))
        {
            return this with { Operands = operands };
        }

        return new Constant(Apply([.. operands.Select(operand => ((Constant)operand).Value)]));
    }
}

/// <summary>"and" or "or". Once one side decides the result, the other side's tags are not needed.</summary>
/// <param name="DecidingValue">What one side must be to decide the whole: true for "or", false for "and".</param>
internal sealed record Junction(bool DecidingValue, Term Left, Term Right) : Term
{
    public override IEnumerable<TagTerm> Tags => Left.Tags.Concat(Right.Tags);

    public override Term Given(Func<Term, TagValue?> known)
    {
        var left = Left.Given(known);
        if (left is Constant { Value: bool first })
        {
            return first == DecidingValue ? left : Right.Given(known);
        }

        var right = Right.Given(known);
        if (right is Constant { Value: bool second })
        {
            return second == DecidingValue ? right : left;
        }

        return new Junction(DecidingValue, left, right);
    }
}
