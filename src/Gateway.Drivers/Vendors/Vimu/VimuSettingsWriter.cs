using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Vimu;

/// <summary>
/// A settings session: write, read back, and save; or else roll back. A setting acts once written, and lapses in ten
/// minutes unless saved.
/// </summary>
/// <param name="readState">Null if the device refuses the read.</param>
/// <param name="read">Reads tags into the device's table.</param>
internal sealed class VimuSettingsWriter(
    ModbusSession session,
    Func<VimuState?> readState,
    Action<IReadOnlyList<TagDefinition>> read
)
{
    private const int SettingCount = 100;
    private const int SaveAddress = 1002;
    private const int RollBackAddress = 1003;
    private const int SaveChecks = 5;
    private static readonly TimeSpan SavePause = TimeSpan.FromMilliseconds(200);

    public static bool Covers(TagWrite write) => write.Rule.Layout is { Table: not null, Address: < SettingCount };

    public WriteOutcome Write(WritePermit permit, ushort password)
    {
        try
        {
            return WriteAndSave(permit, password);
        }
        catch (StopIsWaitingException) when (permit.IsUsed)
        {
            return WriteOutcome.Unknown(
                "A stop came before the change was saved or rolled back. "
                    + "An unsaved change acts until the actuator drops it in ten minutes."
            );
        }
    }

    private WriteOutcome WriteAndSave(WritePermit permit, ushort password)
    {
        var state = readState();
        if (state is null)
        {
            return WriteOutcome.NotSent(Reasons.DeviceError, "The actuator's state could not be read.");
        }

        if (state.HasUnsavedSettings)
        {
            return WriteOutcome.NotSent(
                NotSentReasons.Busy,
                "The actuator holds unsaved settings, which saving would commit too. Write discard_settings, "
                    + "or wait ten minutes."
            );
        }

        var outcome = WriteAll(permit);
        if (outcome.Status == WriteStatus.Done)
        {
            outcome = Save(permit, password);
        }

        var needsRollBack = outcome.Status != WriteStatus.Done && permit.IsUsed;
        return needsRollBack ? RollBack(permit, outcome) : outcome;
    }

    private WriteOutcome WriteAll(WritePermit permit)
    {
        foreach (var write in permit.Writes)
        {
            var values = new ushort[write.Rule.Layout.Count];
            RegisterCodec.Encode(write.Rule.Layout, write.Raw, values);
            var sent = session.Write(ModbusTable.Holding, write.Rule.Layout.Address, values, permit);
            if (sent.Status is WriteStatus.NotSent or WriteStatus.Failed)
            {
                return permit.IsUsed ? sent with { Status = WriteStatus.Failed } : sent;
            }

            var differing = ReadBack([write]);
            if (differing is not null)
            {
                return sent.Status == WriteStatus.Unknown ? sent : differing;
            }
        }

        return WriteOutcome.Done;
    }

    private WriteOutcome Save(WritePermit permit, ushort password)
    {
        var saved = session.Write(ModbusTable.Holding, SaveAddress, [password], permit: null, secret: true);
        if (saved.Status == WriteStatus.Failed)
        {
            return WriteOutcome.Refused("The actuator refused to save. Check the parameter \"password\".");
        }

        for (var check = 1; !ReadsAsSaved(); check++)
        {
            if (check == SaveChecks)
            {
                return WriteOutcome.Unknown("The actuator did not confirm that it saved.");
            }

            session.Wait(SavePause);
        }

        // Saving reloads the settings from memory, so this reads what was stored.
        return ReadBack(permit.Writes) ?? WriteOutcome.Done;
    }

    private WriteOutcome RollBack(WritePermit permit, WriteOutcome failure)
    {
        if (ReadsAsSaved())
        {
            return failure;
        }

        session.Context.Explain("rolling back its settings, since a change could not be completed.");
        session.Write(ModbusTable.Holding, RollBackAddress, [0], permit: null);
        var isRolledBack = ReadsAsSaved() && ReadBack(permit.Writes) is { Status: WriteStatus.Failed };
        if (isRolledBack)
        {
            return WriteOutcome.Refused($"{failure.Message} The change was rolled back.");
        }

        return WriteOutcome.Unknown(
            $"{failure.Message} Nor is a roll-back confirmed. "
                + "An unsaved change acts until the actuator drops it in ten minutes."
        );
    }

    private bool ReadsAsSaved() => readState() is { HasUnsavedSettings: false };

    /// <returns>The outcome for the first setting that does not show its new value, or null if all do.</returns>
    private WriteOutcome? ReadBack(IReadOnlyList<TagWrite> writes)
    {
        read([.. writes.Select(write => write.Tag)]);
        foreach (var write in writes)
        {
            var found = session.Context.Get(write.Tag);
            if (found.Value == write.Value)
            {
                continue;
            }

            if (found.Quality == Quality.Bad)
            {
                return WriteOutcome.Unknown($"{write.Tag.Name} could not be read back.");
            }

            return WriteOutcome.Differs($"{write.Tag.Name} reads back as {found.Value}, not {write.Value}.");
        }

        return null;
    }
}
