using Gateway.Iec60870;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>Answers every request that is not a command: interrogations, reads, the clock and tests.</summary>
internal sealed class SystemRequests
{
    private const AsduType TestCommand = (AsduType)104;
    private const AsduType TestCommandWithTime = (AsduType)107;
    private const int QualifierLength = 1;
    private const int TestPatternLength = 2;
    private const int LastGroup = 16;

    // The qualifier of a counter interrogation: RQT in the low six bits, and FRZ above them.
    private const int CounterGroupMask = 0x3F;
    private const int AllCounters = 5;
    private const int CounterResetBit = 0x80;
    private static readonly TimeSpan ClockTolerance = TimeSpan.FromSeconds(2);

    private readonly DataTransfer _transfer;
    private readonly Outstation _outstation;

    private SystemRequests(DataTransfer transfer, Outstation outstation)
    {
        _transfer = transfer;
        _outstation = outstation;
    }

    public static void Handle(ClientRequest request, DataTransfer transfer, Outstation outstation) =>
        new SystemRequests(transfer, outstation).Handle(request);

    /// <returns>Null for a type that is not supported.</returns>
    private static int? ElementLengthOf(AsduType type) =>
        type switch
        {
            AsduType.Interrogation or AsduType.CounterInterrogation => QualifierLength,
            AsduType.Read => 0,
            AsduType.ClockSync => TimeTag.FullSize,
            TestCommand => TestPatternLength,
            TestCommandWithTime => TestPatternLength + TimeTag.FullSize,
            _ => null,
        };

    private static bool HasKnownCause(ClientRequest request) =>
        request.Type switch
        {
            AsduType.Read => request.Cause == Cause.Request,
            AsduType.Interrogation => request.Cause is Cause.Activation or Cause.Deactivation,
            _ => request.Cause == Cause.Activation,
        };

    private static bool MayBeBroadcast(AsduType type) =>
        type is AsduType.Interrogation or AsduType.CounterInterrogation or AsduType.ClockSync;

    private void Handle(ClientRequest request)
    {
        var isBroadcast = request.CommonAddress == ClientRequest.BroadcastAddress && MayBeBroadcast(request.Type);
        if (ElementLengthOf(request.Type) is not { } elementLength)
        {
            Refuse(request.Negative(Cause.UnknownType), "its type is not supported");
        }
        else if (!HasKnownCause(request))
        {
            Refuse(request.Negative(Cause.UnknownCause), "its type cannot have that cause");
        }
        else if (!request.HasOneObject(elementLength))
        {
            Refuse(request.Refusal(), "its length does not fit its type");
        }
        else if (request.Type != AsduType.Read && request.Ioa != 0)
        {
            Refuse(request.Negative(Cause.UnknownObjectAddress), "its object address must be 0");
        }
        else if (isBroadcast && _outstation.Map.CommonAddresses.Count > 0)
        {
            foreach (var commonAddress in _outstation.Map.CommonAddresses)
            {
                Answer(request.For(commonAddress));
            }
        }
        else if (_outstation.Map.HasStation(request.CommonAddress))
        {
            Answer(request);
        }
        else
        {
            Refuse(request.Negative(Cause.UnknownCommonAddress), "no station has that common address");
        }
    }

    private void Answer(ClientRequest request)
    {
        switch (request.Type)
        {
            case AsduType.Interrogation when request.Cause == Cause.Deactivation:
                CancelInterrogation(request);
                break;
            case AsduType.Interrogation:
                Interrogate(request);
                break;
            case AsduType.CounterInterrogation:
                InterrogateCounters(request);
                break;
            case AsduType.Read:
                Read(request);
                break;
            case AsduType.ClockSync:
                CompareClocks(request);
                break;
            default:
                _transfer.Answer(request.Positive(Cause.Confirmation));
                break;
        }
    }

    // The qualifier equals the cause of the answers: 20 for the station, and 21 to 36 for its groups.
    private void Interrogate(ClientRequest request)
    {
        var cause = (Cause)request.Element[0];
        var group = cause - Cause.Interrogated;
        if (group is < 0 or > LastGroup)
        {
            Refuse(request.Refusal(), "its qualifier is not from 20 to 36");
            return;
        }

        BeginInterrogation(request, cause, point => !point.IsCounter && (group == 0 || point.Group == group));
    }

    private void CancelInterrogation(ClientRequest request)
    {
        var wasRunning = _transfer.CancelReports(running =>
            running.Type == AsduType.Interrogation
            && running.CommonAddress == request.CommonAddress
            && running.Element[0] == request.Element[0]
        );
        _transfer.Answer(request.Answer(Cause.DeactivationConfirmation, wasRunning));
    }

    // The counts belong to the devices, so none can be reset. A freeze is answered with the counts of that moment.
    private void InterrogateCounters(ClientRequest request)
    {
        var qualifier = request.Element[0];
        var group = qualifier & CounterGroupMask;
        if (group is < 1 or > AllCounters || (qualifier & CounterResetBit) != 0)
        {
            Refuse(request.Refusal(), "it asks for a reset, or for a counter group that cannot exist");
            return;
        }

        var isAll = group == AllCounters;
        var cause = Cause.CounterInterrogated + (isAll ? 0 : group);
        BeginInterrogation(request, cause, point => point.IsCounter && (isAll || point.Group == group));
    }

    private void BeginInterrogation(ClientRequest request, Cause cause, Func<MonitoredPoint, bool> isAskedFor)
    {
        if (_transfer.HasTooManyReports)
        {
            Refuse(request.Refusal(), "too many interrogations and reads are waiting");
            return;
        }

        IEnumerable<MonitoredPoint> FindPoints() =>
            _outstation.Map.PointsOf(request.CommonAddress).Where(point => point.IsInterrogated && isAskedFor(point));

        _transfer.Answer(request.Positive(Cause.Confirmation));
        _transfer.Add(
            new ValueReport(_outstation, cause, FindPoints)
            {
                Request = request,
                Termination = request.Positive(Cause.Termination),
            }
        );
    }

    private void Read(ClientRequest request)
    {
        List<MonitoredPoint> points = [.. _outstation.Map.PointsAt(request.CommonAddress, request.Ioa)];
        if (points.Count == 0)
        {
            Refuse(request.Negative(Cause.UnknownObjectAddress), "no point has that address");
        }
        else if (_transfer.HasTooManyReports)
        {
            Refuse(request.Negative(Cause.Request), "too many interrogations and reads are waiting");
        }
        else
        {
            var prepared = Task.WhenAll(points.Select(ReadIfOnDemand));
            _transfer.Add(
                new ValueReport(_outstation, Cause.Request, () => points) { Request = request, Prepared = prepared }
            );
            _ = WakeAfterAsync(prepared);
        }
    }

    private Task ReadIfOnDemand(MonitoredPoint point)
    {
        var device = _outstation.Plant.FindDevice(point.Device);
        var tag = device?.FindTag(point.Tag);
        if (tag is { Poll: PollClass.Demand })
        {
            return device!.RefreshAsync([tag]);
        }

        return Task.CompletedTask;
    }

    private async Task WakeAfterAsync(Task work)
    {
        await Task.WhenAny(work);
        _transfer.Link.Wake();
    }

    // The host's clock is never set. So the confirmation is positive only if it is right already, and it carries the
    // gateway's own time, as the standard asks.
    private void CompareClocks(ClientRequest request)
    {
        var time = _outstation.Time;
        var zone = _outstation.Settings.TimeZone;
        var now = time.GetUtcNow();
        var arrival = now - time.GetElapsedTime(request.ArrivedAt);
        var theirs = new TimeTag(request.Element).ToUtc(now, zone);
        var agrees = theirs >= arrival - ClockTolerance && theirs <= now + ClockTolerance;
        if (!agrees && _outstation.MayWarn())
        {
            var theirText = new TimeTag(request.Element).ToString();
            ServerLog.ClocksDiffer(_outstation.Log, _transfer.Link.Client, theirText, IsoTime.Format(now));
        }

        var answer = request.Answer(Cause.Confirmation, agrees);
        AsduWriter.WriteTime(answer.AsSpan(^TimeTag.FullSize), now, zone);
        _transfer.Answer(answer);
    }

    private void Refuse(byte[] answer, string reason)
    {
        ServerLog.RequestRefused(_outstation.Log, _transfer.Link.Client, reason);
        _transfer.Answer(answer);
    }
}
