namespace Gateway.Engine.Devices;

/// <summary>A device's lasting conditions, each under its subject. Any thread may use it.</summary>
internal sealed class NoticeBoard
{
    private const int MostShown = 20;
    private readonly Lock _gate = new();
    private readonly OrderedDictionary<string, string> _bySubject = [];
    private string[] _aboutSettings = [];
    private volatile string[] _shown = [];

    public IReadOnlyList<string> Shown => _shown;

    /// <param name="message">Null says that the condition is over.</param>
    /// <returns>Whether that is a change.</returns>
    public bool Post(string subject, string? message)
    {
        lock (_gate)
        {
            if (_bySubject.GetValueOrDefault(subject) == message)
            {
                return false;
            }

            if (message is null)
            {
                _bySubject.Remove(subject);
            }
            else
            {
                _bySubject[subject] = message;
            }

            Show();
            return true;
        }
    }

    /// <summary>Also finds a notice that <see cref="Shown"/> has no room for.</summary>
    public string? Find(string subject)
    {
        lock (_gate)
        {
            return _bySubject.GetValueOrDefault(subject);
        }
    }

    /// <summary>Replaces the notices that follow from the configuration alone.</summary>
    public void PostAboutSettings(IEnumerable<string> messages)
    {
        lock (_gate)
        {
            _aboutSettings = [.. messages];
            Show();
        }
    }

    // The driver's go first, since `gateway check` lists the others.
    private void Show()
    {
        string[] all = [.. _bySubject.Values, .. _aboutSettings];
        if (all.Length > MostShown)
        {
            all = [.. all.Take(MostShown), $"{all.Length - MostShown} more notices are in the log."];
        }

        _shown = all;
    }
}
