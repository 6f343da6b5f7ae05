using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Gateway.Serial;

/// <summary>Reads and writes a non-blocking descriptor, sleeping in the kernel in between.</summary>
internal sealed class DescriptorChannel(string name, SafeHandle handle, Action close) : IByteChannel
{
    private static readonly TimeSpan WriteLimit = TimeSpan.FromSeconds(5);

    [ThreadStatic]
    private static bool _timersSharpened;

    private readonly TimerLead _lead = new();
    private int _closed;

    /// <summary>Null unless the descriptor is a socket.</summary>
    public SocketWatch? Watch { get; init; }

    /// <summary>Whether a terminal still has bytes to send, or a socket has bytes that are not acknowledged.</summary>
    public bool HasUnsent
    {
        get
        {
            if (handle.IsClosed)
            {
                return false;
            }

            Span<uint> count = [0];
            var isKnown = Libc.Control(handle, Libc.GetUnsentCount, count) >= 0;
            return isKnown && count[0] > 0;
        }
    }

    public int Read(Span<byte> buffer, TimeSpan timeout)
    {
        if (!_timersSharpened)
        {
            _timersSharpened = true;
            Libc.SharpenThreadTimers();
        }

        try
        {
            var started = Stopwatch.GetTimestamp();
            while (WaitToRead(started, timeout))
            {
                var count = (int)Libc.Read(handle, buffer, buffer.Length);
                if (count > 0)
                {
                    return count;
                }

                // An unplugged adapter and a closed connection are both ready to read, with nothing to give.
                ThrowUnlessTransient(count);
            }

            return 0;
        }
        catch (ObjectDisposedException error)
        {
            throw new PortException($"{name} is closed.", error);
        }
    }

    public void NotifyWhenReadable(Action notify) => Watch?.NotifyWhenReadable(notify);

    public void Gather(TimeSpan duration) => Libc.Sleep(duration);

    public void Write(ReadOnlySpan<byte> bytes) => Write(bytes, whenFull: null);

    public void Write(ReadOnlySpan<byte> bytes, Action? whenFull)
    {
        try
        {
            var started = Stopwatch.GetTimestamp();
            while (!bytes.IsEmpty)
            {
                var count = (int)Libc.Write(handle, bytes, bytes.Length);
                if (count > 0)
                {
                    bytes = bytes[count..];
                    continue;
                }

                ThrowUnlessTransient(count);
                whenFull?.Invoke();
                if (!WaitFor(Libc.PollOut, started, WriteLimit))
                {
                    throw new PortException($"{name} has taken no bytes for {WriteLimit.TotalSeconds} s.");
                }
            }
        }
        catch (ObjectDisposedException error)
        {
            throw new PortException($"{name} is closed.", error);
        }
    }

    /// <summary>For a terminal, whose output a stuck adapter can hold for any length of time.</summary>
    public void DiscardUnsent()
    {
        if (HasUnsent)
        {
            Libc.Control(handle, Libc.Flush, Libc.OutputQueue);
        }
    }

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _closed, 1) == 0)
        {
            close();
        }
    }

    /// <summary>Sets the timer a little early. See <see cref="TimerLead"/>.</summary>
    private bool WaitToRead(long started, TimeSpan timeout)
    {
        if (timeout <= _lead.Value)
        {
            return WaitFor(Libc.PollIn, started, timeout);
        }

        if (WaitFor(Libc.PollIn, started, timeout - _lead.Value))
        {
            return true;
        }

        var isEarly = Stopwatch.GetElapsedTime(started) < timeout;
        _lead.Learn(isEarly);
        if (!isEarly)
        {
            return false;
        }

        // Only microseconds are left, and a second sleep would take longer and cost more.
        while (Stopwatch.GetElapsedTime(started) < timeout)
        {
            Thread.SpinWait(1);
        }

        return WaitFor(Libc.PollIn, started, timeout);
    }

    private bool WaitFor(short events, long started, TimeSpan timeout)
    {
        while (true)
        {
            var ready = Libc.Poll(handle, events, timeout - Stopwatch.GetElapsedTime(started));
            if (ready >= 0)
            {
                return ready > 0;
            }

            ThrowUnlessTransient(ready);
        }
    }

    private void ThrowUnlessTransient(int returned)
    {
        if (returned == 0)
        {
            throw new PortException($"{name} has gone: it was unplugged, or closed by the other end.");
        }

        if (Libc.Error is not (Libc.TryAgain or Libc.Interrupted))
        {
            throw new PortException($"{name} has gone: {Libc.ErrorText}.");
        }
    }
}
