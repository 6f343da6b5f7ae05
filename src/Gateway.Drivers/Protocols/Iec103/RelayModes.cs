using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>
/// The two modes in which a relay's messages do not show the plant: test mode, and blocked monitoring.
/// </summary>
internal sealed class RelayModes(IDeviceContext context, RelayMap map, Housekeeping due)
{
    private const int MonitorDirectionBlocked = 20;
    private const int TestMode = 21;

    // Distance, overcurrent, transformer differential and line differential protection.
    private static readonly int[] StandardFunctions = [128, 160, 176, 192];
    private bool _isBlocked;
    private bool _isTesting;

    /// <summary>The next interrogation tells the modes again.</summary>
    public void Forget()
    {
        _isBlocked = false;
        _isTesting = false;
    }

    public void Receive(in RelayAsdu asdu, int state)
    {
        if (!TellsMode(asdu))
        {
            return;
        }

        var isOn = state == RelayState.On;
        if (asdu.Information == TestMode)
        {
            NoteChange(_isTesting, isOn, Reasons.Test);
            _isTesting = isOn;
        }
        else
        {
            NoteChange(_isBlocked, isOn, Reasons.Blocked);
            _isBlocked = isOn;
        }
    }

    /// <summary>Lowers a reading that the message's cause, or the relay's mode, puts in doubt.</summary>
    public Reading Qualify(Reading reading, in RelayAsdu asdu)
    {
        if (TellsMode(asdu))
        {
            return reading;
        }

        if (_isTesting || asdu.Cause == RelayCause.TestMode)
        {
            return reading.Doubted(Reasons.Test);
        }

        return _isBlocked ? reading.Doubted(Reasons.Blocked) : reading;
    }

    private bool TellsMode(in RelayAsdu asdu) =>
        asdu.Type == RelayAsduType.Event
        && asdu.Information is MonitorDirectionBlocked or TestMode
        && asdu.CommonAddress == context.Settings.CommonAddress
        && (StandardFunctions.Contains(asdu.Function) || asdu.Function == map.OwnFunction);

    private void NoteChange(bool wasOn, bool isOn, string reason)
    {
        if (isOn && !wasOn)
        {
            DoubtAll(reason);
        }
        else if (wasOn && !isOn)
        {
            due.Interrogation.MakeDue();
        }
    }

    private void DoubtAll(string reason)
    {
        foreach (var tag in map.Tags)
        {
            if (tag.Layout.Inf is not (null or MonitorDirectionBlocked or TestMode))
            {
                context.Doubt(tag, reason);
            }
        }
    }
}
