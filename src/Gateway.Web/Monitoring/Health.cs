using System.Text.Json;
using Gateway.Model;
using Gateway.Web.Server;
using Microsoft.AspNetCore.Http;

namespace Gateway.Web.Monitoring;

internal enum HealthLevel
{
    Ok,

    /// <summary>Something outside the gateway is down, and a restart would not help.</summary>
    Degraded,

    /// <summary>The gateway itself cannot do its job.</summary>
    Failing,
}

internal sealed record HealthProblem(HealthLevel Level, string Part, string Message);

/// <summary>What is wrong at this moment, the worst first.</summary>
internal sealed record Health(IReadOnlyList<HealthProblem> Problems)
{
    private const string RecentFault = "Its loop met an internal error in the last two minutes. The log has the cause.";

    public HealthLevel Level => Problems is [var worst, ..] ? worst.Level : HealthLevel.Ok;

    public static Health Of(StatusSources sources, LineWatch lines)
    {
        List<HealthProblem> problems = [];
        foreach (var line in sources.Plant.Lines)
        {
            var part = $"line {line.Name}";
            if (!line.IsMakingProgress)
            {
                Add(HealthLevel.Failing, part, "Its loop hangs.");
            }

            if (lines.HasFaultedLately(line))
            {
                Add(HealthLevel.Failing, part, RecentFault);
            }

            Add(HealthLevel.Degraded, part, line.PortError);
        }

        Add(HealthLevel.Failing, "store", sources.Journal.Fault);
        Add(HealthLevel.Failing, "audit", sources.Guard.AuditFault);
        if (sources.WayOutFaults is null)
        {
            Add(HealthLevel.Degraded, "broker", sources.BrokerFault());
            Add(HealthLevel.Degraded, "sparkplug", sources.SparkplugFault?.Invoke());
        }

        foreach (var fault in sources.WayOutFaults?.Invoke() ?? [])
        {
            Add(HealthLevel.Degraded, fault.Part, fault.Message);
        }

        var devices = sources.Plant.Devices;
        var offline = devices.Count(device => !device.Status.IsOnline);
        if (offline > 0)
        {
            Add(HealthLevel.Degraded, "devices", $"{offline} of {devices.Count} offline.");
        }

        return new Health([.. problems.OrderByDescending(problem => problem.Level)]);

        void Add(HealthLevel level, string part, string? fault)
        {
            if (fault is not null)
            {
                problems.Add(new HealthProblem(level, part, fault));
            }
        }
    }

    public HttpReply ToReply() =>
        HttpReply.Json(
            WriteMembers,
            Level == HealthLevel.Failing ? StatusCodes.Status503ServiceUnavailable : StatusCodes.Status200OK
        );

    public void WriteMembers(Utf8JsonWriter json)
    {
        json.WriteString("status", Names.Of(Level));
        json.WriteStartArray("problems");
        foreach (var problem in Problems)
        {
            json.WriteStartObject();
            json.WriteString("level", Names.Of(problem.Level));
            json.WriteString("part", problem.Part);
            json.WriteString("message", problem.Message);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
