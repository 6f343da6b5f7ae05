namespace Gateway.Testing;

/// <summary>The first control byte of each U frame, from IEC 60870-5-104, figure 8.</summary>
public enum ScadaControl
{
    Start = 0x07,
    Started = 0x0B,
    Stop = 0x13,
    Stopped = 0x23,
    Test = 0x43,
    Tested = 0x83,
}

/// <summary>
/// A SCADA's end of one IEC 104 connection, without I/O and without any of the product's code. It throws if the server
/// breaks the framing or the numbering.
/// </summary>
/// <param name="transmit">Takes each frame that it sends.</param>
public sealed class ScadaClient(Action<byte[]> transmit)
{
    private const byte StartByte = 0x68;
    private const int HeaderLength = 6;
    private const int Modulus = 32768;
    private byte[] _unread = [];

    public event Action<ScadaAsdu>? AsduReceived;

    public event Action<byte[]>? FrameReceived;

    /// <summary>It acknowledges when this many I frames have come.</summary>
    public int Window { get; set; } = 8;

    public bool AnswersTests { get; set; } = true;

    /// <summary>The U frames that have come.</summary>
    public List<ScadaControl> Controls { get; } = [];

    public int Sent { get; private set; }

    public int Received { get; private set; }

    /// <summary>How many of the received I frames it has not acknowledged.</summary>
    public int Unacknowledged { get; private set; }

    /// <summary>The server's last N(R).</summary>
    public int AcknowledgedByServer { get; private set; }

    public static byte[] Frame(ScadaControl control) => [StartByte, 4, (byte)control, 0, 0, 0];

    public static byte[] Frame(int sendNumber, int receiveNumber, byte[] asdu) =>
        [StartByte, (byte)(4 + asdu.Length), .. Number(sendNumber), .. Number(receiveNumber), .. asdu];

    public static byte[] Acknowledgement(int receiveNumber) => [StartByte, 4, 1, 0, .. Number(receiveNumber)];

    public void Send(ScadaControl control) => transmit(Frame(control));

    public void Send(byte[] asdu)
    {
        Unacknowledged = 0;
        transmit(Frame(Sent++, Received, asdu));
    }

    public void Acknowledge()
    {
        if (Unacknowledged > 0)
        {
            Unacknowledged = 0;
            transmit(Acknowledgement(Received));
        }
    }

    public void Receive(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<byte> rest = [.. _unread, .. bytes];
        while (rest.Length >= HeaderLength && rest.Length >= 2 + rest[1])
        {
            var frame = rest[..(2 + rest[1])].ToArray();
            rest = rest[frame.Length..];
            Handle(frame);
        }

        _unread = rest.ToArray();
    }

    private static byte[] Number(int count) => BitConverter.GetBytes((ushort)(count % Modulus * 2));

    private void Handle(byte[] frame)
    {
        FrameReceived?.Invoke(frame);
        var isInformation = frame[2] % 2 == 0;
        var isInSequence = frame.AsSpan(2, 2).SequenceEqual(Number(Received));
        if (frame[0] != StartByte || frame.Length > byte.MaxValue || (isInformation && !isInSequence))
        {
            throw new InvalidDataException($"After {Received} I frames came {Hex.Format(frame)}.");
        }

        if (frame[2] % 4 == 3)
        {
            HandleControl((ScadaControl)frame[2]);
            return;
        }

        AcknowledgedByServer = BitConverter.ToUInt16(frame, 4) / 2;
        if (isInformation)
        {
            Received++;
            Unacknowledged++;
            AsduReceived?.Invoke(new ScadaAsdu(frame[HeaderLength..]));
        }

        if (Unacknowledged >= Window)
        {
            Acknowledge();
        }
    }

    private void HandleControl(ScadaControl control)
    {
        Controls.Add(control);
        if (control == ScadaControl.Test && AnswersTests)
        {
            Send(ScadaControl.Tested);
        }
    }
}
