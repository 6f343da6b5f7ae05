using Gateway.Iec60870.Iec101;

namespace Gateway.Iec104;

/// <summary>
/// A connection from STARTDT until STOPDT. It decides which ASDU goes next: answers first, then changes and requested
/// values in the order of their age. Used under the outstation's lock.
/// </summary>
/// <param name="group">Null for a client outside every group.</param>
internal sealed class DataTransfer(Outstation outstation, ClientLink link, RedundancyGroup? group) : IDisposable
{
    private const int MaxAnswers = 4096;
    private const int MaxReports = 4096;

    private readonly Queue<byte[]> _answers = new();
    private readonly List<ValueReport> _reports = [];
    private readonly ChangeFeed _feed = new(outstation, link, group);
    private volatile bool _isOver;

    public ClientLink Link => link;

    public RedundancyGroup? Group => group;

    /// <summary>The client will hear no more of it. Any thread may ask.</summary>
    public bool IsOver => _isOver;

    public bool IsStalled => _feed.IsStalled;

    public bool HasTooManyAnswers => _answers.Count >= MaxAnswers;

    public bool HasTooManyReports => _reports.Count >= MaxReports;

    public void Handle(ClientRequest request)
    {
        if (request.Type.IsCommand())
        {
            outstation.Commands.Handle(request, this);
        }
        else
        {
            SystemRequests.Handle(request, this, outstation);
        }
    }

    public void Answer(byte[] asdu)
    {
        if (!_isOver)
        {
            _answers.Enqueue(asdu);
            link.Wake();
        }
    }

    public void Add(ValueReport report) => _reports.Add(report);

    /// <returns>Whether there was any.</returns>
    public bool CancelReports(Predicate<ClientRequest> isUnwanted) =>
        _reports.RemoveAll(report => report.Request is not null && isUnwanted(report.Request)) > 0;

    /// <summary>Has every value sent again, once no change is waiting.</summary>
    public void Refresh()
    {
        _feed.NeedsRefresh = true;
        link.Wake();
    }

    /// <param name="frame">The count of sent I frames, with the one that will carry this ASDU.</param>
    public bool TryWrite(AsduWriter asdu, long frame)
    {
        while (true)
        {
            if (_answers.TryDequeue(out var answer))
            {
                asdu.Set(answer);
                return true;
            }

            var report = _reports.FirstOrDefault();
            if (report?.TryWrite(asdu, _feed) == true)
            {
                return true;
            }

            if (report is { IsFinished: true })
            {
                Finish(report);
                continue;
            }

            var sentBefore = _feed.SentThrough;
            if (_feed.TryWrite(asdu, report?.ChangeLimit ?? long.MaxValue, frame))
            {
                return true;
            }

            // Passing over other devices' messages may have brought the report its turn.
            if (report is not null && _feed.SentThrough > sentBefore)
            {
                link.Wake();
            }

            if (report is not null || !TryBeginRefresh())
            {
                return false;
            }
        }
    }

    /// <param name="frames">How many I frames the client has acknowledged on this connection.</param>
    public void Acknowledge(long frames) => _feed.Acknowledge(frames);

    /// <summary>Sends nothing more, and still takes acknowledgements.</summary>
    public void Stop() => _isOver = true;

    public void Dispose()
    {
        _isOver = true;
        _feed.Dispose();
    }

    private void Finish(ValueReport report)
    {
        _reports.Remove(report);
        if (report.Termination is { } termination)
        {
            _answers.Enqueue(termination);
        }
    }

    private bool TryBeginRefresh()
    {
        if (!_feed.NeedsRefresh || _feed.SentThrough < outstation.Journal.Outbox.LastDataId)
        {
            return false;
        }

        ServerLog.Refreshing(outstation.Log, link.Client);
        _feed.NeedsRefresh = false;
        _reports.Add(new ValueReport(outstation, Cause.Background, FindAllPoints));
        return true;
    }

    private IEnumerable<MonitoredPoint> FindAllPoints() =>
        outstation.Map.CommonAddresses.SelectMany(outstation.Map.PointsOf).Where(point => point.IsInterrogated);
}
