using Gateway.Engine.Commands;
using Gateway.Iec60870.Iec101;

namespace Gateway.Iec104;

/// <summary>Tells a client how its execution has gone. Used under the outstation's lock.</summary>
internal sealed class CommandAnswers(ClientRequest request, DataTransfer transfer)
{
    private bool _isConfirmed;

    /// <summary>
    /// The device has taken the write. Its effect may still take a minute, which the termination reports.
    /// </summary>
    public void Confirm()
    {
        if (!_isConfirmed)
        {
            _isConfirmed = true;
            transfer.Answer(request.Positive(Cause.Confirmation));
        }
    }

    public void Conclude(CommandStatus status)
    {
        if (status is CommandStatus.Done or CommandStatus.Checked)
        {
            Confirm();
            transfer.Answer(request.Positive(Cause.Termination));
            return;
        }

        // A negative confirmation says that the command did not act, and invites a repeat. A positive one says that it
        // did. So an unknown outcome gets neither.
        var mayHaveActed = _isConfirmed || status == CommandStatus.Unknown;
        transfer.Answer(request.Negative(mayHaveActed ? Cause.Termination : Cause.Confirmation));
    }
}
