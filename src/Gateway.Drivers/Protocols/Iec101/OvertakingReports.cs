using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// What each object last reported by itself. Classes 1 and 2 are separate queues, so a report in one can overtake an
/// answer that waits in the other, which would then put the older value back.
/// </summary>
internal sealed class OvertakingReports
{
    private const int Groups = 16;
    private readonly Dictionary<(int Address, TagType Type), LastReport> _last = [];

    /// <summary>Later changes may have been lost, so no report so far is known to be newer than an answer.</summary>
    public void Forget() => _last.Clear();

    public void Note(in ObjectReport report, bool inClass2, long cameAt)
    {
        if (report.IsSpontaneous || report.Cause == Cause.Periodic)
        {
            _last[(report.Item.Address, report.Type)] = new LastReport(report, inClass2, cameAt);
        }
    }

    /// <summary>
    /// Gives the answer the value that came since its request, if any. Should the answer be the newer after all, its
    /// change is still to come.
    /// </summary>
    public ObjectReport Update(in ObjectReport answer, bool inClass2, long askedAt)
    {
        // Counts are answered as they were frozen.
        var isCount = answer.Cause > Cause.Interrogated + Groups;
        if (isCount || !_last.TryGetValue((answer.Item.Address, answer.Type), out var last))
        {
            return answer;
        }

        var isOvertaken = last.InClass2 != inClass2 && last.CameAt > askedAt && !last.Report.SaysTheSameAs(answer);
        return isOvertaken ? last.Report with { Cause = answer.Cause } : answer;
    }

    private readonly record struct LastReport(ObjectReport Report, bool InClass2, long CameAt);
}
