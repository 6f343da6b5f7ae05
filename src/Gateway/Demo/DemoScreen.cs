using Gateway.Engine;
using Gateway.Engine.Devices;
using Gateway.Model;
using Spectre.Console;

namespace Gateway.Demo;

/// <summary>Prints what to try, and then a few live values of each device.</summary>
internal static class DemoScreen
{
    private static readonly Dictionary<string, string[]> Shown = new()
    {
        ["genset"] = ["engine_state", "engine_speed", "battery_voltage"],
        ["feeder"] = ["frequency", "voltage_ab", "current_a"],
        ["relay"] = ["current_a", "current_b"],
        ["valve"] = ["position", "torque"],
        ["pump"] = ["running", "voltage_ab", "current_a"],
    };

    public static async Task ShowAsync(Plant plant, string configFile, DemoPorts ports, CancellationToken stopping)
    {
        Console.WriteLine(Suggestions(configFile, ports));
        using var tick = new PeriodicTimer(TimeSpan.FromSeconds(1), plant.Time);
        var redraws = !Console.IsOutputRedirected && AnsiConsole.Profile.Capabilities.Ansi;
        var drawn = 0;
        while (await tick.WaitForNextTickAsync(stopping))
        {
            var lines = plant.Devices.Select(Describe).ToList();
            Console.Write(redraws ? Redraw(lines, drawn) : $"{string.Join('\n', lines)}\n\n");
            drawn = lines.Count;
        }
    }

    /// <summary>
    /// Replaces the lines drawn before, so that the suggestions above them stay in place to be copied.
    /// </summary>
    private static string Redraw(List<string> lines, int drawn)
    {
        var width = AnsiConsole.Profile.Width - 1;
        var erase = drawn > 0 ? $"\e[{drawn}A\e[J" : "";
        return erase + string.Concat(lines.Select(line => $"{line[..Math.Clamp(width, 0, line.Length)]}\n"));
    }

    private static string Describe(Device device)
    {
        var values = Shown
            .GetValueOrDefault(device.Name, [])
            .Select(device.FindTag)
            .Where(tag => tag is not null)
            .Select(tag => DescribeTag(device, tag!));
        return $"{device.Name, -7} {string.Join(", ", values)}";
    }

    private static string DescribeTag(Device device, TagDefinition tag)
    {
        var reading = device.Read(tag).Reading;
        var shown = reading.Value.IsNull ? $"({reading.Reason})" : $"{reading.Value} {tag.Unit}".TrimEnd();
        return $"{tag.Name} {shown}";
    }

    private static string Suggestions(string configFile, DemoPorts ports)
    {
        var mqtt = $"-h 127.0.0.1 -p {ports.Mqtt.Number}";
        var modbus = $"-m tcp -1 -0 -p {ports.Modbus.Number}";
        string Command(string tag, string value) =>
            $"mosquitto_pub {mqtt} -t gateway/demo/genset/command -m "
            + $$"""'{"id":"'$(date +%s%N)'","tag":"{{tag}}","value":{{value}}}'""";
        return $"""
            Five simulated devices are running. Ctrl+C stops. In another terminal, try:

            Watch values and results:
              mosquitto_sub {mqtt} -v -t 'gateway/demo/+/data' -t 'gateway/demo/+/result'
            Start the generator, then send a value that is out of range:
              {Command("engine_mode", "\"run\"")}
              {Command("speed_bias_command", "500")}
            Read the feeder's frequency and voltage, and the generator's battery and speed, as floats:
              mbpoll {modbus} -a 10 -r 0 -c 4 -t 4:float -B 127.0.0.1
            Read the generator at its own addresses:
              mbpoll {modbus} -a 1 -r 199 -c 4 127.0.0.1
            Connect an IEC 104 client, and interrogate common address 1 or 2. Single command 5000 switches the pump:
              127.0.0.1:{ports.Iec104.Number} ("gateway map --iec104" lists the points)
            Open the status page:
              http://127.0.0.1:{ports.Http.Number}/
            The commands read, write, trace, audit and map work with: --config {configFile}

            """;
    }
}
