namespace Gateway.Import;

/// <summary>Recognises a header, of one row or of two.</summary>
internal static class HeaderRows
{
    public static bool IsHeader(SheetRow row) => IsHeader(row, new ImportOptions());

    public static bool IsHeader(SheetRow row, ImportOptions options)
    {
        if (row.Filled.Count() < 2)
        {
            return false;
        }

        // A row of data has its address, and may have such words as "address" and "name" in its texts.
        var known = row.Filled.Count(cell =>
            options.Columns.ContainsKey(cell) || Headings.Exact(cell) != Column.Ignore
        );
        if (known < 3 && row.Filled.Any(AddressText.LooksLikeAddress))
        {
            return false;
        }

        var roles = Roles(row, options);
        return roles.Count >= 2 && (roles.Contains(Column.Address) || roles.Contains(Column.Ioa));
    }

    public static int CountRoles(SheetRow row) => Roles(row, new ImportOptions()).Count;

    /// <summary>The one header that two rows make, or null if they make none.</summary>
    public static SheetRow? Merge(SheetRow upper, SheetRow lower, ImportOptions options)
    {
        var subheadings = lower.Filled.Count(cell => IsRadix(cell) || Headings.Exact(cell) != Column.Ignore);
        if (subheadings < 2 || lower.Filled.Any(AddressText.LooksLikeAddress))
        {
            return null;
        }

        var isTitle = IsHeader(lower, options) && !IsHeader(upper, options) && !lower.Filled.Any(IsRadix);
        if (isTitle)
        {
            return null;
        }

        var cells = new string[Math.Max(upper.Cells.Length, lower.Cells.Length)];
        var spanning = "";
        for (var i = 0; i < cells.Length; i++)
        {
            // An upper heading spans the empty cells to its right, as "Address" does above "Dec" and "Hex".
            if (upper[i].Length > 0)
            {
                spanning = upper[i];
            }

            var own = lower[i].Length > 0 ? lower[i] : upper[i];
            cells[i] = IsRadix(lower[i]) ? $"{spanning} {own}".Trim() : own;
        }

        var merged = lower with { Cells = cells };
        return IsHeader(merged, options) ? merged : null;
    }

    private static bool IsRadix(string cell) =>
        CellText.Key(cell.Trim('(', ')')) is "dec" or "decimal" or "dez" or "hex" or "hexadecimal";

    private static HashSet<Column> Roles(SheetRow row, ImportOptions options) =>
        [.. row.Filled.Select(cell => RoleOf(cell, options)).Where(role => role != Column.Ignore)];

    private static Column RoleOf(string heading, ImportOptions options) =>
        options.Columns.TryGetValue(heading, out var role) ? role : Headings.Suggested(heading);
}
