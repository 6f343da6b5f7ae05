using System.Buffers.Binary;
using System.Collections.Concurrent;

namespace Gateway.Simulator.Iec;

/// <param name="Value">
/// 0 or 1; 1 (off, lower) or 2 (on, higher); a set-point, normalized as its fraction of 1; or the 32 bits.
/// </param>
public sealed record ExecutedCommand(int Type, int Address, double Value, bool WasSelected)
{
    /// <summary>The time tag of types 58 to 64.</summary>
    public StationTime? Time { get; init; }
}

/// <summary>The control points of an <see cref="Iec101Station"/>: types 45 to 51 and 58 to 64. Thread-safe.</summary>
public sealed class Iec101Commands
{
    private const int Single = 45;
    private const int Double = 46;
    private const int Step = 47;
    private const int Normalized = 48;
    private const int Scaled = 49;
    private const int Float = 50;
    private const int Bitstring = 51;

    // Types 58 to 64 are 45 to 51 with a time tag.
    private const int TimedOffset = 13;
    private const int TimeLength = (int)TimeTag.Long;
    private const int SelectBit = 0x80;

    private static readonly TimeSpan SelectionLife = TimeSpan.FromSeconds(30);

    private readonly TimeProvider _time;
    private readonly ConcurrentDictionary<int, (int Type, bool DemandsSelect, int? Feedback)> _points = new();
    private readonly RecentLog<ExecutedCommand> _executed = new(100_000);
    private (int Address, double Value, long Stamp)? _selection;

    internal Iec101Commands(TimeProvider time) => _time = time;

    /// <summary>While set, every select and execute gets a negative confirmation.</summary>
    public bool Refuses { get; set; }

    /// <summary>While set, commands are executed, but neither confirmed nor terminated.</summary>
    public bool WithholdsConfirmation { get; set; }

    /// <summary>The latest 100,000, oldest first.</summary>
    public IReadOnlyList<ExecutedCommand> Executed => _executed.Snapshot();

    /// <param name="feedback">The address of a monitored point that follows the command.</param>
    public void Add(int address, int type, bool demandsSelect = false, int? feedback = null) =>
        _points[address] = (type, demandsSelect, feedback);

    internal static bool Handles(int type) => PlainTypeOf(type) is >= Single and <= Bitstring;

    internal static bool IsStep(int type) => PlainTypeOf(type) == Step;

    internal void Deselect() => _selection = null;

    internal void Run(Iec101Request request, AsduQueue replies, Action<int, ExecutedCommand> feedBack)
    {
        if (request.Cause is not (Cause.Activation or Cause.Deactivation))
        {
            replies.Add(request.Mirror(Cause.UnknownCause));
            return;
        }

        if (!_points.TryGetValue(request.Address, out var point) || point.Type != request.Type)
        {
            replies.Add(request.Mirror(Cause.UnknownObject));
            return;
        }

        var selection = _selection;
        _selection = null;
        if (request.Cause == Cause.Deactivation)
        {
            var negative = selection?.Address == request.Address ? 0 : Cause.Negative;
            replies.Add(request.Mirror(Cause.DeactivationConfirmation | negative));
            return;
        }

        var isTimed = request.Type > Bitstring && request.Element.Length > TimeLength;
        var plainType = isTimed ? PlainTypeOf(request.Type) : request.Type;
        var element = isTimed ? request.Element[..^TimeLength] : request.Element;
        if (Refuses || ValueOf(plainType, element) is not { } value)
        {
            replies.Add(request.Mirror(Cause.Refused));
            return;
        }

        // A bitstring command has no qualifier, and so no select bit.
        if (plainType != Bitstring && (element[^1] & SelectBit) != 0)
        {
            _selection = (request.Address, value, _time.GetTimestamp());
            replies.Add(request.Mirror(Cause.Confirmation));
            return;
        }

        var selected =
            selection is { } held
            && held.Address == request.Address
            && held.Value.Equals(value)
            && _time.GetElapsedTime(held.Stamp) < SelectionLife;
        if (point.DemandsSelect && !selected)
        {
            replies.Add(request.Mirror(Cause.Refused));
            return;
        }

        var command = new ExecutedCommand(request.Type, request.Address, value, selected)
        {
            Time = isTimed ? IecBytes.ReadTime(request.Element.AsSpan(^TimeLength)) : null,
        };
        _executed.Add(command);
        var confirms = !WithholdsConfirmation;
        if (confirms)
        {
            replies.Add(request.Mirror(Cause.Confirmation));
        }

        if (point.Feedback is { } address)
        {
            feedBack(address, command);
        }

        if (confirms)
        {
            replies.Add(request.Mirror(Cause.Termination));
        }
    }

    private static int PlainTypeOf(int type) => type >= Single + TimedOffset ? type - TimedOffset : type;

    private static double? ValueOf(int type, byte[] element) =>
        (type, element.Length) switch
        {
            (Single, 1) => element[0] & 1,
            (Double or Step, 1) when (element[0] & 3) is 1 or 2 => element[0] & 3,
            (Normalized, 3) => BinaryPrimitives.ReadInt16LittleEndian(element) / 32768.0,
            (Scaled, 3) => BinaryPrimitives.ReadInt16LittleEndian(element),
            (Float, 5) => BinaryPrimitives.ReadSingleLittleEndian(element),
            (Bitstring, 4) => BinaryPrimitives.ReadUInt32LittleEndian(element),
            _ => null,
        };
}
