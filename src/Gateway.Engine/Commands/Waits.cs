namespace Gateway.Engine.Commands;

/// <summary>Waits that behave the same in real and in fake time.</summary>
internal static class Waits
{
    /// <summary>
    /// Like Task.WhenAny, but it resumes in the caller's context with no detour through the thread pool, which fake
    /// time would race with.
    /// </summary>
    public static Task Either(Task first, Task second) =>
        first.IsCompleted ? first : Task.WhenAny(InContext(first), InContext(second));

    /// <param name="giveUp">Ends the wait early.</param>
    /// <returns>Whether the task ended in time. It is not cancelled.</returns>
    public static async Task<bool> EndsWithin(
        this Task task,
        TimeSpan timeout,
        TimeProvider time,
        CancellationToken giveUp = default
    )
    {
        if (!task.IsCompleted && timeout > TimeSpan.Zero && !giveUp.IsCancellationRequested)
        {
            var late = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            using var timer = time.CreateTimer(_ => late.TrySetResult(), null, timeout, Timeout.InfiniteTimeSpan);
            using var registration = giveUp.Register(() => late.TrySetResult());
            await Either(task, late.Task);
        }

        return task.IsCompleted;
    }

    private static async Task InContext(Task task) => await task;
}
