namespace Gateway.Tests.Soak;

/// <summary>At least once and in order, judged by boot and seq alone.</summary>
internal static class StreamChecks
{
    /// <returns>The messages without their repeats, by channel.</returns>
    public static ILookup<string, NumberedMessage> Run(IEnumerable<NumberedMessage> messages, SoakVerdict verdict)
    {
        Dictionary<(string, string, long, long), NumberedMessage> seen = [];
        List<NumberedMessage> once = [];
        var repeats = 0;
        foreach (var message in messages)
        {
            var key = (message.Device, message.Channel, message.Boot, message.Seq);
            if (seen.TryAdd(key, message))
            {
                once.Add(message);
                continue;
            }

            repeats++;
            verdict.Require(
                seen[key].Payload == message.Payload,
                Breach.Repeat,
                $"{message} came with two different payloads."
            );
        }

        foreach (var topic in once.GroupBy(message => (message.Device, message.Channel)))
        {
            foreach (var (earlier, later) in topic.Zip(topic.Skip(1)))
            {
                verdict.Require(
                    (earlier.Boot, earlier.Seq).CompareTo((later.Boot, later.Seq)) < 0,
                    Breach.Order,
                    $"{later} came after {earlier}."
                );
            }

            // A kill can only cut off the end of a boot.
            var loss = topic.Key.Channel switch
            {
                "data" => Breach.LostData,
                "event" => Breach.LostEvent,
                _ => Breach.LostResult,
            };
            foreach (var message in topic.Where(message => message.Seq > 1))
            {
                verdict.Require(
                    seen.ContainsKey((message.Device, message.Channel, message.Boot, message.Seq - 1)),
                    loss,
                    $"The message before {message} never came."
                );
            }
        }

        var byChannel = once.ToLookup(message => message.Channel);
        verdict.Figures.Add(
            $"Messages: {byChannel["data"].Count()} data, {byChannel["event"].Count()} event, "
                + $"{byChannel["result"].Count()} result; {repeats} came again"
        );
        return byChannel;
    }
}
