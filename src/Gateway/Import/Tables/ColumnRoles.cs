using Gateway.Model;

namespace Gateway.Import;

/// <summary>Gives each column its role, from the options, its heading and its cells.</summary>
internal static class ColumnRoles
{
    /// <summary>Why a column is thought to have a role, from the weakest reason to the strongest.</summary>
    private enum Support
    {
        CellsOnly,
        HeadingWord,
        SoleWord,
        Heading,
        Option,
    }

    /// <returns>The columns of each role. Only names and labels have more than one, the best first.</returns>
    public static Dictionary<Column, List<int>> Assign(Block block, ImportOptions options, ImportFindings findings)
    {
        var candidates = Enumerable.Range(0, block.Width).Select(index => CandidateOf(block, index, options)).ToList();
        candidates = WithoutWeakNames(block, candidates);
        candidates = WithoutFalseTypes(block, candidates);
        Dictionary<Column, List<int>> columns = [];
        foreach (
            var role in candidates
                .Where(candidate => candidate.Role != Column.Ignore)
                .GroupBy(candidate => candidate.Role)
        )
        {
            var ranked = role.OrderByDescending(candidate => candidate.Support).ToList();
            if (role.Key is Column.Name or Column.Label)
            {
                columns[role.Key] = ranked.ConvertAll(candidate => candidate.Index);
            }
            else
            {
                columns[role.Key] = [Choose(block, ranked, findings)];
            }
        }

        FindObjectAddresses(block, columns, options, findings);
        FindName(block, columns, options);
        UnusedColumns.Report(block, columns, options, findings);
        return columns;
    }

    // A column such as "service name" only has "name" among its words. If another column is surely the label, that one
    // names the tags. The weak column then gives their group if its cells repeat, and is ignored otherwise.
    private static List<Candidate> WithoutWeakNames(Block block, List<Candidate> candidates)
    {
        bool IsKnown(Column role) =>
            candidates.Exists(candidate => candidate.Role == role && candidate.Support >= Support.Heading);
        if (IsKnown(Column.Name) || !IsKnown(Column.Label))
        {
            return candidates;
        }

        return candidates.ConvertAll(candidate =>
        {
            if (candidate.Role != Column.Name)
            {
                return candidate;
            }

            var cells = block.CellsOf(candidate.Index);
            var repeats = 2 * cells.Distinct().Count() < cells.Count;
            return candidate with { Role = repeats ? Column.Group : Column.Ignore };
        });
    }

    // Where one column plainly holds the types, another that is only headed "type" or "format" holds something else.
    private static List<Candidate> WithoutFalseTypes(Block block, List<Candidate> candidates)
    {
        bool HoldsTypes(Candidate candidate) =>
            block.Mostly(candidate.Index, cell => TypeWords.Modbus(cell) is not null);
        if (!candidates.Exists(candidate => candidate.Role == Column.Type && HoldsTypes(candidate)))
        {
            return candidates;
        }

        return candidates.FindAll(candidate =>
            candidate.Role != Column.Type || candidate.Support == Support.Option || HoldsTypes(candidate)
        );
    }

    private static Candidate CandidateOf(Block block, int index, ImportOptions options)
    {
        if (block.ChosenRole(index, options) is { } chosen)
        {
            return new Candidate(index, chosen, Support.Option);
        }

        if (HoldsDecimals(block, index))
        {
            return new Candidate(index, Column.Decimals, Support.CellsOnly);
        }

        var heading = block.Header[index];
        var exact = Headings.Exact(heading);
        var suggested = Headings.Suggested(heading);
        var isText = suggested is Column.Name or Column.Label or Column.Unit or Column.Group or Column.Bit;
        var isSpare = heading.Length == 0 && block.Header.Cells.Length > 0;
        var shown = Column.Ignore;
        if (!isText && !isSpare)
        {
            shown = ShownByCells(block, index, suggested);
        }

        if (shown != Column.Ignore && shown != suggested)
        {
            return new Candidate(index, shown, Support.CellsOnly);
        }

        var hasCells = block.CellsOf(index).Count > 0;
        if (exact != Column.Ignore && !IsMisleading(block, index, exact))
        {
            return new Candidate(index, exact, hasCells ? Support.Heading : Support.CellsOnly);
        }

        var cellsAgree = hasCells && (shown == suggested || CellsFit(block, index, suggested, options));
        var support = CellText.Split(heading).Count == 1 ? Support.SoleWord : Support.HeadingWord;
        if (Headings.IsBareNumber(heading))
        {
            support = Support.CellsOnly;
        }

        return new Candidate(index, cellsAgree ? suggested : Column.Ignore, support);
    }

    // "Register" may head the names, and "Function" what a register is for.
    private static bool IsMisleading(Block block, int index, Column role) =>
        role switch
        {
            Column.Address => block.Mostly(index, cell => cell.Length > 4 && !cell.Any(char.IsAsciiDigit)),
            Column.Table => CellText.Key(block.Header[index]) == "function"
                && block.Mostly(index, cell => cell.Length > 8 && TableWords.Read(cell, "function") is null),
            _ => false,
        };

    private static Column ShownByCells(Block block, int index, Column suggested)
    {
        if (suggested == Column.Type && block.Mostly(index, TypeWords.IsIecKind))
        {
            return Column.Type;
        }

        if (block.Mostly(index, cell => TypeWords.Modbus(cell) is not null))
        {
            return Column.Type;
        }

        if (HoldsTables(block, index, suggested))
        {
            return Column.Table;
        }

        return block.Mostly(index, IsAccessMode) ? Column.Access : Column.Ignore;
    }

    private static bool IsAccessMode(string cell) =>
        CellText.Key(cell) is "r" or "ro" or "rw" or "w" or "wo" or "readonly" or "readwrite";

    // SMA's formats, such as FIX2, stand among ENUM and RAW, and not always under the right heading.
    private static bool HoldsDecimals(Block block, int index)
    {
        var cells = block.CellsOf(index);
        return 5 * cells.Count(cell => cell is ['F', 'I', 'X', >= '0' and <= '9']) > cells.Count;
    }

    // Under a heading such as "direction", "Input" and "DI" name signals and not tables.
    private static bool HoldsTables(Block block, int index, Column suggested)
    {
        var needsFullName = suggested is not (Column.Type or Column.Table);
        if (needsFullName && !block.CellsOf(index).Exists(cell => TableWords.InTitle(cell) is not null))
        {
            return false;
        }

        return block.Mostly(index, cell => char.IsLetter(cell[0]) && TableWords.Read(cell, "") is not null);
    }

    private static bool CellsFit(Block block, int index, Column role, ImportOptions options) =>
        role switch
        {
            Column.Address or Column.Ioa or Column.End => block.Mostly(index, AddressText.LooksLikeAddress),
            Column.Length => block.CellsOf(index).TrueForAll(cell => cell.All(char.IsAsciiDigit)),
            Column.Scale or Column.Divisor => block.Mostly(index, cell =>
                SheetNumbers.Plain(cell.Split('/')[^1]) is not null || cell.EndsWith("SF", StringComparison.Ordinal)
            ),
            Column.Table => block.Mostly(index, cell => TableWords.Read(cell, block.Header[index]) is not null),
            Column.Order => block.Mostly(index, cell => OrderWords.Read(cell, isWide: true) is not null),
            Column.Type => block
                .CellsOf(index)
                .Exists(cell => options.Spellings.ContainsKey(cell) || TypeWords.Modbus(cell) is not null),
            Column.Unit => !block.Mostly(index, cell => cell.All(char.IsAsciiDigit)),
            _ => true,
        };

    private static int Choose(Block block, List<Candidate> ranked, ImportFindings findings)
    {
        var best = ranked[0];
        var rivals = ranked.Skip(1).Where(candidate => candidate.Support == best.Support).ToList();
        if (best.Role == Column.Address && best.Support != Support.Option)
        {
            foreach (var other in ranked.Skip(1))
            {
                if (AddressColumns.Choose(block, best.Index, other.Index, findings) is { } settled)
                {
                    return settled;
                }
            }
        }

        if (rivals.Count == 0 || best.Role is Column.Range or Column.Min or Column.Group or Column.Access)
        {
            return best.Index;
        }

        var first = block.NameOf(best.Index);
        var second = block.NameOf(rivals[0].Index);
        var text = $"\"{first}\" and \"{second}\" both look like the {Names.Of(best.Role)}.";
        Choice[] choices = [Choice.Of(second, Column.Ignore), Choice.Of(first, Column.Ignore)];
        if (best.Support >= Support.Heading || best.Role == Column.Address)
        {
            findings.Ask(block.Header, $"columns {first}", text, choices);
        }
        else
        {
            findings.Warn(block.Header, $"columns {first}", $"{text} The first was read.", choices);
        }

        return best.Index;
    }

    // Points that have kinds such as DI and AI, or IEC type names, and no table are those of a telecontrol station.
    private static void FindObjectAddresses(
        Block block,
        Dictionary<Column, List<int>> columns,
        ImportOptions options,
        ImportFindings findings
    )
    {
        if (columns.ContainsKey(Column.Table) || columns.ContainsKey(Column.Ioa) || options.Table is not null)
        {
            return;
        }

        if (!columns.TryGetValue(Column.Address, out var address) || !columns.TryGetValue(Column.Type, out var type))
        {
            return;
        }

        var isOpen =
            block.ChosenRole(address[0], options) is null && Headings.Exact(block.Header[address[0]]) == Column.Ignore;
        if (isOpen && block.Mostly(type[0], TypeWords.IsIecKind))
        {
            var heading = block.NameOf(address[0]);
            columns.Remove(Column.Address);
            columns[Column.Ioa] = address;
            findings.Note(
                $"\"{heading}\" was read as IEC object addresses; "
                    + $"{Choice.Of(heading, Column.Address)} reads it as Modbus."
            );
        }
    }

    private static void FindName(Block block, Dictionary<Column, List<int>> columns, ImportOptions options)
    {
        if (columns.ContainsKey(Column.Name) || columns.ContainsKey(Column.Label))
        {
            return;
        }

        var texts = Enumerable
            .Range(0, block.Width)
            .Except(columns.Values.SelectMany(indexes => indexes))
            .Where(index => block.ChosenRole(index, options) is null)
            .Where(index => block.Mostly(index, cell => cell.Any(char.IsLetter) && !AddressText.LooksLikeAddress(cell)))
            .ToList();
        if (texts.Count > 0)
        {
            columns[Column.Name] = [texts.MaxBy(index => block.CellsOf(index).Distinct().Count())];
        }
    }

    /// <summary>A role that a column may have.</summary>
    private sealed record Candidate(int Index, Column Role, Support Support);
}
