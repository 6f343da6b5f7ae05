namespace Gateway.Engine.Commands;

/// <summary>
/// Why a command was not done. A driver adds its own, such as "device_refused", "read_back" and "no_response".
/// </summary>
public static class CommandReasons
{
    public const string Malformed = "malformed";
    public const string Retained = "retained";

    /// <summary>Also for an unknown device, and for an address that no tag covers.</summary>
    public const string UnknownTag = "unknown_tag";
    public const string NotPermitted = "not_permitted";
    public const string InvalidValue = "invalid_value";
    public const string OutOfRange = "out_of_range";
    public const string Expired = "expired";
    public const string Interlock = "interlock";
    public const string SelectRequired = "select_required";
    public const string RateLimited = "rate_limited";
    public const string DeviceOffline = "device_offline";

    /// <summary>The id belongs to another command.</summary>
    public const string IdReused = "id_reused";

    /// <summary>Too many commands are waiting.</summary>
    public const string Busy = "busy";

    /// <summary>
    /// A stop or a later write overtook the command, or ended its wait for feedback, or its sender left. A sent command
    /// that a stop cuts short before the device has confirmed it has the reason "no_response" instead.
    /// </summary>
    public const string Cancelled = "cancelled";

    /// <summary>The intent could not be stored.</summary>
    public const string AuditFailed = "audit_failed";

    /// <summary>The feedback condition did not come true in time.</summary>
    public const string NoFeedback = "no_feedback";

    /// <summary>The gateway stopped, crashed or was reconfigured while it had the command.</summary>
    public const string Interrupted = "interrupted";
}
