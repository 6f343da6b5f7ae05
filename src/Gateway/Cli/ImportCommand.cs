using System.CommandLine;
using Gateway.Drivers;
using Gateway.Import;
using Gateway.Model;

namespace Gateway.Cli;

internal static class ImportCommand
{
    public static Command Create()
    {
        var sheet = new Argument<string>("SHEET") { Description = "A register list: CSV, .xlsx, .xls or Markdown." };
        var output = new Option<string>("--out")
        {
            Description = "The profile to write, or - to print it.",
            HelpName = "PROFILE",
            Required = true,
        };
        var force = new Option<bool>("--force") { Description = "Replace PROFILE if it exists." };
        var encoding = new Option<string>("--encoding")
        {
            Description = "The file's code page, such as windows-1251.",
            HelpName = "NAME",
        };
        var addresses = Usage.ChoiceOption<AddressStyle>(
            "--addresses",
            "How to read addresses. modicon is the 40001 style."
        );
        var mark = Usage.ChoiceOption<DecimalMark>("--decimal", "The decimal mark.");
        var table = Usage.ChoiceOption<ModbusTable>("--table", "The table of rows that name none.");
        var type = new Option<string>("--type") { Description = "The type of rows that name none.", HelpName = "TYPE" };
        var order = Usage.ChoiceOption<WordOrder>("--order", "The order of rows that name none, or an unclear one.");
        var columns = new Option<string[]>("--column")
        {
            Description =
                $"Give a column, by heading or number, its role: "
                + $"{string.Join(", ", Enum.GetValues<Column>().Select(Names.Of))}. "
                + $"May be repeated.",
            HelpName = "HEADING=ROLE",
        };
        var spellings = new Option<string[]>("--map")
        {
            Description = "Say what a type, table, order or formula means, as in \"REAL4=f32\". May be repeated.",
            HelpName = "SPELLING=MEANING",
        };
        var sheets = new Option<string[]>("--sheet")
        {
            Description = "Read only this sheet of a workbook. May be repeated.",
            HelpName = "NAME",
        };
        var pairs = Usage.ChoiceOption<PairHandling>("--pairs", "Whether rows named high and low are one value.");
        var skip = new Option<bool>("--skip-bad-rows") { Description = "Leave out bad rows, and list them." };
        var command = Usage.Command(
            "import",
            "Make a profile from a register list. No tag is made writable.",
            "gateway import meter.csv --out profiles/meter.json"
        );
        command.Add(sheet);
        command.AddOptions(
            output,
            force,
            encoding,
            addresses,
            mark,
            table,
            type,
            order,
            columns,
            spellings,
            sheets,
            pairs,
            skip
        );
        command.SetAction(parsed =>
        {
            var options = new ImportOptions
            {
                Encoding = parsed.GetValue(encoding),
                Addresses = parsed.GetValue(addresses),
                Decimal = parsed.GetValue(mark),
                Table = parsed.GetValue(table),
                Type = parsed.GetValue(type),
                Order = parsed.GetValue(order),
                Columns = ReadColumns(parsed.GetValue(columns) ?? []),
                Spellings = ReadSpellings(parsed.GetValue(spellings) ?? []),
                Sheets = parsed.GetValue(sheets) ?? [],
                Pairs = parsed.GetValue(pairs),
                SkipBadRows = parsed.GetValue(skip),
            };
            var profile = Import(parsed.GetRequiredValue(sheet), options);
            Save(profile, parsed.GetRequiredValue(output), parsed.GetValue(force));
            return ExitCode.Success;
        });
        return command;
    }

    private static ImportedProfile Import(string file, ImportOptions options)
    {
        Func<Question, Choice?>? ask = null;
        if (!Console.IsInputRedirected && !Console.IsErrorRedirected)
        {
            ask = new ImportPrompt(Console.In, Console.Error).Ask;
        }

        var problems = new Problems();
        var bytes = SiteFiles.Read(file, DocumentParser.MaxBytes, new Place(file, 0, ""), problems);
        if (bytes is null)
        {
            throw Usage.Refuse(problems);
        }

        return Importer.Import(bytes, file, options, problems, ask) ?? throw Usage.Refuse(problems);
    }

    private static Dictionary<string, Column> ReadColumns(string[] arguments)
    {
        var columns = new Dictionary<string, Column>(StringComparer.OrdinalIgnoreCase);
        foreach (var argument in arguments)
        {
            var split = argument.LastIndexOf('=');
            var role = Names.Parse<Column>(argument[(split + 1)..]);
            if (split <= 0 || role is null)
            {
                throw new UsageException(
                    $"--column {Names.Printable(argument)}: expected a heading and a role, as in \"Reg.Nr=address\"."
                );
            }

            columns[argument[..split].Trim()] = role.Value;
        }

        return columns;
    }

    private static Dictionary<string, string> ReadSpellings(string[] arguments)
    {
        var spellings = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var argument in arguments)
        {
            var split = argument.LastIndexOf('=');
            if (split <= 0 || split == argument.Length - 1)
            {
                throw new UsageException(
                    $"--map {Names.Printable(argument)}: expected a spelling and its meaning, as in \"REAL4=f32\"."
                );
            }

            spellings[argument[..split].Trim()] = argument[(split + 1)..].Trim();
        }

        return spellings;
    }

    private static void Save(ImportedProfile profile, string path, bool replace)
    {
        if (path == "-")
        {
            Console.Write(profile.Json);
        }
        else
        {
            var name = Path.GetFileNameWithoutExtension(path);
            if (Path.GetExtension(path) != ".json" || !Names.IsValid(name))
            {
                throw new UsageException($"--out must be a file NAME.json. {Names.Rule}");
            }

            if (File.Exists(path) && !replace)
            {
                throw new UsageException($"{path} exists, and may hold edits. --force replaces it.");
            }

            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
            File.WriteAllText(path + ".new", profile.Json);
            File.Move(path + ".new", path, overwrite: true);
            Console.WriteLine(
                $"Wrote {profile.Tags} tags to {path}, none of them writable. Use it as \"Profile\": \"{name}\"."
            );
        }

        foreach (var note in profile.Notes)
        {
            Console.Error.WriteLine($"Note: {Names.Printable(note, 1000)}");
        }

        foreach (var warning in profile.Warnings)
        {
            Console.Error.WriteLine($"Warning: {Names.Printable(warning, 1000)}");
        }
    }
}
