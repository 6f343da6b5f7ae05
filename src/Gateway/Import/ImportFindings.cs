namespace Gateway.Import;

/// <summary>
/// Collects what one reading of a list has to say, so that a single run tells all, and each kind once.
/// </summary>
internal sealed class ImportFindings
{
    private const int RowsShown = 12;
    private readonly List<Question> _questions = [];
    private readonly List<string> _notes = [];
    private readonly List<(SheetRow Row, string Reason)> _leftOut = [];
    private readonly List<(SheetRow Row, string Title, RowException Error)> _badRows = [];

    public IReadOnlyList<Question> Questions => _questions;

    public void Note(string text)
    {
        if (!_notes.Contains(text))
        {
            _notes.Add(text);
        }
    }

    /// <param name="text">What follows "Row 3 is" or "2 rows (3, 4) are".</param>
    public void NoteRows(List<SheetRow> rows, string text)
    {
        if (rows.Count == 1)
        {
            Note($"Row {rows[0].Position} is {text}");
        }
        else if (rows.Count > 1)
        {
            Note($"{rows.Count} rows ({ListLines(rows)}) are {text}");
        }
    }

    /// <summary>No profile is written without an answer. The reader goes on, to find the other questions.</summary>
    public void Ask(SheetRow row, string topic, string text, params Choice[] choices) =>
        Add(new Question(topic, row, text, choices, NeedsAnswer: true));

    /// <summary>The profile is written as the first choice says, with this warning.</summary>
    public void Warn(SheetRow row, string topic, string text, params Choice[] choices) =>
        Add(new Question(topic, row, text, choices, NeedsAnswer: false));

    public void LeaveOut(SheetRow row, string reason) => _leftOut.Add((row, reason));

    public void Reject(SheetRow row, string title, RowException error) => _badRows.Add((row, title, error));

    /// <summary>One message for each kind of bad row, at its first row.</summary>
    public IEnumerable<(SheetRow Row, string Message)> BadRowKinds()
    {
        foreach (var kind in _badRows.GroupBy(bad => bad.Error.Fault))
        {
            var first = kind.First();
            var rows = kind.Select(bad => bad.Row).Distinct().ToList();
            var message = first.Error.Message;
            if (rows.Count > 1)
            {
                message += $" {rows.Count} rows are like this: {ListLines(rows)}.";
            }

            var remedies = kind.Select(bad => bad.Error.Remedy).OfType<string>().Distinct().Take(RowsShown).ToList();
            if (remedies.Count > 0)
            {
                message += $" To keep them, give for example {string.Join(' ', remedies)}.";
            }

            yield return (first.Row, $"{message} --skip-bad-rows leaves them out.");
        }
    }

    public IEnumerable<string> Notes()
    {
        var leftOut = _leftOut
            .GroupBy(entry => entry.Reason, entry => entry.Row)
            .Select(rows => $"{CountRows([.. rows])} left out: {rows.Key}.");
        var skipped = _badRows
            .DistinctBy(bad => bad.Row)
            .Select(bad => $"Row {bad.Row.Position} ({bad.Title}) was left out: {bad.Error.Message}");
        return [.. _notes, .. leftOut, .. skipped];
    }

    private static string CountRows(List<SheetRow> rows) =>
        rows.Count == 1 ? $"Row {rows[0].Position} was" : $"{rows.Count} rows ({ListLines(rows)}) were";

    private static string ListLines(List<SheetRow> rows) =>
        string.Join(", ", rows.Take(RowsShown).Select(row => row.Line)) + (rows.Count > RowsShown ? ", …" : "");

    private void Add(Question question)
    {
        var index = _questions.FindIndex(asked => asked.Topic == question.Topic);
        if (index < 0)
        {
            _questions.Add(question);
        }
        else if (question.NeedsAnswer && !_questions[index].NeedsAnswer)
        {
            _questions[index] = question;
        }
        else if (question.Row != _questions[index].Row)
        {
            _questions[index].Rows++;
        }
    }
}
