using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Irz;

/// <summary>Downloads one history from its newest record back to the one last stored.</summary>
/// <param name="decode">A record's entries, newest first; none for an unused record.</param>
internal sealed class IrzHistoryReader(
    ModbusSession session,
    string name,
    byte function,
    int leastLength,
    Func<byte[], IEnumerable<LogRecord>> decode
)
{
    // A frame's 256 bytes, less address, function, count and checksum.
    private const int MostBytes = 250;
    private const int RecordCountSize = 2;
    private static readonly TimeSpan SmallPagesLast = TimeSpan.FromHours(1);
    private readonly NewestFirstLog _log = new(session.Context, name);

    // The size of page that was answered when a larger one was not, and since when.
    private (int Records, long Since)? _smallPages;

    /// <param name="length">Of a record, as the device states it.</param>
    /// <param name="readCount">Reads how many records there are, if the device tells.</param>
    /// <param name="limit">The most records to download.</param>
    public void Read(int length, Func<int?> readCount, int limit)
    {
        string? problem;
        if (length < leastLength || length > MostBytes)
        {
            problem = $"its records are {length} bytes long, not {leastLength} to {MostBytes}";
        }
        else
        {
            problem = Download(length, readCount, limit);
        }

        session.Context.Notice(name, problem is null ? null : $"the log \"{name}\" cannot be read: {problem}.");
    }

    /// <returns>Why the history cannot be read, or null.</returns>
    private string? Download(int length, Func<int?> readCount, int limit)
    {
        int ReadEnd() => Math.Min(readCount() ?? limit, limit);

        var cursor = _log.Cursor;
        var end = ReadEnd();
        var pageSize = ChoosePageSize(length);
        var index = 0;
        var hasReachedCursor = false;
        List<LogRecord> entries = [];
        while (index < end && !hasReachedCursor)
        {
            // Usually nothing is new, and the first record shows that.
            var count = index == 0 ? 1 : Math.Min(pageSize, end - index);
            var reply = ReadLargestPage(index, ref count, length);
            pageSize = Math.Min(pageSize, ChoosePageSize(length));
            var isPastEnd =
                !reply.IsOk && reply.Exception is ExceptionCode.IllegalAddress or ExceptionCode.IllegalValue;
            if (isPastEnd && count > 1)
            {
                session.Context.Explain(
                    "reading a history one record at a time, since it refuses a page near the end."
                );
                pageSize = 1;
                continue;
            }

            if (isPastEnd)
            {
                break;
            }

            if (!reply.IsOk)
            {
                return reply.Cause;
            }

            var usedRecords = AppendPage(entries, reply.Data[RecordCountSize..].ToArray(), length);
            if (usedRecords == 0)
            {
                break;
            }

            index += usedRecords;
            hasReachedCursor = entries.Exists(entry => entry.Key == cursor);
            if (index >= end && !hasReachedCursor)
            {
                // Records added meanwhile have pushed the oldest further back.
                end = ReadEnd();
            }
        }

        var isCutOff = index >= limit && readCount() != index;
        _log.Store(entries, isCutOff);
        return null;
    }

    private int ChoosePageSize(int length)
    {
        var fullPage = MostBytes / length;
        if (_smallPages is not { } small || session.Context.Time.GetElapsedTime(small.Since) > SmallPagesLast)
        {
            return fullPage;
        }

        return Math.Min(small.Records, fullPage);
    }

    /// <summary>
    /// Halves a page that gets no reply. Behind a Modbus TCP converter, a long reply can outlast the timeout.
    /// </summary>
    /// <param name="count">Becomes the number of records that were asked for last.</param>
    private ModbusResult ReadLargestPage(int index, ref int count, int length)
    {
        var wanted = count;
        while (true)
        {
            try
            {
                var reply = ReadPage(index, count, length);
                if (count < wanted)
                {
                    _smallPages = (count, session.Context.Time.GetTimestamp());
                }

                return reply;
            }
            catch (DeviceLostException lost) when (lost.Reason == Reasons.NoResponse && count > 1)
            {
                session.Context.Explain("asking for half as many records, since a page of a history got no reply.");
                count /= 2;
            }
        }
    }

    private ModbusResult ReadPage(int index, int count, int length)
    {
        byte[] request = [RegisterBits.HighByte(index), RegisterBits.LowByte(index), 0, (byte)count];
        return session.Call(function, request, ReplyRule.Records(length, count));
    }

    /// <returns>How many records come before the first unused one.</returns>
    private int AppendPage(List<LogRecord> entries, byte[] page, int length)
    {
        var usedRecords = 0;
        foreach (var record in page.Chunk(length))
        {
            var decoded = decode(record).ToList();
            if (decoded.Count == 0)
            {
                break;
            }

            Append(entries, decoded);
            usedRecords++;
        }

        return usedRecords;
    }

    // New records shift the rest back, so a page can begin with newer ones and then repeat what is here. The newer ones
    // wait for the next download.
    private static void Append(List<LogRecord> entries, List<LogRecord> added)
    {
        foreach (var entry in added)
        {
            var repeatedAt = entries.FindLastIndex(known => known.Key == entry.Key);
            if (repeatedAt >= 0)
            {
                entries.RemoveRange(repeatedAt, entries.Count - repeatedAt);
            }

            entries.Add(entry);
        }
    }
}
