namespace Gateway.Model;

/// <summary>Reads and checks the "write" member of a profile's tag.</summary>
internal static class WriteRuleReader
{
    private const int MaxReadBackMs = 60_000;
    private const int MaxFeedbackMs = 3_600_000;

    public static WriteRule Read(DocumentNode written, TagDefinition tag, Repetition repetition, LayoutReader layouts)
    {
        // Many tags may share the written node, and a node remembers which keys it was asked for, so each gets a copy.
        var node = written.WithDefaults(null);
        var problemsBefore = node.Problems.Count;
        var layout = layouts.Read(node, repetition, tag.Layout);
        var isModbus = layouts.Protocol == ProfileProtocol.Modbus;
        var feedback = node["feedback"];
        var readsBackByDefault = isModbus && tag.IsReadable && feedback is null && layout.Range == tag.Layout.Range;
        var rule = new WriteRule(layout)
        {
            Min = node["min"]?.Number() ?? tag.Min,
            Max = node["max"]?.Number() ?? tag.Max,
            Step = node["step"]?.Number(),
            Values = node["values"]?.Values() ?? [],
            Stop = node["stop"]?.Values() ?? [],
            When = repetition.Fill(node["when"]?.Condition()),
            Select = node["select"]?.Flag() ?? false,
            MinInterval = node["minIntervalMs"]?.Milliseconds() ?? TimeSpan.Zero,
            ReadBack = node["readBack"]?.Flag() ?? readsBackByDefault,
            ReadBackWithin = node["readBackMs"]?.Milliseconds(0, MaxReadBackMs) ?? TimeSpan.Zero,
            SkipUnchanged = node["skipUnchanged"]?.Flag() ?? false,
            Feedback = repetition.Fill(feedback?.Required("when")?.Condition()),
            FeedbackWithin = feedback?.Required("withinMs")?.Milliseconds(1, MaxFeedbackMs) ?? TimeSpan.Zero,
        };
        if (isModbus)
        {
            rule = rule with { Function = node["function"]?.Choice<WriteFunction>() };
        }
        else if (layouts.Protocol == ProfileProtocol.Iec101)
        {
            rule = ReadIec101Members(node, rule);
        }

        feedback?.RefuseOtherKeys();
        node.RefuseOtherKeys();
        Check(node, rule, tag, isModbus);

        // A rule with errors would only refuse its listed values for those errors.
        if (node.Problems.Count == problemsBefore)
        {
            CheckListedValues(node, rule);
        }

        return rule;
    }

    private static WriteRule ReadIec101Members(DocumentNode node, WriteRule rule)
    {
        var isSetpoint = rule.Layout.Type is not (TagType.Single or TagType.Double or TagType.Step);
        var maxQualifier = isSetpoint ? ProtocolLimits.MaxSetpointQualifier : ProtocolLimits.MaxCommandQualifier;
        return rule with
        {
            SelectExecute = node["selectExecute"]?.Flag() ?? false,
            HasTimeTag = node["timeTag"]?.Flag() ?? false,
            Qualifier = node["qualifier"]?.Integer(0, maxQualifier) ?? 0,
        };
    }

    private static void Check(DocumentNode node, WriteRule rule, TagDefinition tag, bool isModbus)
    {
        var layout = rule.Layout;
        if (rule.ReadBackWithin > TimeSpan.Zero && !(isModbus && rule.ReadBack))
        {
            node["readBackMs"]!.Report("This is for a Modbus tag that is read back. Others take \"feedback\".");
        }

        if (rule.SkipUnchanged && !tag.IsReadable)
        {
            node["skipUnchanged"]!.Report("The tag is never read, so nothing tells whether it is unchanged.");
        }

        node.Expect(
            layout.Table is not (ModbusTable.Input or ModbusTable.Discrete),
            "a \"table\" and \"address\" to write to, since this table is read-only"
        );
        node.Expect(layout.Type is not (TagType.Counter or TagType.Time), "a type that can be written");
        if (layout.HighAddress is not null)
        {
            node.Report("A tag with \"highAddress\" cannot be written: the device would act on half of the value.");
        }

        if (layout.ScaleBy is not null)
        {
            node.Report("A tag with \"scaleBy\" cannot be written: the factor could change before the write arrives.");
        }

        if (rule.Min > rule.Max)
        {
            node.Report("Expected \"min\" to be no more than \"max\".");
        }

        if (rule.Step <= 0)
        {
            node.Report("Expected \"step\" to be above 0.");
        }

        if (rule.ReadBack && !(tag.IsReadable && isModbus))
        {
            node.Report("Expected a Modbus tag that can be read, for \"readBack\".");
        }
    }

    private static void CheckListedValues(DocumentNode node, WriteRule rule)
    {
        foreach (var value in rule.Values.Concat(rule.Stop))
        {
            var refusal = rule.ToRaw(value, out _);
            if (refusal is not null)
            {
                node.Report($"{value} is listed but cannot be written. {refusal.Message}");
            }
        }
    }
}
