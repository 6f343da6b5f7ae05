using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Verification;

/// <summary>
/// What a device holds at and around its tags, at the profile's addresses. It reads nothing protected.
/// </summary>
/// <param name="read">Asks the device.</param>
internal sealed class RegisterSurvey(ModbusLimits limits, Func<AddressRange, Task<RawRead>> read)
{
    // Each silence costs the line several timeouts.
    private const int MaxSilencesInPass = 8;
    private const int AddressSpaceSize = 0x10000;
    private readonly Dictionary<(ModbusTable, int), ushort> _values = [];
    private readonly HashSet<AddressRange> _refused = [];
    private int _silences;

    /// <summary>Reads what is not known yet, neighbours together. A read that fails is tried in halves.</summary>
    public async Task ReadAsync(IEnumerable<AddressRange> ranges)
    {
        _silences = 0;
        var wanted = ranges
            .Where(range => Find(range) is null && !IsRefused(range))
            .Select(range => limits.BlockOf(range) ?? range)
            .Where(MayRead)
            .Distinct()
            .OrderBy(range => (range.Table, range.Address, range.Count));
        List<AddressRange> run = [];
        foreach (var range in wanted)
        {
            if (run.Count > 0 && !CanJoin(Span(run), range))
            {
                await ReadRunAsync(run);
                run = [];
            }

            run.Add(range);
        }

        if (run.Count > 0)
        {
            await ReadRunAsync(run);
        }
    }

    /// <summary>Some devices refuse half of a value, though they give the same registers in another read.</summary>
    public bool IsRefused(AddressRange range) => _refused.Contains(limits.BlockOf(range) ?? range);

    /// <returns>Null if any of it has not been read.</returns>
    public ushort[]? Find(AddressRange range)
    {
        var values = new ushort[range.Count];
        for (var i = 0; i < values.Length; i++)
        {
            if (!_values.TryGetValue((range.Table, range.Address + i), out values[i]))
            {
                return null;
            }
        }

        return values;
    }

    private static AddressRange Span(List<AddressRange> run) =>
        run[0] with
        {
            Count = run.Max(range => range.End) - run[0].Address,
        };

    private bool MayRead(AddressRange range)
    {
        if (range.Address < 0 || range.End > AddressSpaceSize || IsProtected(range))
        {
            return false;
        }

        // A block is read whole or not at all.
        return limits.Blocks.Contains(range) || !limits.Blocks.Any(range.Overlaps);
    }

    // Functions 3 and 4 may read the same registers, so what is protected in one table is not read in the other.
    private bool IsProtected(AddressRange range) =>
        limits.Protected.Any(other =>
            other.IsBits == range.IsBits && range.Overlaps(other with { Table = range.Table })
        );

    private bool CanJoin(AddressRange run, AddressRange next)
    {
        var areNeighbours = run.Table == next.Table && next.Address <= run.End;
        var longestRead = run.IsBits ? limits.MaxBits : limits.MaxRegisters;
        var hasBlock = limits.Blocks.Contains(run) || limits.Blocks.Contains(next);
        return areNeighbours && !hasBlock && next.End - run.Address <= longestRead;
    }

    private async Task ReadRunAsync(List<AddressRange> run)
    {
        if (_silences >= MaxSilencesInPass)
        {
            return;
        }

        var span = Span(run);
        var reply = await read(span);
        if (reply.Values is { } values)
        {
            foreach (var (index, value) in values.Index())
            {
                _values.TryAdd((span.Table, span.Address + index), value);
            }

            return;
        }

        var refusal = (ExceptionCode)reply.Exception;
        if (refusal == ExceptionCode.TargetSilent)
        {
            _silences++;
        }

        if (refusal == ExceptionCode.IllegalFunction)
        {
            _refused.UnionWith(run);
        }
        else if (run.Count > 1)
        {
            await ReadRunAsync(run[..(run.Count / 2)]);
            await ReadRunAsync(run[(run.Count / 2)..]);
        }
        else if (reply != RawRead.Busy && !limits.BusyCodes.Contains(reply.Exception))
        {
            _refused.Add(span);
        }
    }
}
