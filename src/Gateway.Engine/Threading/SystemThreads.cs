namespace Gateway.Engine.Threading;

/// <summary>The operating system's threads.</summary>
internal sealed class SystemThreads : IThreads
{
    private const int StackBytes = 1024 * 1024;

    public static SystemThreads Instance { get; } = new();

    public void Start(string name, Action body)
    {
        var thread = new Thread(body.Invoke, StackBytes) { Name = name, IsBackground = true };
        thread.Start();
    }

    public ISignal NewSignal() => new FutexSignal();
}
