using System.Net;
using Gateway.Modbus;
using Microsoft.Extensions.Logging;

namespace Gateway.Scada;

/// <summary>
/// The log of the Modbus TCP server. No line has register values, since those can be a device's password.
/// </summary>
internal static partial class ScadaLog
{
    [LoggerMessage(2001, LogLevel.Information, "Modbus TCP listens on {Address}.")]
    public static partial void Listening(ILogger log, IPEndPoint address);

    [LoggerMessage(
        2002,
        LogLevel.Warning,
        "Any host that reaches {Address} can read. Set ModbusTcp:Readers to limit that."
    )]
    public static partial void OpenToAnyHost(ILogger log, IPEndPoint address);

    [LoggerMessage(
        2003,
        LogLevel.Warning,
        "Modbus TCP client {Client} was dropped: {Reason}. No other is logged for a minute."
    )]
    public static partial void ClientDropped(ILogger log, IPAddress client, string reason);

    [LoggerMessage(2101, LogLevel.Debug, "Modbus TCP client {Client} is admitted (may write: {MayWrite}).")]
    public static partial void ClientAdmitted(ILogger log, IPEndPoint client, bool mayWrite);

    [LoggerMessage(2102, LogLevel.Debug, "Modbus TCP client {Client} is dropped too: {Reason}.")]
    public static partial void AnotherClientDropped(ILogger log, IPAddress client, string reason);

    [LoggerMessage(2103, LogLevel.Debug, "Modbus TCP client {Client} is gone: {Reason}.")]
    public static partial void ClientLeft(ILogger log, IPEndPoint client, string reason);

    [LoggerMessage(
        2104,
        LogLevel.Debug,
        "Modbus TCP client {Client} gets the exception {Code} for {Function} at unit {Unit}."
    )]
    public static partial void RequestRefused(
        ILogger log,
        IPEndPoint client,
        ExceptionCode code,
        FunctionCode function,
        byte unit
    );
}
