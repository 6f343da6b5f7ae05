using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>
/// Saves the current of the motor's last start as a CSV file (§1.7). The record has no time or number, so the count of
/// starts names it.
/// </summary>
/// <param name="toAmperes">Decodes the two words of a value.</param>
internal sealed class P220StartCurve(ModbusSession session, Func<ushort[], decimal> toAmperes)
{
    private const string Log = "starts";
    private const int FirstPage = 0x23;
    private const int WordsPerPage = 248;
    private const int MostValues = 2000;
    private const int WordsInValue = 2;
    private const int StartFlagsAddress = 0x001C;
    private const int StartingBit = 0;
    private const int StartCountersAddress = 0x0061;
    private const int SummaryAddress = 0x3400;
    private const int SummaryWords = 3;
    private const int DigestCharactersInName = 8;
    private readonly Recurrence _check = new(session.Context.Time, session.Context.Settings.SlowPollInterval);

    private IDeviceContext Context => session.Context;

    public void StartAfresh() => _check.MakeDue();

    public bool HasWork => _check.IsDue;

    public void Run()
    {
        _check.Done();
        var start = Identify();
        if (start is null || start.Values is 0 or > MostValues)
        {
            return;
        }

        if (Context.ReadCursor(Log) == start.Cursor)
        {
            return;
        }

        var words = Download(start.Values);
        Context.Notice(Log, words is null ? "it refuses to give its starting-current record." : null);
        if (words is null)
        {
            return;
        }

        var isSameStart = Identify() == start;
        if (isSameStart)
        {
            Save(start, words);
        }
    }

    private void Save(MotorStart start, ushort[] words)
    {
        var currents = words.Chunk(WordsInValue).Select(toAmperes).ToList();
        var name = $"start-{start.Starts}-{StoredRecords.KeyOf(words)[..DigestCharactersInName]}.csv";
        var rows = currents.Select(
            (current, i) => string.Create(CultureInfo.InvariantCulture, $"{i + 1},{current}\r\n")
        );
        var fields = new JsonObject
        {
            ["start"] = start.Starts,
            ["samples"] = currents.Count,
            ["peakCurrent"] = (double)currents.Max(),
            ["files"] = new JsonArray(name),
        };
        var content = Encoding.ASCII.GetBytes("sample,amperes\r\n" + string.Concat(rows));
        if (Context.TrySaveFile(name, content))
        {
            Context.TryRecord([new DeviceEvent("start_curve", fields)], new LogCursor(Log, start.Cursor));
        }
    }

    /// <returns>Null if the relay refuses a read, and during a start, while the record grows.</returns>
    private MotorStart? Identify()
    {
        var flags = session.ReadHolding(StartFlagsAddress, 1).Values;
        if (flags is null || RegisterBits.IsSet(flags[0], StartingBit))
        {
            return null;
        }

        var counters = session.ReadHolding(StartCountersAddress, 2).Values;
        if (counters is not [var starts, var emergencyStarts])
        {
            return null;
        }

        var summary = session.ReadHolding(SummaryAddress, SummaryWords).Values;
        if (summary is not [var values, ..])
        {
            return null;
        }

        return new MotorStart(starts, values, Cursor: $"{starts} {emergencyStarts} {values}");
    }

    private ushort[]? Download(int values)
    {
        var count = WordsInValue * values;
        var wordsInLastRequest = count % (WordsPerPage / 2);
        if (wordsInLastRequest != WordsInValue)
        {
            return P220Pages.Read(session, FirstPage, WordsPerPage, count);
        }

        // The relay gives no fewer than two values at once, so a last one that would be alone is read with a neighbour.
        var lastValueAt = count - WordsInValue;
        var head = P220Pages.Read(session, FirstPage, WordsPerPage, lastValueAt);
        if (head is null)
        {
            return null;
        }

        var (page, offset) = Math.DivRem(lastValueAt, WordsPerPage);
        var wordsBefore = Math.Min(offset, WordsInValue);
        var address = P220Pages.AddressOf(FirstPage + page, offset - wordsBefore);
        var tail = session.ReadHolding(address, 2 * WordsInValue).Values;
        if (tail is null)
        {
            return null;
        }

        return [.. head, .. tail.AsSpan(wordsBefore, WordsInValue)];
    }

    private sealed record MotorStart(int Starts, int Values, string Cursor);
}
