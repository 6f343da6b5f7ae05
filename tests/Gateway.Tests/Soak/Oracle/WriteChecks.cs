namespace Gateway.Tests.Soak;

/// <summary>
/// What the devices heard, against what was commanded and answered. Each command has a value of its own.
/// </summary>
internal static class WriteChecks
{
    public static void Run(History history, List<NumberedMessage> results, SoakVerdict verdict)
    {
        var commands = history.Commanded.Distinct().ToDictionary(command => (command.Device, command.Value));
        foreach (var write in history.Written)
        {
            verdict.Require(
                commands.GetValueOrDefault((write.Device, write.Value))?.MayOperate == true,
                Breach.WrongWrite,
                $"No command allows {write}."
            );
        }

        var writes = history.Written.ToLookup(write => commands.GetValueOrDefault((write.Device, write.Value))?.Id);

        // That refusal concerns the other content, and says nothing of the id's first command.
        var answers = results
            .Select(result => new Answer(result["id"] ?? "", result["status"]!, result["reason"]))
            .Concat(history.TcpAnswers)
            .Where(answer => answer.Reason != "id_reused")
            .Distinct()
            .ToLookup(answer => answer.Id);
        var ids = commands.Values.Select(command => command.Id).ToHashSet();
        foreach (var id in ids)
        {
            var heard = writes[id].ToList();
            var statuses = answers[id].Select(answer => answer.Status).ToList();
            var story =
                $"{id}: written {heard.Count} times, answered "
                + $"[{string.Join(", ", answers[id].Select(answer => $"{answer.Status} {answer.Reason}"))}].";
            var applied = heard.Exists(write => write.WasApplied);
            verdict.Require(heard.Count <= 1, Breach.RepeatedWrite, story);
            verdict.Require(heard.Count == 0 || statuses.Count > 0, Breach.LostResult, story);
            verdict.Require(heard.Count == 0 || !statuses.Contains("rejected"), Breach.WriteAfterRejection, story);
            verdict.Require(
                statuses.Count <= 1 && !statuses.Contains(applied ? "failed" : "done"),
                Breach.WrongResult,
                story
            );
        }

        foreach (var id in answers.Select(same => same.Key))
        {
            verdict.Require(ids.Contains(id), Breach.WrongResult, $"Nobody sent the id \"{id}\".");
        }

        var outcomes = answers
            .CountBy(same => same.First().Status)
            .OrderBy(count => count.Key)
            .Select(count => $"{count.Value} {count.Key}");
        verdict.Figures.Add(
            $"Commands: {history.Commanded.Count} sent under {ids.Count} ids, "
                + $"{history.Written.Count} writes heard; {string.Join(", ", outcomes)}"
        );
    }
}
