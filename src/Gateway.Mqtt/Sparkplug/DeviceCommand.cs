using System.Security.Cryptography;
using System.Text;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug.Wire;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>Turns a DCMD into one command for the guard. A fault in any metric refuses them all.</summary>
internal static class DeviceCommand
{
    // The end of the year 9000, which leaves room to add an age.
    private const ulong LatestTimestamp = 221_876_928_000_000;

    private const int IdHashBytes = 16;

    /// <param name="metrics">Null if there is no such device.</param>
    public static Command Read(
        byte[] payload,
        CommandSource source,
        string device,
        DeviceMetrics? metrics,
        TimeSpan age
    )
    {
        var sent = PayloadReader.Read(payload);
        List<CommandedValue> writes = [];
        var refusal = sent.Fault is null ? null : Malformed(sent.Fault);
        foreach (var metric in sent.Metrics)
        {
            var fault = Resolve(metric, device, metrics, out var write);
            refusal ??= fault;
            writes.Add(write);
        }

        if (sent.Timestamp is not { } timestamp || timestamp > LatestTimestamp)
        {
            refusal ??= Malformed("A DCMD needs its payload's timestamp, in milliseconds since 1970.");
            return new Command(source, device, writes) { Refusal = refusal };
        }

        return new Command(source, device, writes)
        {
            Refusal = refusal,
            Id = IdOf(device, payload),
            Expires = DateTimeOffset.FromUnixTimeMilliseconds((long)timestamp) + age,
        };
    }

    // The same bytes, timestamp included, can only be a second delivery. With their hash as the id, the guard knows
    // such a repeat, even after a restart.
    private static string IdOf(string device, byte[] payload)
    {
        var hash = SHA256.HashData([.. Encoding.UTF8.GetBytes(device + "/"), .. payload]);
        return "dcmd-" + Convert.ToHexStringLower(hash, 0, IdHashBytes);
    }

    /// <param name="write">As much as could be made out, for the audit, even with a refusal.</param>
    private static Refusal? Resolve(SentMetric sent, string device, DeviceMetrics? metrics, out CommandedValue write)
    {
        var metric = metrics?.Find(sent);
        var name = NameOf(sent, metric);
        var type = sent.Type;
        if (type == DataType.Unknown && metric is not null)
        {
            type = metric.Type;
        }

        write = new CommandedValue(name, SentValue.Read(sent, type));

        if (sent.Name is null && sent.Alias is null)
        {
            return Malformed("A metric has neither a name nor an alias.");
        }

        if (metric is null && sent.Alias is null)
        {
            return new Refusal(CommandReasons.UnknownTag, $"{device} has no metric \"{name}\".");
        }

        if (metric is null)
        {
            return new Refusal(
                CommandReasons.UnknownTag,
                $"{device} has no metric with the alias {sent.Alias}. Ask for a rebirth."
            );
        }

        if (sent.Name is not null && sent.Name != metric.Name)
        {
            return Malformed($"The alias {sent.Alias} is that of {metric.Name}, not of \"{name}\".");
        }

        if (sent.IsHistorical)
        {
            return Malformed($"{name}: A historical value is not a command.");
        }

        if (write.Value.IsNull)
        {
            return new Refusal(
                CommandReasons.InvalidValue,
                $"{name}: The value is missing, or is not exactly one of type {type}. Send it as {metric.Type}."
            );
        }

        return null;
    }

    private static string NameOf(SentMetric sent, TagMetric? metric)
    {
        if (sent.Name is not null)
        {
            return Names.Printable(sent.Name, Names.MaxLength);
        }

        return metric?.Name ?? $"alias {sent.Alias}";
    }

    private static Refusal Malformed(string message) => new(CommandReasons.Malformed, message);
}
