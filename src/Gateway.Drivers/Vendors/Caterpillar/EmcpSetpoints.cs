using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>Setpoints have no registers of their own: one is selected by its ID, and then shows in a window.</summary>
internal sealed class EmcpSetpoints(ModbusSession session)
{
    private const int SelectAddress = 1001;
    private const int WindowAddress = 1004;
    private const int WindowLength = 12;
    private const int WriteAddress = 1016;

    // Where the window keeps each field, in registers. The limits and the value take two each.
    private const int MaximumAt = 2;
    private const int MinimumAt = 4;
    private const int ValueAt = 6;
    private const int LevelAt = 8;
    private const int IdAt = 9;

    private const int CustomEventsInBlock = 8;
    private const int SetpointsInCustomEvent = 5;

    public static bool Covers(TagDefinition tag) => tag.Vendor.ContainsKey("setpoint");

    /// <summary>Setpoint number, block and instance. The first and last count from 0 on the wire.</summary>
    public static ushort[] IdOf(TagDefinition tag)
    {
        var eventInBlock = (VendorNumber(tag, "customEvent", otherwise: 1) - 1) % CustomEventsInBlock;
        var number = VendorNumber(tag, "setpoint", otherwise: 1) + (eventInBlock * SetpointsInCustomEvent);
        var block = VendorNumber(tag, "block", otherwise: 0);
        var instance = VendorNumber(tag, "instance", otherwise: 1);
        return [(ushort)(number - 1), (ushort)block, (ushort)(instance - 1)];
    }

    public Reading Read(TagDefinition tag)
    {
        var window = ReadWindow(tag, out var reason);
        return window is null ? Reading.Bad(reason) : ToReading(tag, window.Value);
    }

    public WriteOutcome Write(WritePermit permit)
    {
        var write = permit.Writes[0];
        var tag = write.Tag;
        var window = ReadWindow(tag, out var reason);
        if (window is null)
        {
            return WriteOutcome.NotSent(reason, $"The controller does not show {tag.Name}.");
        }

        var mistake = FindRangeMistake(tag, write.Raw.AsInteger, window);
        if (mistake is not null)
        {
            return WriteOutcome.NotSent(NotSentReasons.OutOfRange, mistake);
        }

        var stored = (int)decimal.Round(write.Raw.AsInteger * StoredPerCount(tag), MidpointRounding.AwayFromZero);
        var outcome = session.Write(
            ModbusTable.Holding,
            WriteAddress,
            [(ushort)(stored >> 16), (ushort)stored, .. IdOf(tag)],
            permit
        );
        outcome = WriteReadBack.Confirm(session, permit, outcome, _ => session.Context.Set(tag, Read(tag)));
        if (outcome.Status != WriteStatus.Failed)
        {
            return outcome;
        }

        return outcome with
        {
            Message = $"{outcome.Message} The setpoint needs security level {window.Level}.",
        };
    }

    /// <returns>Why this controller does not take the value, or null if it does.</returns>
    private static string? FindRangeMistake(TagDefinition tag, long counts, Window window)
    {
        var least = ToCounts(tag, window.Least);
        var most = ToCounts(tag, window.Most);
        if (counts < least || counts > most)
        {
            return $"This controller takes {tag.Name} from {ToReading(tag, window.Least).Value} to "
                + $"{ToReading(tag, window.Most).Value}.";
        }

        return EmcpResponses.Covers(tag) ? EmcpResponses.FindMistake(tag, counts, least, most) : null;
    }

    private static long VendorNumber(TagDefinition tag, string key, long otherwise) =>
        tag.Vendor.TryGetValue(key, out var value) ? value.AsInteger : otherwise;

    private static decimal StoredPerCount(TagDefinition tag) =>
        tag.Layout.Scale * (1 << (int)VendorNumber(tag, "shift", otherwise: 0));

    // Binary fixed point cannot hold a tenth, so a stored value stands for the nearest step of the resolution.
    private static long ToCounts(TagDefinition tag, int stored) =>
        (long)decimal.Round(stored / StoredPerCount(tag), MidpointRounding.AwayFromZero);

    private static Reading ToReading(TagDefinition tag, int stored) =>
        tag.Layout.ToReading(TagValue.Of(ToCounts(tag, stored)));

    /// <param name="reason">Why the result is null, if it is.</param>
    private Window? ReadWindow(TagDefinition tag, out string reason)
    {
        var id = IdOf(tag);
        session.Context.GiveWay();
        using var hold = session.Context.Hold();

        // A controller that lacks the setpoint refuses its ID, or fills the window with FFFF.
        reason = Reasons.NotAvailable;
        var selected = session.Write(ModbusTable.Holding, SelectAddress, id, permit: null);
        if (selected.Status == WriteStatus.Failed)
        {
            return null;
        }

        var shown = session.ReadHolding(WindowAddress, WindowLength).Values;
        if (shown is not null && !shown.AsSpan(0, IdAt).ContainsAnyExcept(ushort.MaxValue))
        {
            return null;
        }

        reason = Reasons.DeviceError;
        if (shown is null || !shown.AsSpan(IdAt).SequenceEqual(id))
        {
            return null;
        }

        int Pair(int offset) => (int)RegisterBits.FromWords(shown[offset], shown[offset + 1]);
        return new Window(Most: Pair(MaximumAt), Least: Pair(MinimumAt), Value: Pair(ValueAt), Level: shown[LevelAt]);
    }

    private sealed record Window(int Most, int Least, int Value, int Level);
}
