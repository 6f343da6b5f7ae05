namespace Gateway.Mqtt;

/// <summary>
/// A list that equals another with the same items, so that the records which hold one compare by value.
/// </summary>
internal sealed record ValueList<T>(IReadOnlyList<T> Items)
{
    public bool Equals(ValueList<T>? other) => other is not null && Items.SequenceEqual(other.Items);

    public override int GetHashCode() => Items.Count;
}
