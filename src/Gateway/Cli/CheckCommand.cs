using System.CommandLine;
using System.Text.Json;
using Gateway.Drivers;
using Gateway.Engine.Configuration;
using Gateway.Engine.Lines;
using Gateway.Model;

namespace Gateway.Cli;

internal static class CheckCommand
{
    public static Command Create()
    {
        var config = Usage.ConfigOption();
        var json = Usage.JsonOption();
        var command = Usage.Command(
            "check",
            "Validate the configuration without opening a port, and print read plans, loads and the uplink's traffic.",
            "gateway check --config site.json"
        );
        command.Add(config);
        command.Add(json);
        command.SetAction(parsed =>
        {
            var file = parsed.GetRequiredValue(config);
            var settings = Usage.Load(file);
            var site = settings.Site;
            var traffic = new TrafficReport(settings);
            var forecasts = site.Lines.Select(line => Forecast(site, line)).ToList();
            if (parsed.GetValue(json))
            {
                Output.PrintJson(writer => Write(writer, forecasts, traffic));
            }
            else
            {
                forecasts.ForEach(Print);
                traffic.Print();
                Console.WriteLine($"{file} is valid.");
            }

            foreach (var warning in forecasts.SelectMany(forecast => forecast.Warnings).Concat(traffic.Warnings))
            {
                Console.Error.WriteLine($"Warning: {Names.Printable(warning, int.MaxValue)}");
            }

            foreach (var note in settings.Mqtt.PlatformNotes)
            {
                Console.Error.WriteLine($"Note: {Names.Printable(note, int.MaxValue)}");
            }

            return ExitCode.Success;
        });
        return command;
    }

    private static LineForecast Forecast(SiteSettings site, LineSettings line)
    {
        var forecast = LineForecast.Of(line, [.. site.DevicesOn(line.Name)]);
        var aboutSettings = site.Warnings.Where(warning => warning.Line == line.Name);
        return forecast with { Warnings = [.. forecast.Warnings, .. aboutSettings.Select(warning => $"{warning}")] };
    }

    private static void Print(LineForecast forecast)
    {
        var line = forecast.Line;
        var port = line.Port;
        var speed = line.IsNetwork ? "" : $" at {port.Baud} {port.Format}";
        Console.WriteLine(
            $"Line {line.Name}: {Names.Of(line.Protocol)} on {Names.Printable(port.Port)}{speed}, "
                + $"expected load {forecast.Load * 100:0}%"
        );
        Output.PrintTable(
            ["Device", "Poll", "Every", "Request", "Tags", "Wire time"],
            forecast.Reads.Select(read =>
                new[]
                {
                    read.Device,
                    Names.Of(read.Poll),
                    read.Period is { } period ? $"{period.TotalMilliseconds} ms" : "connection",
                    read.Request,
                    $"{read.Tags}",
                    $"{read.WireTime.TotalMilliseconds:0.0} ms",
                }
            )
        );
        Console.WriteLine();
    }

    private static void Write(Utf8JsonWriter json, List<LineForecast> forecasts, TrafficReport traffic)
    {
        json.WriteStartArray();
        foreach (var forecast in forecasts)
        {
            json.WriteStartObject();
            json.WriteString("line", forecast.Line.Name);
            json.WriteString("protocol", Names.Of(forecast.Line.Protocol));
            json.WriteString("port", forecast.Line.Port.Port);
            json.WriteNumber("load", Math.Round(forecast.Load, 3));
            traffic.WriteLine(json, forecast.Line.Name);
            json.WriteStartArray("reads");
            foreach (var read in forecast.Reads)
            {
                json.WriteStartObject();
                json.WriteString("device", read.Device);
                json.WriteString("poll", Names.Of(read.Poll));
                json.WriteString("request", read.Request);
                json.WriteNumber("tags", read.Tags);
                json.WriteNumber("wireMs", Math.Round(read.WireTime.TotalMilliseconds, 1));
                json.WriteEndObject();
            }

            json.WriteEndArray();
            json.WriteStartArray("warnings");
            foreach (var warning in forecast.Warnings)
            {
                json.WriteStringValue(warning);
            }

            json.WriteEndArray();
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
