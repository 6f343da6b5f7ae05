using System.Globalization;
using System.Text;
using Gateway.Web.Server;

namespace Gateway.Web.Monitoring;

/// <summary>
/// Writes Prometheus's text format. Label values are names and numbers, which need no escaping. prometheus-net is not
/// used, because it cannot export the histograms that the lines count themselves.
/// </summary>
internal sealed class PrometheusText
{
    private readonly StringBuilder _text = new();
    private string _family = "";

    public PrometheusText Counter(string name, string help) => Family(name, "counter", help);

    public PrometheusText Gauge(string name, string help) => Family(name, "gauge", help);

    public PrometheusText Histogram(string name, string help) => Family(name, "histogram", help);

    /// <summary>Adds a sample to the family that was named last.</summary>
    public void Add(double value, string labels = "", string suffix = "")
    {
        _text.Append(_family).Append(suffix);
        if (labels.Length > 0)
        {
            _text.Append('{').Append(labels).Append('}');
        }

        _text.Append(CultureInfo.InvariantCulture, $" {value}\n");
    }

    /// <summary>Adds a sample for each item that has a value.</summary>
    public void Add<T>(IEnumerable<T> items, Func<T, string> labels, Func<T, double?> value)
    {
        foreach (var item in items)
        {
            if (value(item) is { } number)
            {
                Add(number, labels(item));
            }
        }
    }

    public HttpReply ToReply() =>
        new("text/plain; version=0.0.4; charset=utf-8", Encoding.UTF8.GetBytes(_text.ToString()));

    private PrometheusText Family(string name, string type, string help)
    {
        _family = name;
        _text.Append(CultureInfo.InvariantCulture, $"# HELP {name} {help}\n# TYPE {name} {type}\n");
        return this;
    }
}
