using System.CommandLine;
using System.CommandLine.Invocation;
using System.Text;
using Gateway.Cli;

Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
var root = CommandTree.Create();
var parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
if (parsed.Action is ParseErrorAction && args.Length > 0)
{
    foreach (var error in parsed.Errors)
    {
        Console.Error.WriteLine(error.Message);
    }

    var command = parsed.CommandResult.Command;
    var name = command == root ? "gateway" : $"gateway {command.Name}";
    Console.Error.WriteLine($"See \"{name} --help\".");
    return ExitCode.BadUsage;
}

try
{
    // Ctrl+C and SIGTERM cancel the command's token; it then has this long to finish.
    var status = await parsed.InvokeAsync(
        new InvocationConfiguration
        {
            EnableDefaultExceptionHandler = false,
            ProcessTerminationTimeout = TimeSpan.FromMinutes(1),
        }
    );
    return parsed.Action is ParseErrorAction ? ExitCode.BadUsage : status;
}
catch (Exception error) when (error is UsageException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine(error.Message);
    return error is UsageException ? ExitCode.BadUsage : ExitCode.Failure;
}
catch (OperationCanceledException)
{
    return ExitCode.Failure;
}
