namespace Gateway.Import;

/// <summary>
/// Many lists give a register's distance from the first, in registers or in bytes, under the heading "offset".
/// </summary>
internal static class OffsetCheck
{
    public static void Run(Sheet sheet, List<ListedTag> tags, ImportFindings findings)
    {
        if (!sheet.Has(Column.Offset) || sheet.IsChosen(Column.Offset))
        {
            return;
        }

        var steps = 0;
        var stepsThatFollowAddress = 0;
        for (var i = 1; i < tags.Count; i++)
        {
            var previous = tags[i - 1].Layout;
            var next = tags[i].Layout;
            var addressStep = (next.Ioa ?? next.Address) - (previous.Ioa ?? previous.Address);
            var offsetStep = next.Offset - previous.Offset;
            if (addressStep == 0)
            {
                continue;
            }

            steps++;
            if (offsetStep == addressStep || offsetStep == 2 * addressStep)
            {
                stepsThatFollowAddress++;
            }
        }

        if (2 * stepsThatFollowAddress <= steps)
        {
            return;
        }

        var heading = sheet.Heading(Column.Offset);
        findings.Ask(
            sheet.Header,
            heading,
            $"\"{heading}\" rises with the addresses, so it may be an address too.",
            Choice.Of(heading, Column.Ignore),
            Choice.Of(heading, Column.Offset).Gives("it is added to the values")
        );
    }
}
