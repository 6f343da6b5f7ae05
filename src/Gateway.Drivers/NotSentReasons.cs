namespace Gateway.Drivers;

/// <summary>Why a driver does not send a write. These are the words that the guard uses for the same cases.</summary>
internal static class NotSentReasons
{
    public const string Busy = "busy";
    public const string DeviceOffline = "device_offline";
    public const string Expired = "expired";
    public const string Interlock = "interlock";
    public const string InvalidValue = "invalid_value";
    public const string NotPermitted = "not_permitted";
    public const string OutOfRange = "out_of_range";
}
