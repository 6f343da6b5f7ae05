using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Gateway.Serial;

/// <summary>
/// Every system call. The constants and layouts are the kernel's generic ones, which x64 and arm64 share.
/// </summary>
internal static unsafe partial class Libc
{
    // Values of errno.
    public const int NotPermitted = 1;
    public const int NoSuchFile = 2;
    public const int Interrupted = 4;
    public const int TryAgain = 11;
    public const int AccessDenied = 13;
    public const int Busy = 16;

    // Events of poll.
    public const short PollIn = 1;
    public const short PollOut = 4;
    public const short PollHangUp = 0x10;
    public const short PollPeerShutDown = 0x2000;

    // Operations of flock: LOCK_EX with LOCK_NB, and LOCK_UN.
    public const int LockWithoutWaiting = 2 | 4;
    public const int Unlock = 8;

    // The queues that the Flush request can empty.
    public const int OutputQueue = 1;
    public const int BothQueues = 2;

    // Requests of ioctl.
    public const nuint GetTermios = 0x5401;
    public const nuint SetTermios = 0x5402;
    public const nuint GetTermios2 = 0x802C542A;
    public const nuint Flush = 0x540B;
    public const nuint GetUnsentCount = 0x5411;
    public const nuint Exclusive = 0x540C;
    public const nuint NotExclusive = 0x540D;
    public const nuint RaiseModemLines = 0x5416;
    public const nuint LowerModemLines = 0x5417;
    public const nuint GetSerial = 0x541E;
    public const nuint SetSerial = 0x541F;
    public const nuint SendBreakOrDrain = 0x5409;
    public const nuint GetRs485 = 0x542E;
    public const nuint SetRs485 = 0x542F;
    public const nuint GetPtyNumber = 0x80045430;
    public const nuint SetPtyLock = 0x40045431;

    // Flags of open.
    private const int ReadWrite = 2;
    private const int NoControllingTerminal = 0x100;
    private const int NonBlocking = 0x800;
    private const int CloseOnExec = 0x80000;

    // An option of prctl.
    private const int SetTimerSlack = 29;

    // Operations of futex, for one that no other process shares.
    private const int FutexWait = 128;
    private const int FutexWake = 129;

    // The C library has no function for futex. Its number is the one constant here in which x64 differs.
    private static readonly nint FutexCall = RuntimeInformation.ProcessArchitecture == Architecture.X64 ? 202 : 98;

    public static int Error => Marshal.GetLastPInvokeError();

    public static string ErrorText => Marshal.GetLastPInvokeErrorMessage();

    /// <returns>Null on failure, with the cause in <see cref="Error"/>.</returns>
    public static SafeFileHandle? OpenTerminal(string path)
    {
        var descriptor = Open(path, ReadWrite | NoControllingTerminal | NonBlocking | CloseOnExec);
        return descriptor < 0 ? null : new SafeFileHandle(descriptor, ownsHandle: true);
    }

    /// <returns>1 when ready or hung up, 0 after the timeout, -1 on failure.</returns>
    public static int Poll(SafeHandle handle, short events, TimeSpan timeout)
    {
        var held = false;
        try
        {
            handle.DangerousAddRef(ref held);
            var request = new PollRequest((int)handle.DangerousGetHandle(), events, 0);
            var limit = TimeSpec.Of(timeout);
            return Poll(&request, 1, &limit, null);
        }
        finally
        {
            if (held)
            {
                handle.DangerousRelease();
            }
        }
    }

    /// <summary>Finer than the runtime's milliseconds. A signal ends it early.</summary>
    public static void Sleep(TimeSpan duration)
    {
        var limit = TimeSpec.Of(duration);
        _ = Poll(null, 0, &limit, null);
    }

    /// <summary>It may return early, as when a signal arrives.</summary>
    /// <param name="timeout">Null for none.</param>
    public static void SleepOnFutex(ref int futex, int whileEqualTo, TimeSpan? timeout)
    {
        var limit = TimeSpec.Of(timeout.GetValueOrDefault());
        _ = SystemCall(FutexCall, ref futex, FutexWait, whileEqualTo, timeout is null ? null : &limit);
    }

    /// <summary>Wakes one thread that sleeps on it.</summary>
    public static void WakeFutex(ref int futex) => _ = SystemCall(FutexCall, ref futex, FutexWake, 1, null);

    /// <summary>
    /// By default the kernel lets this thread's waits run 50 µs over, which is 1% of a poll at 115200 baud.
    /// </summary>
    public static void SharpenThreadTimers() => _ = ProcessControl(SetTimerSlack, 1, 0, 0, 0);

    [LibraryImport("libc", EntryPoint = "read", SetLastError = true)]
    public static partial nint Read(SafeHandle handle, Span<byte> buffer, nint count);

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(SafeHandle handle, ReadOnlySpan<byte> bytes, nint count);

    [LibraryImport("libc", EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Control(SafeHandle handle, nuint request, Span<uint> words);

    [LibraryImport("libc", EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Control(SafeHandle handle, nuint request, nint argument = 0);

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    public static partial int Lock(SafeHandle handle, int operation);

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "ppoll", SetLastError = true)]
    private static partial int Poll(PollRequest* requests, nuint count, TimeSpec* timeout, void* signals);

    [LibraryImport("libc", EntryPoint = "prctl")]
    private static partial int ProcessControl(int option, nuint first, nuint second, nuint third, nuint fourth);

    [LibraryImport("libc", EntryPoint = "syscall")]
    private static partial nint SystemCall(nint number, ref int futex, nint operation, nint value, TimeSpec* timeout);

    private readonly record struct PollRequest(int Descriptor, short Events, short Returned);

    private readonly record struct TimeSpec(long Seconds, long Nanoseconds)
    {
        public static TimeSpec Of(TimeSpan duration)
        {
            var (seconds, ticks) = Math.DivRem(Math.Max(0, duration.Ticks), TimeSpan.TicksPerSecond);
            return new TimeSpec(seconds, ticks * TimeSpan.NanosecondsPerTick);
        }
    }
}
