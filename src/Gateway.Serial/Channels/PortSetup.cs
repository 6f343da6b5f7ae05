namespace Gateway.Serial;

/// <summary>An ioctl on one port.</summary>
/// <returns>False if the kernel refuses it.</returns>
internal delegate bool PortControl(nuint request, Span<uint> words);

/// <summary>What System.IO.Ports leaves undone on a port. The layouts are those of the kernel's headers.</summary>
internal sealed class PortSetup(PortSettings settings, PortControl control)
{
    // struct termios
    private const int InputFlags = 0;
    private const int ControlFlags = 2;
    private const uint DropOnParityError = 0x04;
    private const uint CheckParity = 0x10;
    private const uint StickParity = 0x4000_0000;

    // struct serial_rs485
    private const int Rs485Flags = 0;
    private const int DelayBefore = 1;
    private const int DelayAfter = 2;
    private const uint Rs485Enabled = 1;
    private const uint RtsOnSend = 2;
    private const uint RtsAfterSend = 4;

    // struct serial_struct
    private const int SerialFlags = 4;
    private const uint LowLatency = 0x2000;

    // The bits of the modem lines.
    private const uint Dtr = 2;
    private const uint Rts = 4;
    private const int RoomInWords = 32;

    /// <summary>
    /// System.IO.Ports sends parity but turns its checking off. FT1.2 rests on it: two flipped bits can cancel in an
    /// 8-bit sum. It also keeps another program's CMSPAR, which turns even and odd parity into space and mark.
    /// </summary>
    public void SetParity()
    {
        Span<uint> termios = stackalloc uint[RoomInWords];
        var wasRead = control(Libc.GetTermios, termios);
        var hasParity = settings.Format.Parity != 'N';
        if (!hasParity && (termios[ControlFlags] & StickParity) == 0)
        {
            return;
        }

        termios[ControlFlags] &= ~StickParity;
        if (hasParity)
        {
            termios[InputFlags] |= CheckParity | DropOnParityError;
        }

        var wasSet = wasRead && control(Libc.SetTermios, termios);
        if (!wasSet)
        {
            throw new PortException($"{settings.Port} cannot be set to check parity: {Libc.ErrorText}.");
        }
    }

    /// <summary>An FTDI adapter then hands bytes over after 1 ms, not 16. Other ports ignore or refuse it.</summary>
    public void ShortenLatency()
    {
        Span<uint> serial = stackalloc uint[RoomInWords];
        var wasRead = control(Libc.GetSerial, serial);
        if (wasRead && (serial[SerialFlags] & LowLatency) == 0)
        {
            serial[SerialFlags] |= LowLatency;
            control(Libc.SetSerial, serial);
        }
    }

    /// <summary>Some converters draw their power from DTR and RTS. Others take their direction from RTS.</summary>
    public void SetModemLines()
    {
        Span<uint> mode = stackalloc uint[RoomInWords];
        control(Libc.GetRs485, mode);
        var kernelOwnsRts = (mode[Rs485Flags] & Rs485Enabled) != 0;
        SetLine(Dtr, "Dtr", settings.Dtr);
        if (settings is { Rs485: true, Rs485Switching.InSoftware: true })
        {
            if (kernelOwnsRts)
            {
                throw new PortException($"The kernel already switches {settings.Port}: turn Rs485Software off.");
            }

            SetSending(false);
        }
        else if (settings.Rs485)
        {
            EnableRs485(mode);
        }
        else if (!kernelOwnsRts)
        {
            SetLine(Rts, "Rts", settings.Rts);
        }
        else if (settings.Rts is not null)
        {
            throw new PortException($"{settings.Port} is in RS-485 mode, where the kernel drives RTS: remove Rts.");
        }
    }

    /// <summary>Turns the transceiver, where the kernel cannot.</summary>
    public void SetSending(bool isSending)
    {
        var isRaised = isSending == (settings.Rs485Switching.RtsOnSend ?? true);
        if (!TrySetLine(Rts, isRaised))
        {
            throw new PortException($"{settings.Port} cannot switch RTS, as Rs485Software needs: {Libc.ErrorText}.");
        }
    }

    // A port without modem lines refuses, which matters only if the site asked for a level.
    private void SetLine(uint line, string key, bool? level)
    {
        var wasSet = TrySetLine(line, isRaised: level ?? true);
        if (!wasSet && level is not null)
        {
            throw new PortException($"{settings.Port} cannot set its modem lines ({Libc.ErrorText}): remove {key}.");
        }
    }

    private bool TrySetLine(uint line, bool isRaised) =>
        control(isRaised ? Libc.RaiseModemLines : Libc.LowerModemLines, [line]);

    /// <param name="mode">As the board has set it. What the site leaves out stays.</param>
    private void EnableRs485(Span<uint> mode)
    {
        var switching = settings.Rs485Switching;
        var boardLowersOnSend = (mode[Rs485Flags] & (RtsOnSend | RtsAfterSend)) == RtsAfterSend;
        var isRaisedOnSend = switching.RtsOnSend ?? !boardLowersOnSend;
        mode[Rs485Flags] &= ~(RtsOnSend | RtsAfterSend);
        mode[Rs485Flags] |= Rs485Enabled | (isRaisedOnSend ? RtsOnSend : RtsAfterSend);
        mode[DelayBefore] = (uint?)switching.DelayBefore?.TotalMilliseconds ?? mode[DelayBefore];
        mode[DelayAfter] = (uint?)switching.DelayAfter?.TotalMilliseconds ?? mode[DelayAfter];
        var wanted = mode.ToArray();
        if (!control(Libc.SetRs485, mode))
        {
            throw new PortException(
                $"{settings.Port} has no kernel RS-485 mode ({Libc.ErrorText}). USB adapters switch direction by "
                    + "themselves: turn Rs485 off. If RTS switches the transceiver, set Rs485Software."
            );
        }

        // The kernel drops what the port's driver cannot do, and returns the rest.
        var hasPolarity = switching.RtsOnSend is null || ((mode[Rs485Flags] ^ wanted[Rs485Flags]) & RtsOnSend) == 0;
        var hasDelayBefore = switching.DelayBefore is null || mode[DelayBefore] == wanted[DelayBefore];
        var hasDelayAfter = switching.DelayAfter is null || mode[DelayAfter] == wanted[DelayAfter];
        if (!hasPolarity || !hasDelayBefore || !hasDelayAfter)
        {
            throw new PortException(
                $"The kernel's driver for {settings.Port} does not take this Rs485RtsOnSend, Rs485BeforeMs or "
                    + "Rs485AfterMs. Remove it."
            );
        }
    }
}
