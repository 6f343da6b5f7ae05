using Gateway.Engine.Commands;
using Gateway.Iec60870.Iec101;

namespace Gateway.Iec104;

/// <summary>
/// Takes the commands of every client to the guard, and answers them. Even what is refused here goes to the guard, for
/// the audit. It is called under the outstation's lock, and takes that again after each wait.
/// </summary>
internal sealed class CommandHandler(Outstation outstation, ICommandGuard guard)
{
    private static readonly Refusal NotAWriter = new(
        CommandReasons.NotPermitted,
        "The client is not among Iec104:Writers."
    );
    private static readonly Refusal SelectedElsewhere = new(
        CommandReasons.Busy,
        "Another connection has selected the point."
    );

    private readonly SelectionTable _selections = new(outstation.Plant);
    private readonly RepeatFilter _repeats = new();

    public void Handle(ClientRequest request, DataTransfer sender)
    {
        var now = outstation.Time.GetUtcNow();
        var decoded = CommandDecoder.Decode(request, outstation.Map, outstation.Settings, now, out var misdirected);
        if (decoded is null)
        {
            var unaddressed = new Command(SourceOf(sender), "", []) { Refusal = misdirected!.Refusal };
            _ = RefuseAsync(unaddressed, sender, misdirected.Answer, Task.CompletedTask);
            return;
        }

        var command = ToCommand(request, decoded, sender);
        if (!command.Source.MayWrite())
        {
            _ = RefuseAsync(command with { Refusal = NotAWriter }, sender, request.Refusal(), Task.CompletedTask);
        }
        else if (request.Cause == Cause.Deactivation)
        {
            Deactivate(request, decoded, sender);
        }
        else if (decoded.IsSelect)
        {
            _ = SelectAsync(request, decoded, command, sender);
        }
        else
        {
            Execute(request, decoded, command, sender);
        }
    }

    private CommandSource SourceOf(DataTransfer sender)
    {
        var address = sender.Link.Client.Address;
        return new CommandSource(SourceKind.Iec104, address.ToString(), () => outstation.MayWrite(address));
    }

    private Command ToCommand(ClientRequest request, DecodedCommand decoded, DataTransfer sender)
    {
        CommandedValue[] writes = decoded.Value is { } value ? [new(decoded.Point.Tag, value)] : [];
        return new Command(SourceOf(sender), decoded.Point.Device, writes)
        {
            ArrivedAt = request.ArrivedAt,
            Expires = decoded.SentAt + outstation.Settings.CommandAge,
            Connection = sender,
            IsGivenUp = () => sender.IsOver || sender.Link.HasPeerLeft(),
            DryRun = request.IsTest,
            UsesTokens = true,
            Refusal = decoded.Problem,
        };
    }

    // Only a selection can be taken back. An execution may be on the wire already.
    private void Deactivate(ClientRequest request, DecodedCommand decoded, DataTransfer sender)
    {
        var wasCancelled = !request.IsTest && _selections.Cancel(decoded, sender);
        ServerLog.Deactivated(outstation.Log, sender.Link.Client, decoded.Point.Ioa, wasCancelled);
        sender.Answer(request.Answer(Cause.DeactivationConfirmation, wasCancelled));
    }

    private async Task SelectAsync(ClientRequest request, DecodedCommand decoded, Command command, DataTransfer sender)
    {
        if (command.Refusal is null && _selections.IsTaken(decoded, sender))
        {
            command = command with { Refusal = SelectedElsewhere };
        }

        var selection = request.IsTest ? null : _selections.Begin(decoded, sender);
        var result = await guard.SubmitAsync(command with { Select = true });
        lock (outstation.Gate)
        {
            // Another connection's selection may have passed the guard meanwhile.
            var hasPassed = result.Status is CommandStatus.Selected or CommandStatus.Checked;
            var stands = hasPassed && selection?.IsCancelled != true && !_selections.IsTaken(decoded, sender);
            if (stands)
            {
                selection?.Token = result.Token;
            }

            Explain(sender, result);
            sender.Answer(request.Answer(Cause.Confirmation, stands));
        }
    }

    private void Execute(ClientRequest request, DecodedCommand decoded, Command command, DataTransfer sender)
    {
        var unselected = _selections.Use(decoded, sender, request.IsTest, out var token);
        var repeat = _repeats.Check(decoded, out var first);
        var refusal = command.Refusal ?? unselected ?? repeat;
        if (refusal is not null)
        {
            _ = RefuseAsync(command with { Refusal = refusal }, sender, request.Refusal(), first);
            return;
        }

        _ = ExecuteAsync(request, decoded, command with { Token = token }, sender);
    }

    private async Task ExecuteAsync(ClientRequest request, DecodedCommand decoded, Command command, DataTransfer sender)
    {
        var answers = new CommandAnswers(request, sender);
        var answered = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        if (!request.IsTest)
        {
            _repeats.Begin(decoded, answered.Task, outstation.Time.GetUtcNow() - outstation.Settings.CommandAge);
        }

        void ConfirmEarly()
        {
            lock (outstation.Gate)
            {
                answers.Confirm();
            }
        }

        var result = await guard.SubmitAsync(command with { OnAwaitingFeedback = ConfirmEarly });
        lock (outstation.Gate)
        {
            if (!request.IsTest)
            {
                _repeats.End(decoded, result);
            }

            Explain(sender, result);
            answers.Conclude(result.Status);
        }

        answered.SetResult();
    }

    /// <param name="equalCommand">
    /// The answer waits for this. The client would otherwise take it for the answer to that earlier command.
    /// </param>
    private async Task RefuseAsync(Command command, DataTransfer sender, byte[] answer, Task equalCommand)
    {
        var result = await guard.SubmitAsync(command);
        await equalCommand;
        lock (outstation.Gate)
        {
            Explain(sender, result);
            sender.Answer(answer);
        }
    }

    private void Explain(DataTransfer sender, CommandResult result) =>
        ServerLog.CommandEnded(outstation.Log, sender.Link.Client, result.Status, result.Message ?? "");
}
