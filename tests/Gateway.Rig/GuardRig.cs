using System.Collections.Concurrent;
using System.Text;
using Gateway.Engine.Audit;
using Gateway.Engine.Commands;
using Gateway.Engine.Threading;
using Gateway.Testing;

namespace Gateway.Rig;

/// <summary>
/// The real guard and audit over a started <see cref="PlantRig"/>, in its fake time.
/// Any thread may submit; a command moves on only while the test runs this rig.
/// </summary>
public sealed class GuardRig : ICommandGuard, IResultOutbox, IDisposable
{
    private Pump _pump = new();
    private Guard _guard;
    private IThreads? _auditThreads;
    private int _ids;

    public GuardRig(PlantRig plant)
    {
        Plant = plant;
        Directory.CreateDirectory(plant.Site.DataDirectory);
        _guard = NewGuard();
    }

    public PlantRig Plant { get; }

    public Guard Guard => _guard;

    /// <summary>The results that went to MQTT.</summary>
    public ConcurrentQueue<CommandResult> Published { get; } = new();

    /// <summary>Results never reach the outbox, as if the process died just before.</summary>
    public bool OutboxHangs { get; set; }

    public IReadOnlyList<AuditRecord> Audit => [.. AuditReader.Read(Plant.Site.DataDirectory, new AuditFilter())];

    public static CommandSource Source(SourceKind kind = SourceKind.Mqtt, string peer = "") =>
        new(kind, peer, () => true);

    /// <summary>A command from MQTT with a new id.</summary>
    /// <param name="tag">A tag of the first device, or "device/tag".</param>
    /// <param name="value">As JSON.</param>
    public Command Make(string tag, string value) =>
        CommandJson.Parse(
            Encoding.UTF8.GetBytes($$"""{"id":"c-{{++_ids}}","tag":"{{tag.Split('/')[^1]}}","value":{{value}}}"""),
            Source(),
            tag.Split('/') is [var device, _] ? device : Plant.Device.Name
        );

    public Task<CommandResult> SubmitAsync(Command command) => _pump.Run(() => _guard.SubmitAsync(command));

    /// <summary>Runs a caller of the guard, so that it too goes on only while the test runs this rig.</summary>
    public void InContext(Action caller) =>
        _pump.Run(() =>
        {
            caller();
            return true;
        });

    public CommandResult Send(Command command) => Run(SubmitAsync(command));

    public CommandResult Send(string tag, string value) => Send(Make(tag, value));

    /// <summary>Lets the guard do all that it can without the lines or time.</summary>
    public void Settle() => _pump.Drain();

    public bool HasLogged(string text) => Plant.Log.ToString().Contains(text, StringComparison.Ordinal);

    /// <summary>Waits for the audit's real thread, while the lines and fake time stand still.</summary>
    public Task SettleUntilLogged(string text) =>
        Wait.Until(
            () =>
            {
                Settle();
                return HasLogged(text);
            },
            text
        );

    public GuardRig RunUntil(Func<bool> condition)
    {
        Plant.RunUntil(() =>
        {
            Settle();
            return condition();
        });
        return this;
    }

    public GuardRig RunFor(double seconds)
    {
        var start = Plant.Time.GetTimestamp();
        return RunUntil(() => Plant.Time.GetElapsedTime(start).TotalSeconds >= seconds);
    }

    public T Run<T>(Task<T> task)
    {
        RunUntil(() => task.IsCompleted);
        return task.GetAwaiter().GetResult();
    }

    /// <summary>Stops as on SIGTERM.</summary>
    public void Stop()
    {
        var stopped = _pump.Run(() => _guard.DisposeAsync().AsTask());
        RunUntil(() => stopped.IsCompleted);
    }

    /// <summary>
    /// Starts plant and guard anew. Unless it was stopped, the old guard never runs again, as after a kill.
    /// </summary>
    public GuardRig Restart()
    {
        _guard.Store.Dispose();
        _pump = new Pump();
        Plant.Start();
        _guard = NewGuard();
        return this;
    }

    /// <summary>
    /// Gives the audit a real thread, which a <see cref="HungDisk"/> can hold while fake time goes on.
    /// </summary>
    public GuardRig RestartWithAuditThread()
    {
        _auditThreads = SystemThreads.Instance;
        return Restart();
    }

    /// <summary>Runs a statement on the guard's own connection, such as a PRAGMA that makes the disk fail.</summary>
    public bool Sql(string statement) => _guard.Store.Database.TryRead(sql => sql.Run(statement));

    public Task<bool> PublishResultAsync(string device, CommandResult result)
    {
        if (OutboxHangs)
        {
            return new TaskCompletionSource<bool>().Task;
        }

        Published.Enqueue(result);
        return Task.FromResult(true);
    }

    public void Dispose()
    {
        _guard.Store.Dispose();
        Plant.Dispose();
    }

    private Guard NewGuard() => _pump.Run(() => new Guard(Plant.Plant, this, Plant.Log, _auditThreads));

    // The guard's continuations wait here instead of running on the thread pool.
    private sealed class Pump : SynchronizationContext
    {
        private readonly ConcurrentQueue<Action> _posted = new();

        public override void Post(SendOrPostCallback d, object? state) => _posted.Enqueue(() => d(state));

        public void Drain() =>
            Run(() =>
            {
                while (_posted.TryDequeue(out var work))
                {
                    work();
                }

                return true;
            });

        public T Run<T>(Func<T> work)
        {
            var outer = Current;
            SetSynchronizationContext(this);
            try
            {
                return work();
            }
            finally
            {
                SetSynchronizationContext(outer);
            }
        }
    }
}
