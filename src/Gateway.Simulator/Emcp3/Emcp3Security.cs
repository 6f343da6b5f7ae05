using System.Globalization;
using System.Text;

namespace Gateway.Simulator;

/// <summary>The passwords of the SCADA link, the level reached, and the two ways in which it lapses.</summary>
internal sealed class Emcp3Security(Emcp3Setpoints setpoints)
{
    private const int NoAccess = -1;
    private const int HighestLevel = 3;
    private const long LargestScadaPassword = 99_999_999;
    private static readonly TimeSpan LevelTimeout = TimeSpan.FromMinutes(10);

    // Levels 1 to 3. Zero disables a password; level 3 always has one, which is the dealer's.
    private readonly long[] _passwords = [0, 0, 3_333_333_333_333_333];
    private int _granted = NoAccess;
    private TimeSpan _lastRequest;
    private TimeSpan _lastWrite;

    public bool HasAccess => Level != NoAccess;

    /// <summary>The level granted, and each above it that has no password.</summary>
    public int Level
    {
        get
        {
            var level = _granted;
            while (level < HighestLevel && Password(level + 1) == 0)
            {
                level++;
            }

            return level;
        }
    }

    /// <returns>
    /// The number that eight registers spell in digits and then padding, or null if they hold anything else.
    /// </returns>
    public static long? Parse(ReadOnlySpan<ushort> words)
    {
        var text = Encoding.Latin1.GetString(PduFields.Bytes(words));
        var digits = (text[..8] + text[8..].Replace('\0', ' ')).TrimEnd(' ');
        if (!digits.All(char.IsAsciiDigit))
        {
            return null;
        }

        return long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;
    }

    public void Lapse(TimeSpan now)
    {
        if (now - _lastRequest >= TimeSpan.FromSeconds(setpoints[Emcp3Setpoints.LinkTimeout]))
        {
            LogOut();
        }
        else if (now - _lastWrite >= LevelTimeout)
        {
            _granted = Math.Min(_granted, 0);
        }
    }

    public void NoteRequest(TimeSpan now) => _lastRequest = now;

    public void NoteWrite(TimeSpan now) => _lastWrite = now;

    public void LogOut() => _granted = NoAccess;

    public bool LogIn(long password)
    {
        for (var level = HighestLevel; level >= 0 && password != 0; level--)
        {
            if (Password(level) == password)
            {
                _granted = level;
                return true;
            }
        }

        return false;
    }

    public bool Lower(int level)
    {
        if (level > Level)
        {
            return false;
        }

        _granted = level;
        return true;
    }

    /// <summary>Changes a password over the link. Whoever does so keeps the level that they had.</summary>
    public bool Change(int level, long password)
    {
        var neededLevel = level == 1 ? 1 : 2;
        if (Level < neededLevel || (level == 0 && password > LargestScadaPassword))
        {
            return false;
        }

        _granted = Level;
        SetPassword(level, password);
        return true;
    }

    public void SetPassword(int level, long password)
    {
        if (level == 0)
        {
            setpoints[Emcp3Setpoints.ScadaPassword] = password;
        }
        else
        {
            _passwords[level - 1] = password;
        }
    }

    private long Password(int level) =>
        level == 0 ? (long)setpoints[Emcp3Setpoints.ScadaPassword] : _passwords[level - 1];
}
