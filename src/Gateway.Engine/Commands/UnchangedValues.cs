using Gateway.Engine.Commands.Conditions;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>Implements <c>skipUnchanged</c>: a value that the device holds already is not written again.</summary>
internal sealed class UnchangedValues(WriteLedger ledger)
{
    public static WriteOutcome Outcome { get; } =
        new(WriteStatus.Done, Message: "The device holds this already, so nothing was written.");

    /// <summary>Whether the device freshly holds every value of the command, and all its tags may be skipped.</summary>
    public async Task<bool> AreHeldAsync(PendingCommand pending, TimeSpan maxAge)
    {
        var validated = pending.Validated;
        var device = validated.Device;
        if (!pending.Command.Operates || !validated.Writes.All(MaySkip))
        {
            return false;
        }

        // A Modbus device does not report its changes, so even the last poll may be out of date.
        var mustRead = device.Settings.Profile.Protocol == ProfileProtocol.Modbus;
        if (mustRead || !validated.Writes.All(write => Read(write).IsGood))
        {
            using var cancel = new CancellationTokenSource();
            var refresh = device.RefreshAsync([.. validated.Writes.Select(write => write.Tag)], cancel.Token);
            await Waits.Either(refresh, pending.Withdrawn);
            cancel.Cancel();
            var wasRead = refresh.IsCompletedSuccessfully && await refresh;
            if (!wasRead)
            {
                return false;
            }
        }

        return validated.Writes.All(IsHeld);

        bool IsHeld(TagWrite write)
        {
            var held = Read(write);
            return held.IsGood && held.Value == write.Value;
        }

        bool MaySkip(TagWrite write) =>
            !write.IsStopValue() && (write.Rule.SkipUnchanged || device.SiteRule(write.Tag).SkipUnchanged);

        Reading Read(TagWrite write) => ledger.ReadFresh(new ConditionInput(write.Tag.Name, device, write.Tag), maxAge);
    }
}
