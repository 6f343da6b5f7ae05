using Gateway.Iec60870.Iec104;
using Microsoft.Extensions.Logging;

namespace Gateway.Iec104;

/// <summary>
/// One client's connection, without its socket: frames, the window, timers, STARTDT and STOPDT. Bytes go in and come
/// out. Any thread may call it, and no call waits for the network or the disk.
/// </summary>
internal sealed class ClientSession : IDisposable
{
    private const int InputLength = 4096;
    private static readonly TimeSpan StallCheckPeriod = TimeSpan.FromSeconds(1);

    private readonly Outstation _outstation;
    private readonly Iec104State _state;
    private readonly ApduReader _input = new(InputLength);
    private readonly AsduWriter _asdu = new();

    // It stays while STOPDT waits for the last acknowledgement.
    private volatile DataTransfer? _transfer;
    private volatile string? _closeReason;
    private bool _owesStartConfirmation;
    private bool _owesStopConfirmation;
    private long _fragmentArrivedAt;

    public ClientSession(Outstation outstation, ClientLink link)
    {
        _outstation = outstation;
        _state = new Iec104State(outstation.Settings.Parameters, outstation.Time);
        Link = link;
    }

    public ClientLink Link { get; }

    public bool IsStarted => _transfer is { IsOver: false };

    /// <summary>The group of a started connection. Null if it is not started, or is in none.</summary>
    public RedundancyGroup? Group => _transfer?.Group;

    /// <summary>A clause that says why the connection must be closed. Null while it is open.</summary>
    public string? CloseReason => _closeReason;

    /// <summary>How long the caller may wait to be woken before it calls <see cref="Send"/> again.</summary>
    public TimeSpan TimeUntilDue
    {
        get
        {
            lock (_outstation.Gate)
            {
                var due = _state.TimeUntilDue;
                if (_transfer is { IsStalled: true } && due > StallCheckPeriod)
                {
                    return StallCheckPeriod;
                }

                return due;
            }
        }
    }

    /// <param name="arrivedAt">The earliest timestamp at which these bytes can have arrived.</param>
    public void Receive(ReadOnlySpan<byte> bytes, long arrivedAt)
    {
        lock (_outstation.Gate)
        {
            while (!bytes.IsEmpty && _closeReason is null)
            {
                // A frame is as old as its first byte.
                var firstArrivedAt = _input.Unread.IsEmpty ? arrivedAt : _fragmentArrivedAt;
                var space = _input.GetSpace().Span;
                var count = Math.Min(space.Length, bytes.Length);
                bytes[..count].CopyTo(space);
                _input.Advance(count);
                bytes = bytes[count..];
                ReadFrames(firstArrivedAt, arrivedAt);
            }
        }

        Link.Wake();
    }

    /// <summary>Writes the frames that are due, as many as fit.</summary>
    /// <param name="output">Room for at least two of the longest frames.</param>
    /// <returns>Their length. If it is not 0, more may be due.</returns>
    public int Send(Span<byte> output)
    {
        lock (_outstation.Gate)
        {
            CloseOn(_state.CheckTimeouts());
            if (_closeReason is not null)
            {
                return 0;
            }

            var length = WriteConfirmations(output);
            length += WriteInformation(output[length..^Iec104State.MaxDueLength]);
            return length + _state.WriteDueFrames(output[length..]);
        }
    }

    /// <summary>Has every value sent again, once no change is waiting. Call it under the outstation's lock.</summary>
    public void Refresh() => _transfer?.Refresh();

    /// <summary>Only the first call counts.</summary>
    public void Close(string reason)
    {
        lock (_outstation.Gate)
        {
            if (_closeReason is not null)
            {
                return;
            }

            _closeReason = reason;
            var wasStarted = IsStarted;
            EndTransfer();
            _outstation.Remove(this);
            ServerLog.Closed(_outstation.Log, _outstation.LevelOfNews(wasStarted), Link.Client, reason);
        }

        Link.Wake();
    }

    public void Dispose() => Close("it has closed the connection");

    private void ReadFrames(long firstArrivedAt, long restArrivedAt)
    {
        _fragmentArrivedAt = firstArrivedAt;
        while (_closeReason is null)
        {
            var result = _input.Read(out var apdu);
            if (result == ApduParse.NeedMore)
            {
                return;
            }

            if (result == ApduParse.Invalid)
            {
                CloseOn(Iec104Fault.InvalidFrame);
                return;
            }

            CloseOn(_state.Receive(apdu));
            if (_closeReason is null)
            {
                Handle(apdu, _fragmentArrivedAt);
                _fragmentArrivedAt = restArrivedAt;
            }
        }
    }

    private void Handle(in Apdu apdu, long arrivedAt)
    {
        if (apdu.Format != ApduFormat.Supervisory && _outstation.Log.IsEnabled(LogLevel.Debug))
        {
            var frame = Iec104Text.Describe(apdu);
            ServerLog.Received(_outstation.Log, Link.Client, frame);
        }

        _transfer?.Acknowledge(_state.Acknowledged);
        if (apdu.Format == ApduFormat.Information)
        {
            _state.MarkHandled();
            HandleRequest(apdu.Asdu, arrivedAt);
        }
        else if (apdu.Function == ControlFunction.StartActivation)
        {
            Start();
        }
        else if (apdu.Function == ControlFunction.StopActivation)
        {
            _owesStopConfirmation = true;
            _transfer?.Stop();
        }
    }

    private void HandleRequest(ReadOnlyMemory<byte> asdu, long arrivedAt)
    {
        if (!IsStarted)
        {
            Close("it sent an ASDU without STARTDT");
        }
        else if (asdu.Length < AsduHeader.Length)
        {
            Close("it sent an ASDU that is shorter than its header");
        }
        else if (_transfer!.HasTooManyAnswers)
        {
            Close("it sends requests faster than it takes the answers");
        }
        else
        {
            _transfer.Handle(new ClientRequest(asdu.ToArray(), arrivedAt));
        }
    }

    private void Start()
    {
        _owesStartConfirmation = true;
        _owesStopConfirmation = false;
        if (IsStarted)
        {
            return;
        }

        EndTransfer();
        var group = _outstation.Activate(this);
        _transfer = new DataTransfer(_outstation, Link, group);
    }

    private void EndTransfer()
    {
        _transfer?.Dispose();
        _transfer = null;
    }

    private int WriteConfirmations(Span<byte> output)
    {
        var length = 0;
        if (_owesStartConfirmation)
        {
            _owesStartConfirmation = false;
            length += _state.WriteControl(output, ControlFunction.StartConfirmation);
        }

        if (_owesStopConfirmation && _state.AcknowledgementsOwed > 0)
        {
            length += _state.WriteAcknowledgement(output[length..]);
        }

        if (_owesStopConfirmation && _state.Acknowledged == _state.Sent)
        {
            _owesStopConfirmation = false;
            EndTransfer();
            length += _state.WriteControl(output[length..], ControlFunction.StopConfirmation);
        }

        return length;
    }

    private int WriteInformation(Span<byte> output)
    {
        var length = 0;
        while (IsStarted && _state.CanSend && output.Length - length >= Apdu.MaxLength)
        {
            _asdu.Clear();
            if (!_transfer!.TryWrite(_asdu, frame: _state.Sent + 1))
            {
                break;
            }

            length += _state.WriteInformation(output[length..], _asdu.Written);
        }

        return length;
    }

    private void CloseOn(Iec104Fault fault)
    {
        if (fault != Iec104Fault.None)
        {
            Close(Iec104Text.Describe(fault));
        }
    }
}
