using Gateway.Engine.Commands;
using Gateway.Model;

namespace Gateway.Engine.Audit;

/// <summary>
/// Hashes of a command's id and content. They are stored, so they must never change. A collision refuses a command; it
/// cannot cause a write.
/// </summary>
internal static class ContentHash
{
    public static long Of(string text) => Digest.Of(text);

    /// <summary>
    /// What a command asks for. Its source and expiry are left out, so that a retry learns the first result.
    /// </summary>
    public static long Of(Command command)
    {
        var isMalformed = command.Refusal?.Reason == CommandReasons.Malformed;
        var fault = isMalformed ? command.Refusal!.Message : null;
        var writes = command.Writes.Select(write => $"{write.Tag}\0{(int)write.Value.Kind}\0{write.Value}");
        string?[] parts = [command.Device, $"{command.DryRun} {command.Select}", command.Token, fault, .. writes];
        return Of(string.Join('\0', parts));
    }
}
