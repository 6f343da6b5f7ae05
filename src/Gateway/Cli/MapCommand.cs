using System.CommandLine;
using Gateway.Hosting;
using Gateway.Model;

namespace Gateway.Cli;

internal static class MapCommand
{
    public static Command Create()
    {
        var config = Usage.ConfigOption();
        var json = Usage.JsonOption();
        var unit = new Argument<int?>("UNIT")
        {
            Description = "The Modbus TCP unit, or the IEC 104 common address. Without it, all of them.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var csv = new Option<bool>("--csv") { Description = "Print CSV instead of a table." };
        var iec104 = new Option<bool>("--iec104") { Description = "For the IEC 104 server instead of Modbus TCP." };
        var draft = new Option<string>("--draft")
        {
            Description = "Print a unit or a station with a Map for this device, to paste after its number.",
            HelpName = "DEVICE",
        };
        var command = Usage.Command(
            "map",
            "Print a Modbus TCP register list or an IEC 104 point list, or draft a Map for a device.",
            "gateway map 10 --csv > registers.csv",
            "gateway map --draft feeder",
            "gateway map --iec104 --draft feeder"
        );
        command.Add(unit);
        Array.ForEach<Option>([config, json, csv, iec104, draft], command.Add);
        command.SetAction(parsed =>
        {
            var id = parsed.GetValue(unit);
            var device = parsed.GetValue(draft);
            if (device is not null && (parsed.GetValue(csv) || id is not null))
            {
                throw new UsageException("--draft prints JSON for a new unit, so it takes neither a unit nor --csv.");
            }

            var format = ChooseFormat(parsed.GetValue(csv), parsed.GetValue(json));
            var settings = Usage.Load(parsed.GetRequiredValue(config));
            if (device is null)
            {
                PrintList(settings, id, format, parsed.GetValue(iec104));
            }
            else
            {
                PrintDraft(FindDevice(settings, device), parsed.GetValue(iec104));
            }

            return ExitCode.Success;
        });
        return command;
    }

    private static ListFormat ChooseFormat(bool asCsv, bool asJson) =>
        (asCsv, asJson) switch
        {
            (true, true) => throw new UsageException("Give --csv or --json, not both."),
            (true, _) => ListFormat.Csv,
            (_, true) => ListFormat.Json,
            _ => ListFormat.Table,
        };

    private static void PrintList(GatewaySettings settings, int? id, ListFormat format, bool asksForIec104)
    {
        var hasOnlyIec104 = settings.ModbusTcp is null && settings.Iec104 is not null;
        if (asksForIec104 || hasOnlyIec104)
        {
            PointListing.Print(settings, id, format);
        }
        else
        {
            RegisterListing.Print(settings, id, format);
        }
    }

    // An entry to a line is easier to edit than a JSON writer's layout. Names need no escaping.
    private static void PrintDraft(DeviceSettings device, bool asksForIec104)
    {
        var entries = asksForIec104 ? PointListing.Draft(device) : RegisterListing.Draft(device);
        var lines = entries.Select(members => $"  {{ {string.Join(", ", members)} }}");
        Console.WriteLine($"{{ \"Map\": [\n{string.Join(",\n", lines)}\n] }}");

        // The advice goes to standard error, so that the output stays JSON.
        if (asksForIec104)
        {
            PrintPlace("Iec104", "Stations", "common address");
            PointListing.WarnOfLostDigits(device);
        }
        else
        {
            PrintPlace("ModbusTcp", "Units", "unit id");
        }
    }

    private static void PrintPlace(string section, string list, string number)
    {
        Console.Error.WriteLine($"Note: Paste the draft in place of DRAFT. The 1 is the {number} that you choose.");
        Console.Error.WriteLine($$"""  "{{section}}": { "{{list}}": { "1": DRAFT } }""");
    }

    private static DeviceSettings FindDevice(GatewaySettings settings, string name)
    {
        if (settings.Site.FindDevice(name) is { } device)
        {
            return device;
        }

        var suggestion = Names.Suggest(name, settings.Site.Devices.Select(other => other.Name));
        throw new UsageException($"There is no device \"{Names.Printable(name)}\".{suggestion}");
    }
}
