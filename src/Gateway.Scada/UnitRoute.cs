namespace Gateway.Scada;

/// <summary>What one unit number leads to.</summary>
/// <param name="Selects">A write to this number selects, and does not operate.</param>
internal sealed record UnitRoute(IServedUnit Unit, bool Selects);
