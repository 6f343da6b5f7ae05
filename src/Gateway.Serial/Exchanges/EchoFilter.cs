namespace Gateway.Serial;

/// <summary>Tells an adapter's echo of the request from the reply, and learns whether the adapter echoes.</summary>
internal sealed class EchoFilter(bool? setting)
{
    // One lost echo must not make the next echoed write count as success.
    private const int RepliesToUnlearn = 3;

    private bool? _learned;
    private int _repliesWithoutEcho;

    public bool? Echoes => setting ?? _learned;

    public void Learn(bool? echoes)
    {
        _learned = echoes;
        _repliesWithoutEcho = 0;
    }

    /// <summary>
    /// Scans what follows the echo. The frame's offset counts from the start of <paramref name="received"/>.
    /// </summary>
    /// <param name="final">No more bytes will come.</param>
    /// <param name="echoEnd">Where the echo ends, or 0 without one.</param>
    public Scan Scan(
        ReadOnlySpan<byte> request,
        ReadOnlySpan<byte> received,
        IReplyScanner scanner,
        bool final,
        out int echoEnd
    )
    {
        echoEnd = 0;
        if (setting == false)
        {
            return scanner.Scan(received);
        }

        var at = received.IndexOf(request);
        var whole = scanner.Scan(received);
        if (at < 0)
        {
            // The first bytes of an echo can make a sound reply by chance.
            var mayBeEcho =
                whole.Status == ScanStatus.Frame && Echoes != false && request.StartsWith(received[whole.Offset..]);

            // If nothing follows and no echo has ever been seen, it was the reply after all.
            var isReplyAfterAll = final && Echoes is null;
            return mayBeEcho && !isReplyAfterAll ? Serial.Scan.NeedMore : whole;
        }

        var end = at + request.Length;
        if (whole.Status == ScanStatus.Frame)
        {
            var insideReply = whole.Offset < at && whole.Offset + whole.Length >= end;
            var isReply = Echoes == false && whole.Offset == at && whole.Length == request.Length;
            if (insideReply || isReply)
            {
                return whole;
            }
        }

        echoEnd = end;
        var rest = scanner.Scan(received[end..]);
        return rest with { Offset = rest.Offset + end };
    }

    public void LearnFrom(ReadOnlySpan<byte> request, IReplyScanner scanner, Scan scan, int echoEnd)
    {
        if (echoEnd > 0)
        {
            // A lone copy of a request that is also its own reply proves nothing.
            if (scan.Status == ScanStatus.Frame || scanner.Scan(request).Status != ScanStatus.Frame)
            {
                Learn(true);
            }
        }
        else if (scan.Status == ScanStatus.Frame)
        {
            // Many bytes before the reply could be a damaged echo.
            var mayFollowDamagedEcho = scan.Offset >= request.Length / 2;
            if (!mayFollowDamagedEcho)
            {
                NoteReplyWithoutEcho();
            }
        }
    }

    private void NoteReplyWithoutEcho()
    {
        _repliesWithoutEcho++;
        if (_learned != true || _repliesWithoutEcho >= RepliesToUnlearn)
        {
            Learn(false);
        }
    }
}
