using System.Net;

namespace Gateway.Iec104;

/// <summary>What a session needs to know of the connection that carries it.</summary>
/// <param name="Wake">
/// Has <see cref="ClientSession.Send"/> called soon. Any thread calls it, so it must not wait.
/// </param>
/// <param name="HasPeerLeft">Whether the client has closed the connection. Any thread calls it.</param>
internal sealed record ClientLink(IPEndPoint Client, Action Wake, Func<bool> HasPeerLeft);
