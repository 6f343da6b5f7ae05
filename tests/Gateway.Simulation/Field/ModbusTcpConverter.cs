using System.Buffers.Binary;
using Gateway.Serial;

namespace Gateway.Simulation;

/// <summary>
/// The far end of one Modbus TCP connection. It passes each request to its machine as an RTU frame, at once. A reply
/// goes out when it is ready, so a late one can come after those to later requests.
/// </summary>
internal sealed class ModbusTcpConverter(FieldLine line, World world, VirtualProcess process) : IByteChannel
{
    // The transaction, protocol and length. The unit follows, as in an RTU frame.
    private const int PrefixLength = 6;
    private const int LengthOffset = 4;
    private const int CrcLength = 2;
    private const int CrcPolynomial = 0xA001;
    private const byte ExceptionFlag = 0x80;
    private const byte TargetSilent = 0x0B;

    // Each reply's pieces stay together. The first reply is the one on its way.
    private readonly List<Queue<Piece>> _replies = [];
    private bool _isInsideReply;
    private bool _isReset;
    private Trouble? _halfDeath;

    private TimeSpan Now => world.Now;

    public int Read(Span<byte> buffer, TimeSpan timeout)
    {
        process.ThrowIfDead();
        world.Kernel.CatchSpinning();
        ThrowIfReset();
        var untilNext = _replies.Count > 0 ? NextReply().Peek().At - Now : timeout;
        var wait = untilNext < timeout ? untilNext : timeout;
        if (wait > TimeSpan.Zero)
        {
            world.Kernel.Sleep(wait);
        }

        if (_replies.Count == 0 || NextReply().Peek().At > Now)
        {
            return 0;
        }

        var reply = NextReply();
        var piece = reply.Dequeue();
        _isInsideReply = reply.Count > 0;
        if (!_isInsideReply)
        {
            _replies.Remove(reply);
        }

        piece.Bytes.CopyTo(buffer);
        return piece.Bytes.Length;
    }

    public void Write(ReadOnlySpan<byte> bytes)
    {
        process.ThrowIfDead();
        ThrowIfReset();
        var frame = bytes.ToArray();
        var request = WithCrc(frame[PrefixLength..]);
        var machine = line.At(request[0]);
        world.History.Add(machine.Describe(request));
        if (_halfDeath is not null)
        {
            return;
        }

        var fault = line.NetworkFaults.Draw(machine, out var trouble);
        if (fault == NetworkFault.HalfDeath)
        {
            _halfDeath = trouble;
        }
        else if (fault is NetworkFault.Reset or NetworkFault.Refusal)
        {
            Reset(machine, request);
        }
        else
        {
            Serve(machine, frame, request, fault);
        }
    }

    public void Dispose() => _halfDeath?.EndBy(Now);

    private static byte[] WithCrc(byte[] body)
    {
        var crc = 0xFFFF;
        foreach (var next in body)
        {
            crc ^= next;
            for (var bit = 0; bit < 8; bit++)
            {
                crc = (crc >> 1) ^ ((crc & 1) * CrcPolynomial);
            }
        }

        return [.. body, (byte)crc, (byte)(crc >> 8)];
    }

    /// <summary>The request may or may not have reached the machine.</summary>
    private void Reset(Machine machine, byte[] request)
    {
        _isReset = true;
        if (world.Random.Chance(0.5))
        {
            machine.Answer(request);
        }
    }

    private void Serve(Machine machine, byte[] frame, byte[] request, NetworkFault? fault)
    {
        var plan = line.Plan;
        var body = machine.Answer(request)?[..^CrcLength];
        var delay = plan.ResponseDelay + plan.WireTime(request.Length + (body?.Length ?? 0));
        if (body is null && plan.ReportsSilence)
        {
            body = [request[0], (byte)(request[1] | ExceptionFlag), TargetSilent];
            delay = plan.Timeout / 2;
        }

        if (body is null)
        {
            return;
        }

        if (fault == NetworkFault.LateReply)
        {
            delay += plan.Timeout * (0.5 + (3 * world.Random.NextDouble()));
        }

        byte[] reply = [.. frame[..PrefixLength], .. body];
        BinaryPrimitives.WriteUInt16BigEndian(reply.AsSpan(LengthOffset), (ushort)body.Length);
        var pieces = fault == NetworkFault.Pieces ? Cut(reply, Now + delay) : [new Piece(Now + delay, reply)];
        _replies.Add(new Queue<Piece>(pieces));
        world.History.Add(new Reply(Now, plan.Name, pieces[^1].At, reply));
    }

    /// <summary>The pieces span up to one and a half timeouts.</summary>
    private List<Piece> Cut(byte[] reply, TimeSpan start)
    {
        var chunks = reply.Chunk(world.Random.Next(1, reply.Length)).ToList();
        var step = line.Plan.Timeout * (1.5 * world.Random.NextDouble() / chunks.Count);
        return [.. chunks.Select((chunk, index) => new Piece(start + (index * step), chunk))];
    }

    private Queue<Piece> NextReply()
    {
        if (!_isInsideReply)
        {
            var earliest = _replies.MinBy(reply => reply.Peek().At)!;
            _replies.Remove(earliest);
            _replies.Insert(0, earliest);
        }

        return _replies[0];
    }

    private void ThrowIfReset()
    {
        if (_isReset)
        {
            throw new PortException("The simulated converter has reset the connection.");
        }
    }

    private sealed record Piece(TimeSpan At, byte[] Bytes);
}
