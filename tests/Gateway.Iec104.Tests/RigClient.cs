using System.Net;
using Gateway.Testing;

namespace Gateway.Iec104.Tests;

/// <summary>
/// A SCADA that is joined to its session. The session is asked to send only when woken or due, as on a socket.
/// </summary>
internal sealed class RigClient
{
    private readonly ServerRig _rig;
    private readonly byte[] _output = new byte[4096];
    private volatile bool _isWoken = true;
    private DateTimeOffset _dueAt;

    public RigClient(ServerRig rig, IPEndPoint address)
    {
        _rig = rig;
        Client = new ScadaClient(frame => Transmit(frame)) { Window = 1 };
        Client.AsduReceived += Received.Add;
        Session = rig.Outstation.Admit(new ClientLink(address, () => _isWoken = true, () => HasLeft));
    }

    public ScadaClient Client { get; }

    /// <summary>Null if the client was turned away.</summary>
    public ClientSession? Session { get; }

    public bool IsOpen => Session is { CloseReason: null };

    public bool HasLeft { get; set; }

    /// <summary>How long its next bytes have waited in the socket.</summary>
    public TimeSpan Delay { get; set; }

    public List<ScadaAsdu> Received { get; } = [];

    public IEnumerable<ScadaValue> Values => Received.SelectMany(asdu => asdu.ReadValues());

    public IEnumerable<double> ChangesAt(int ioa) =>
        ValuesAt(ioa).Where(value => value.Cause == ScadaCause.Spontaneous).Select(value => value.Value);

    public IEnumerable<ScadaValue> ValuesAt(int ioa) => Values.Where(value => value.Ioa == ioa);

    public RigClient Start()
    {
        Client.Send(ScadaControl.Start);
        _rig.Settle();
        return this;
    }

    public void StopAcknowledging() => Client.Window = int.MaxValue;

    public void Leave() => Session!.Close("the test has closed it");

    public void Transmit(ReadOnlySpan<byte> bytes)
    {
        var time = _rig.Plant.Time;
        var arrivedAt = time.GetTimestamp() - (long)(Delay.TotalSeconds * time.TimestampFrequency);
        var copy = bytes.ToArray();
        _rig.Guard.InContext(() => Session!.Receive(copy, arrivedAt));
    }

    /// <summary>Sends a request, and lets time pass.</summary>
    /// <returns>All that came meanwhile.</returns>
    public List<ScadaAsdu> Ask(byte[] request, double seconds = 0)
    {
        var before = Received.Count;
        Client.Send(request);
        _rig.RunFor(seconds);
        return Received[before..];
    }

    /// <returns>The verdicts of the answers that came within a few seconds, joined by commas.</returns>
    public string Command(byte[] request)
    {
        var answers = Ask(request, seconds: 3).Where(asdu => asdu.Mirrors(request));
        return string.Join(", ", answers.Select(asdu => asdu.Verdict));
    }

    public IEnumerable<string> VerdictsOn(byte[] request) =>
        Received.Where(asdu => asdu.Mirrors(request)).Select(asdu => asdu.Verdict);

    /// <returns>Whether the session was asked.</returns>
    public bool TakeFrames()
    {
        if (!IsOpen || (!_isWoken && _rig.Now < _dueAt))
        {
            return false;
        }

        _isWoken = false;
        for (var length = Session!.Send(_output); length > 0; length = Session.Send(_output))
        {
            Client.Receive(_output.AsSpan(0, length));
        }

        _dueAt = _rig.Now + Session.TimeUntilDue;
        return true;
    }
}
