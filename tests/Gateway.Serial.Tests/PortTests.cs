using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Gateway.Testing;

namespace Gateway.Serial.Tests;

public sealed class PortTests
{
    private static readonly byte[] EveryByte = [.. Enumerable.Range(0, 256).Select(value => (byte)value)];

    [Theory]
    [InlineData(9600, "8N1")]
    [InlineData(1200, "7E1")]
    [InlineData(115200, "8E1")]
    [InlineData(14400, "8O2")]
    public void Every_byte_crosses_a_pseudo_terminal_unchanged_at_each_opening(int baud, string format)
    {
        Assert.True(SerialFormat.TryParse(format, out var parsed));
        using var near = new PseudoTerminal();
        for (var opening = 0; opening < 2; opening++)
        {
            using var far = Ports.Open(new PortSettings(near.Path, baud, parsed));
            far.Write(EveryByte);
            near.Write(EveryByte);

            Assert.Equal(EveryByte, Take(near, 256));
            Assert.Equal(EveryByte, Take(far, 256));
            Assert.Equal(0, near.Read(new byte[1], TimeSpan.FromMicroseconds(300)));
            Assert.Equal(baud, near.Baud);
        }
    }

    [Fact]
    public async Task Another_programs_mark_and_space_parity_is_turned_off()
    {
        using var near = new PseudoTerminal();
        await ChildProcess.Run("stty", "-F", near.Path, "cmspar");
        Assert.Contains(" cmspar", (await ChildProcess.Run("stty", "-F", near.Path, "-a")).Output);

        using var far = Ports.Open(new PortSettings(near.Path, 9600, SerialFormat.EightEvenOne));

        Assert.Contains("-cmspar", (await ChildProcess.Run("stty", "-F", near.Path, "-a")).Output);
    }

    [Theory]
    [InlineData("8E1", "inpck ignpar")]
    [InlineData("8N1", "")]
    public async Task Characters_with_the_wrong_parity_are_dropped(string format, string flags)
    {
        Assert.True(SerialFormat.TryParse(format, out var parsed));
        using var near = new PseudoTerminal();
        using var far = Ports.Open(new PortSettings(near.Path, 9600, parsed));

        var shown = (await ChildProcess.Run("stty", "-a", "-F", near.Path)).Output.Split(' ', '\n');

        Assert.Contains("-icanon", shown);
        Assert.Equal(flags, string.Join(' ', shown.Where(flag => flag is "inpck" or "ignpar").OrderDescending()));
    }

    [Fact]
    public void A_wait_never_ends_early_although_its_timer_is_set_ahead()
    {
        using var near = new PseudoTerminal();
        var timeout = TimeSpan.FromMicroseconds(300);
        for (var waits = 0; waits < 500; waits++)
        {
            var started = Stopwatch.GetTimestamp();
            Assert.Equal(0, near.Read(new byte[1], timeout));
            Assert.InRange(Stopwatch.GetElapsedTime(started), timeout, TimeSpan.MaxValue);
        }
    }

    [Fact]
    public void A_second_opener_is_refused_and_changes_nothing()
    {
        using var folder = new TempFolder();
        using var near = new PseudoTerminal();
        File.CreateSymbolicLink(folder.Combine("link"), near.Path);
        using var first = Open(folder.Combine("link"));

        Assert.Contains("is in use", Assert.Throws<PortException>(() => Open(near.Path, 19200)).Message);
        Assert.Equal(9600, near.Baud);
    }

    [Fact]
    [Trait("FieldFault", "the adapter is absent or unplugged")]
    public void An_unplugged_port_is_noticed()
    {
        var near = new PseudoTerminal();
        using var far = Open(near.Path);
        near.Dispose();

        Assert.Contains("has gone", Assert.Throws<PortException>(() => far.Read(new byte[1], Wait.Limit)).Message);
        Assert.Throws<PortException>(() => far.Write([1]));
    }

    [Fact]
    public void A_pseudo_terminal_that_nobody_reads_does_not_hold_up_its_writer()
    {
        using var near = new PseudoTerminal();
        for (var i = 0; i < 1000; i++)
        {
            near.Write(EveryByte);
        }

        using var far = Open(near.Path);
        far.Write([7]);
        Assert.Equal([7], Take(near, 1));
    }

    [Fact]
    public void What_cannot_be_opened_says_why()
    {
        using var folder = new TempFolder();
        static string Why(string port) => Assert.Throws<PortException>(() => Open(port)).Message;

        Assert.Contains("does not exist", Why(folder.Combine("ttyUSB0")));
        Assert.Contains("is not a serial port", Why(folder.Write("file", "text")));
        Assert.Contains("tcp://host:port", Why("tcp://127.0.0.1"));
        Assert.Contains("refused", Why($"tcp://127.0.0.1:{Loopback.FreePort()}"));
    }

    [Fact]
    public void A_serial_server_carries_bytes_until_it_closes()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        using var port = Open($"tcp://{listener.LocalEndpoint}");
        using (var server = new NetworkStream(listener.AcceptSocket(), ownsSocket: true))
        {
            port.Write(EveryByte);
            var received = new byte[256];
            server.ReadExactly(received);
            server.Write(received);
            Assert.Equal(EveryByte, Take(port, 256));
        }

        Assert.Throws<PortException>(() => port.Read(new byte[1], Wait.Limit));
    }

    private static IByteChannel Open(string port, int baud = 9600) =>
        Ports.Open(new PortSettings(port, baud, SerialFormat.EightNoneOne));

    private static byte[] Take(IByteChannel channel, int count)
    {
        var bytes = new byte[count];
        var taken = 0;
        while (taken < count)
        {
            var read = channel.Read(bytes.AsSpan(taken), Wait.Limit);
            if (read == 0)
            {
                break;
            }

            taken += read;
        }

        return bytes[..taken];
    }
}
