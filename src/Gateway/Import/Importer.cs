using Gateway.Model;

namespace Gateway.Import;

/// <param name="Notes">What was assumed or left out.</param>
/// <param name="Warnings">What the list leaves open. The profile holds them as comments.</param>
internal sealed record ImportedProfile(
    string Json,
    int Tags,
    IReadOnlyList<string> Notes,
    IReadOnlyList<string> Warnings
);

/// <summary>Makes a profile from a register list. It never makes a tag writable.</summary>
internal static class Importer
{
    /// <param name="ask">Gets an answer from the user, or null to leave the question open.</param>
    /// <returns>Null after reporting what is wrong or ambiguous.</returns>
    public static ImportedProfile? Import(
        byte[] bytes,
        string file,
        ImportOptions options,
        Problems problems,
        Func<Question, Choice?>? ask = null
    )
    {
        try
        {
            // An answer can change how every row reads, so the list is read again after each one.
            HashSet<string> asked = [];
            while (true)
            {
                var findings = new ImportFindings();
                var tags = ReadTags(bytes, file, options, findings);
                var answer = FirstAnswer(findings, options, asked, ask);
                if (answer is null)
                {
                    return Finish(tags, file, options, findings, problems);
                }

                options = answer.Apply(options);
            }
        }
        catch (SheetException error)
        {
            problems.Add(new Place(file, error.Line, ""), error.Message);
            return null;
        }
    }

    private static List<ListedTag> ReadTags(byte[] bytes, string file, ImportOptions options, ImportFindings findings)
    {
        var grids = Grids.Read(bytes, options, findings);
        var sheets = SheetFinder.Find(grids, options, findings);
        if (sheets.Exists(sheet => sheet.IsIec != sheets[0].IsIec))
        {
            throw new SheetException("The list has both Modbus and IEC tables. Choose with --sheet.");
        }

        List<ListedTag> tags = [];
        foreach (var sheet in sheets)
        {
            var tables = new RowTables(sheet, file, isOnlySheet: sheets.Count == 1, options, findings);
            var rows = new RowReader(sheet, tables, options, findings).ReadAll();
            OffsetCheck.Run(sheet, rows, findings);
            tags.AddRange(WordPairs.Join(rows, options, findings));
        }

        tags = Overlaps.Remove(tags, options, findings);
        tags = TagNames.MakeUnique(tags, findings);
        tags = ProfileCheck.RemoveInvalid(tags, findings);
        TagNotes.Add(tags, findings);
        return tags;
    }

    private static Choice? FirstAnswer(
        ImportFindings findings,
        ImportOptions options,
        HashSet<string> asked,
        Func<Question, Choice?>? ask
    )
    {
        if (ask is null)
        {
            return null;
        }

        var badRows = findings
            .BadRowKinds()
            .Where(_ => !options.SkipBadRows)
            .Select(bad => new Question("bad rows", bad.Row, bad.Message, [Choice.SkipBadRows], NeedsAnswer: true));
        foreach (var question in findings.Questions.Concat(badRows))
        {
            if (question.Choices.Length == 0 || asked.Contains(question.Topic))
            {
                continue;
            }

            asked.Add(question.Topic);
            var answer = ask(question);
            if (answer is not null)
            {
                return answer;
            }
        }

        return null;
    }

    private static ImportedProfile? Finish(
        List<ListedTag> tags,
        string file,
        ImportOptions options,
        ImportFindings findings,
        Problems problems
    )
    {
        var skipsBadRows = options.SkipBadRows && tags.Count > 0;
        var badRows = skipsBadRows ? [] : findings.BadRowKinds().ToList();
        if (badRows.Count > 0 || findings.Questions.Any(question => question.NeedsAnswer))
        {
            // Warnings come now too, so that the next run can answer everything.
            foreach (var question in findings.Questions)
            {
                problems.Add(question.Row.PlaceIn(file), question.Message);
            }

            foreach (var (row, message) in badRows)
            {
                problems.Add(row.PlaceIn(file), message);
            }

            return null;
        }

        if (tags.Count == 0)
        {
            throw new SheetException("There is no row of a tag under the header.");
        }

        List<string> warnings = [.. findings.Questions.Select(question => question.Message)];
        var json = ProfileText.Write(tags, warnings);
        ProfileCheck.CheckWhole(json);
        return new ImportedProfile(json, tags.Count, [.. findings.Notes()], warnings);
    }
}
