using Gateway.Drivers;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>Connects a device, and holds it against its profile's identity.</summary>
internal sealed class IdentityCheck(DeviceIdentity identity, Device device, IDeviceContext context)
{
    // An IEC station may give the values only in its interrogation, behind whatever it has queued.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan PatienceWhileReporting = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(200);

    // A stop's check can begin on top of a probe's.
    private int _checksUnderWay;

    public bool HasPassed => identity.HasPassed;

    /// <summary>Whatever answers a check has to pass it, even if it then falls silent.</summary>
    public void NoteAnswer()
    {
        if (_checksUnderWay > 0)
        {
            identity.HasPassed = false;
        }
    }

    /// <exception cref="DeviceLostException">The device is silent, or has not passed.</exception>
    public void Connect(IDeviceDriver driver)
    {
        _checksUnderWay++;
        try
        {
            foreach (var tag in identity.Inputs)
            {
                device.Set(tag, Reading.Bad(Reasons.Waiting));
            }

            driver.Connect();
            NoteAnswer();
            var holds = ReadAndJudge(driver);
            identity.HasPassed = holds == true;
            if (holds != true)
            {
                throw new DeviceLostException(DescribeFailure(holds), Reasons.WrongDevice);
            }
        }
        finally
        {
            _checksUnderWay--;
        }
    }

    private bool? ReadAndJudge(IDeviceDriver driver)
    {
        var time = context.Time;
        var startedAt = time.GetTimestamp();
        var lastNewsAt = startedAt;
        for (var reads = 0; ; reads++)
        {
            var holds = identity.Judge(context.Get);
            var unread = identity.Inputs.Where(tag => context.Get(tag).Reason == Reasons.Waiting).ToList();
            var isGivenUp =
                time.GetElapsedTime(lastNewsAt) > Patience || time.GetElapsedTime(startedAt) > PatienceWhileReporting;
            if (holds is not null || unread.Count == 0 || isGivenUp)
            {
                return holds;
            }

            if (reads > 0)
            {
                context.Wait(Pause);
            }

            var batchesBefore = device.WithheldBatches;
            driver.Read(unread);
            if (device.WithheldBatches > batchesBefore)
            {
                lastNewsAt = time.GetTimestamp();
            }
        }
    }

    private string DescribeFailure(bool? holds)
    {
        var verb = holds is null ? "cannot be checked" : "does not hold";
        var values = identity.Inputs.Select(DescribeValue);
        return $"the identity \"{identity.Text}\" of profile {device.Settings.Profile.Name} {verb}: "
            + $"{string.Join(", ", values)}. Check the device's Address and Profile.";
    }

    private string DescribeValue(TagDefinition tag)
    {
        var reading = context.Get(tag);
        if (reading.Quality == Quality.Bad)
        {
            return $"{tag.Name} is bad ({reading.Reason})";
        }

        return $"{tag.Name} is {reading.Value}";
    }
}
