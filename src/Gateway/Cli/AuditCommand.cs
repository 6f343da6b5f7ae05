using System.CommandLine;
using Gateway.Engine.Audit;
using Gateway.Engine.Commands;
using Gateway.Model;
using Command = System.CommandLine.Command;

namespace Gateway.Cli;

internal static class AuditCommand
{
    private const int TableRecords = 50;
    private const int FlushBytes = 64 * 1024;

    public static Command Create()
    {
        var config = Usage.ConfigOption();
        var filters = new AuditFilterOptions();
        var last = new Option<int?>("--last")
        {
            Description = $"Only the newest N. A table shows {TableRecords} by default, and JSON and CSV all.",
            HelpName = "N",
        };
        var json = Usage.JsonOption();
        var csv = new Option<bool>("--csv") { Description = "Print CSV instead of a table, a row for each tag." };
        var command = Usage.Command(
            "audit",
            "List the attempts to write, oldest first. The service need not run.",
            "gateway audit --device genset --since 12h",
            "gateway audit --writes --csv > writes.csv"
        );
        command.AddOptions([config, .. filters.Options, last, json, csv]);
        command.SetAction(Run);
        return command;

        int Run(ParseResult parsed)
        {
            var asJson = parsed.GetValue(json);
            var asCsv = parsed.GetValue(csv);
            var most = parsed.GetValue(last);
            if (most < 1)
            {
                throw new UsageException("--last must be 1 or more.");
            }

            if (asJson && asCsv)
            {
                throw new UsageException("Give --csv or --json, not both.");
            }

            // A table reads one record more than it shows, to learn whether there are more.
            int? mostByDefault = asJson || asCsv ? null : TableRecords + 1;
            var filter = filters.Read(parsed, most ?? mostByDefault);
            var records = AuditReader.Read(Usage.DataDirectory(parsed.GetRequiredValue(config)), filter);
            if (asJson)
            {
                PrintJson(records);
            }
            else if (asCsv)
            {
                PrintCsv(records);
            }
            else
            {
                PrintTable([.. records], most ?? TableRecords);
            }

            return ExitCode.Success;
        }
    }

    /// <summary>One row for each tag of a record, and one for a record that names none.</summary>
    private static IEnumerable<(AuditRecord Record, AuditedWrite Write)> ByTag(IEnumerable<AuditRecord> records)
    {
        foreach (var record in records)
        {
            foreach (var write in record.Writes.DefaultIfEmpty(new AuditedWrite("", default, default)))
            {
                yield return (record, write);
            }
        }
    }

    private static void PrintTable(List<AuditRecord> records, int most)
    {
        Output.PrintTable(
            ["Time", "Source", "Id", "Tag", "Old", "New", "Result", "Message"],
            ByTag(records.TakeLast(most))
                .Select(row =>
                    new[]
                    {
                        IsoTime.Format(row.Record.Time),
                        $"{row.Record.Source} {row.Record.Peer}".TrimEnd(),
                        row.Record.Id,
                        $"{row.Record.Device}/{row.Write.Tag}".TrimEnd('/'),
                        row.Write.Old.IsNull ? "" : $"{row.Write.Old}",
                        row.Write.Value.IsNull ? "" : $"{row.Write.Value}",
                        Summarise(row.Record),
                        row.Record.Result?.Message,
                    }
                )
        );
        if (records.Count > most)
        {
            Console.Error.WriteLine($"These are the newest {most}. --last N shows more.");
        }
    }

    private static string Summarise(AuditRecord record)
    {
        if (record.Result is not { } result)
        {
            return $"{Names.Of(record.Verdict)}, no result yet";
        }

        var repeat = record.Verdict == Verdict.Repeated ? "repeat of " : "";
        var reason = result.Reason is null ? "" : $" ({result.Reason})";
        return $"{repeat}{Names.Of(result.Status)}{reason}";
    }

    private static void PrintCsv(IEnumerable<AuditRecord> records) =>
        Output.PrintCsv(
            ["number", .. AuditJson.Fields.Select(field => field.Name), "tag", "old", "value"],
            ByTag(records).Select(row => CsvCells(row.Record, row.Write))
        );

    private static TagValue[] CsvCells(AuditRecord record, AuditedWrite write)
    {
        var fields = AuditJson.Fields.Select(field => Output.TextCell(field.Of(record)));
        return [TagValue.Of(record.Number), .. fields, TagValue.Of(write.Tag), write.Old, write.Value];
    }

    private static void PrintJson(IEnumerable<AuditRecord> records) =>
        Output.PrintJson(json =>
        {
            json.WriteStartArray();
            foreach (var record in records)
            {
                AuditJson.Write(json, record);
                if (json.BytesPending > FlushBytes)
                {
                    json.Flush();
                }
            }

            json.WriteEndArray();
        });
}
