using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests;

/// <summary>A built-in profile against its simulator, at address 1 unless the test says otherwise.</summary>
internal sealed class DeviceBench<TDevice> : IDisposable
    where TDevice : ModbusDevice
{
    /// <param name="settings">More members for the device's configuration.</param>
    public DeviceBench(string profile, Func<TimeProvider, TDevice> create, string settings = "")
    {
        Rig = PlantRig.For(profile, device: settings);
        Device = Rig.Bus.Add(create(Rig.Time));
    }

    public PlantRig Rig { get; }

    public TDevice Device { get; }

    public IReadOnlyList<DeviceEvent> Events => Rig.Journal.Events;

    public IEnumerable<string> Writes => Device.Writes.Select(write => write.ToString());

    /// <summary>The exception replies so far, but for those to function 7, which only marks the start.</summary>
    public IEnumerable<BusFrame> Refusals =>
        Rig.Bus.Transcript.Where(frame =>
            !frame.IsRequest
            && frame.Bytes[1] is >= Function.ExceptionFlag and not (Function.ExceptionFlag | Function.ReadStatus)
        );

    /// <summary>The tag's value as text, or why it has none.</summary>
    public string this[string tag]
    {
        get
        {
            var reading = Rig[tag];
            return reading.IsGood ? reading.Value.ToString() : $"({reading.Reason})";
        }
    }

    /// <summary>Starts or restarts the gateway, lets every job run, and forgets the requests so far.</summary>
    public DeviceBench<TDevice> Start()
    {
        Rig.Start().RunFor(10);
        Device.ClearLogs();
        return this;
    }

    public string Fetch(string tag)
    {
        Rig.Refresh(tag);
        return this[tag];
    }

    public WriteOutcome Write(string tag, object value, Func<bool>? lastCheck = null) =>
        Rig.Write(tag, ValueOf(value), lastCheck);

    /// <summary>Spoils the next exchange whose request has this function and begins with these words.</summary>
    public void Spoil(Fault fault, byte function, params int[] words) =>
        Rig.Bus.Faults.Once(fault, frame => IsRequestFor(frame, function, words));

    /// <summary>Whether a frame began so, from its address on.</summary>
    public bool Carried(string frame) =>
        Rig.Bus.Transcript.Any(seen => seen.Bytes.AsSpan().StartsWith(Hex.Parse(frame)));

    /// <summary>The frames from now on, as a trace shows them.</summary>
    public List<string> Trace()
    {
        List<string> frames = [];
        Rig.Plant.Lines[0].Traced += frame => frames.Add(Hex.Format(frame.Bytes));
        return frames;
    }

    /// <summary>Each event's kind and one field.</summary>
    public string[] EventsWith(string field) => [.. Events.Select(one => $"{one.Kind} {one.Fields[field]}".TrimEnd())];

    public void Dispose() => Rig.Dispose();

    private static TagValue ValueOf(object value) =>
        value switch
        {
            string text => TagValue.Of(text),
            bool flag => TagValue.Of(flag),
            int whole => TagValue.Of(whole),
            decimal exact => TagValue.Of(exact),
            _ => TagValue.Of((double)value),
        };
}
