using System.Text;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>Logs in, and stays logged in. A locked controller answers every read with FFFF.</summary>
internal sealed class EmcpAccess(ModbusSession session)
{
    public const int LevelAddress = 731;
    private const string AccessDenied = "access_denied";
    private const int KeyPressAddress = 309;
    private const int PasswordAddress = 699;
    private const int PasswordLength = 16;
    private const int HighestLevel = 3;

    // The level drops after ten minutes without a write.
    private static readonly TimeSpan KeyPressInterval = TimeSpan.FromMinutes(4);
    private readonly Secret? _password = session.Context.Settings.Secrets.GetValueOrDefault("password");
    private int? _grantedLevel;
    private long _lastWriteAt;

    public bool HasPassword => _password is not null;

    public void Forget() => _grantedLevel = null;

    /// <summary>Reads the level, and logs in if it is below what the password gave.</summary>
    public void Ensure()
    {
        var level = ReadLevel();
        var hasGrantedLevel = level is not null && _grantedLevel is not null && level >= _grantedLevel;
        if (_password is not null && !hasGrantedLevel)
        {
            session.Context.Explain("logging in, since the connection is new or its access level has dropped.");
            level = LogIn(_password);
            _grantedLevel = level;
        }

        if (level is not null)
        {
            return;
        }

        if (HasPassword)
        {
            throw new DeviceLostException("the controller does not accept the parameter \"password\"", AccessDenied);
        }

        throw new DeviceLostException(
            "the controller is locked by a SCADA password; give it as the parameter \"password\"",
            AccessDenied
        );
    }

    /// <summary>Sends the password without reading the level first, since a stop must not depend on a reply.</summary>
    public void UnlockForStop()
    {
        if (_password is not null)
        {
            session.UnlockForStop(PasswordAddress, Encode(_password));
        }
    }

    public bool IsLocked() => ReadLevel() is null;

    /// <summary>Writes a key press now and then, which keeps the level from dropping.</summary>
    public void KeepLevel()
    {
        if (_grantedLevel > 0 && session.Context.Time.GetElapsedTime(_lastWriteAt) >= KeyPressInterval)
        {
            _lastWriteAt = session.Context.Time.GetTimestamp();
            session.Write(ModbusTable.Holding, KeyPressAddress, [1], permit: null);
        }
    }

    private static ushort[] Encode(Secret password)
    {
        var digits = password.Reveal();
        if (digits.Length is 0 or > PasswordLength || !digits.All(char.IsAsciiDigit))
        {
            throw new DeviceLostException(
                $"the parameter \"password\" must be 1 to {PasswordLength} digits",
                AccessDenied
            );
        }

        var characters = Encoding.ASCII.GetBytes(digits.PadRight(PasswordLength));
        return [.. characters.Chunk(2).Select(pair => RegisterBits.FromBytes(pair[0], pair[1]))];
    }

    private int? LogIn(Secret password)
    {
        var outcome = session.Write(ModbusTable.Holding, PasswordAddress, Encode(password), permit: null, secret: true);
        if (outcome.Status is WriteStatus.Unknown or WriteStatus.NotSent)
        {
            // Carrying on could settle for a lower level than the password gives.
            throw new DeviceLostException("the log-in got no answer");
        }

        _lastWriteAt = session.Context.Time.GetTimestamp();
        session.Context.Notice(
            "password",
            outcome.Status == WriteStatus.Done ? null : "the controller refused the password."
        );
        return ReadLevel();
    }

    /// <returns>Null if the controller is locked.</returns>
    private int? ReadLevel()
    {
        int? level = session.ReadHolding(LevelAddress, 1).Values?[0];
        return level <= HighestLevel ? level : null;
    }
}
