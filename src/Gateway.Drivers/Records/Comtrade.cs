using System.Globalization;
using System.Text;

namespace Gateway.Drivers;

/// <param name="Scale">Primary units to a count.</param>
internal sealed record ComtradeChannel(
    string Name,
    string Phase,
    string Unit,
    double Scale,
    float Primary,
    float Secondary,
    ushort[] Samples
);

internal sealed record ComtradeStatus(string Name, bool[] Samples);

/// <summary>A recording as the two files of IEEE C37.111-1999, in ASCII.</summary>
/// <param name="Samples">How many each channel has.</param>
/// <param name="Analog">Signed samples.</param>
internal sealed record Comtrade(
    string Station,
    string Recorder,
    double Frequency,
    double SampleRate,
    DateTime Start,
    DateTime Trigger,
    int Samples,
    ComtradeChannel[] Analog,
    ComtradeStatus[] Status
)
{
    private const string TimeFormat = "dd/MM/yyyy,HH:mm:ss.ffffff";
    private const int SampleRateCount = 1;
    private const int TimeMultiplier = 1;
    private const double MicrosecondsInSecond = 1e6;

    /// <summary>The .cfg file.</summary>
    public byte[] Configuration()
    {
        FormattableString[] lines =
        [
            $"{Station},{Recorder},1999",
            $"{Analog.Length + Status.Length},{Analog.Length}A,{Status.Length}D",
            .. Analog.Select(DescribeChannel),
            .. Status.Select(FormattableString (status, index) => $"{index + 1},{status.Name},,,0"),
            $"{Frequency}",
            $"{SampleRateCount}",
            $"{SampleRate:0.###},{Samples}",
            $"{Start.ToString(TimeFormat, CultureInfo.InvariantCulture)}",
            $"{Trigger.ToString(TimeFormat, CultureInfo.InvariantCulture)}",
            $"ASCII",
            $"{TimeMultiplier}",
        ];
        return Encoding.ASCII.GetBytes(string.Concat(lines.Select(line => FormattableString.Invariant(line) + "\r\n")));
    }

    private static FormattableString DescribeChannel(ComtradeChannel channel, int index)
    {
        var identity = FormattableString.Invariant($"{index + 1},{channel.Name},{channel.Phase},,{channel.Unit}");
        var range = FormattableString.Invariant($"{short.MinValue},{short.MaxValue}");
        return $"{identity},{channel.Scale:0.##########},0,0,{range},{channel.Primary},{channel.Secondary},P";
    }

    /// <summary>
    /// The .dat file: for each sample its number, its time in microseconds, and every channel's value.
    /// </summary>
    public byte[] Data()
    {
        var text = new StringBuilder();
        for (var i = 0; i < Samples; i++)
        {
            text.Append(CultureInfo.InvariantCulture, $"{i + 1},{i * MicrosecondsInSecond / SampleRate:0}");
            foreach (var channel in Analog)
            {
                text.Append(CultureInfo.InvariantCulture, $",{(short)channel.Samples[i]}");
            }

            foreach (var status in Status)
            {
                text.Append(status.Samples[i] ? ",1" : ",0");
            }

            text.Append("\r\n");
        }

        return Encoding.ASCII.GetBytes(text.ToString());
    }
}
