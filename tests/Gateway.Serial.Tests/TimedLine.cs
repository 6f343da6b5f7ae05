using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Serial.Tests;

/// <summary>A line in fake time, on which bytes arrive at set moments.</summary>
internal sealed class TimedLine : IByteChannel
{
    private readonly PriorityQueue<byte[], TimeSpan> _arrivals = new();
    private readonly Queue<(double Milliseconds, string Bytes)[]> _answers = new();
    private readonly long _origin;

    public TimedLine(int baud = 9600, bool? echo = null)
    {
        _origin = Time.GetTimestamp();
        Wire = new Wire(new PortSettings("test", baud, SerialFormat.EightNoneOne) { Echo = echo }, Time);
        Wire.Attach(this);
    }

    public FakeTimeProvider Time { get; } = new();

    public Wire Wire { get; }

    public double Now => Time.GetElapsedTime(_origin).TotalMilliseconds;

    public List<(double At, string Bytes)> Sent { get; } = [];

    public int Reads { get; private set; }

    public List<double> Gathered { get; } = [];

    public bool IsDisposed { get; private set; }

    /// <summary>What follows the next request, each piece so many milliseconds after its first byte.</summary>
    public void Answer(params (double Milliseconds, string Bytes)[] pieces) => _answers.Enqueue(pieces);

    public void Arrive(double milliseconds, string bytes) =>
        _arrivals.Enqueue(Hex.Parse(bytes), Time.GetElapsedTime(_origin) + TimeSpan.FromMilliseconds(milliseconds));

    public void Write(ReadOnlySpan<byte> bytes)
    {
        Sent.Add((Now, Hex.Format(bytes)));
        foreach (var (milliseconds, piece) in _answers.TryDequeue(out var pieces) ? pieces : [])
        {
            Arrive(milliseconds, piece);
        }
    }

    public int Read(Span<byte> buffer, TimeSpan timeout)
    {
        Reads++;
        var now = Time.GetElapsedTime(_origin);
        if (!_arrivals.TryPeek(out var bytes, out var due) || due > now + timeout)
        {
            Time.Advance(timeout);
            return 0;
        }

        Time.Advance(due > now ? due - now : TimeSpan.Zero);
        _arrivals.Dequeue().CopyTo(buffer);
        return bytes.Length;
    }

    public void Gather(TimeSpan duration)
    {
        Gathered.Add(duration.TotalMilliseconds);
        Time.Advance(duration);
    }

    public void Dispose() => IsDisposed = true;
}

/// <summary>
/// A protocol that has one reply. With its last byte changed it is corrupt, and EE is another's frame.
/// </summary>
internal sealed class OneReply(string reply) : IReplyScanner
{
    private const byte OtherFrame = 0xEE;
    private readonly byte[] _reply = Hex.Parse(reply);

    public int LongestReply => _reply.Length;

    public int UsualReply { get; init; }

    public Scan Scan(ReadOnlySpan<byte> received)
    {
        var at = received.IndexOf(_reply);
        if (at >= 0)
        {
            return Serial.Scan.Frame(at, _reply.Length);
        }

        if (received.Length == _reply.Length && received.StartsWith(_reply.AsSpan(..^1)))
        {
            return Serial.Scan.Corrupt;
        }

        if (!received.IsEmpty && _reply.AsSpan().StartsWith(received))
        {
            return Serial.Scan.Lacks(_reply.Length - received.Length);
        }

        return received.Contains(OtherFrame) ? Serial.Scan.WrongFrame : Serial.Scan.Nothing;
    }
}
