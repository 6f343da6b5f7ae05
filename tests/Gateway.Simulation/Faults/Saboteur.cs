namespace Gateway.Simulation;

/// <summary>
/// The faults that strike a machine, the process or the disk, at any moment and on top of each other.
/// </summary>
internal sealed class Saboteur(World world)
{
    private static readonly Kind[] Kinds =
    [
        new("dead device", Weight: 6, (self, name) => self.KillDevice(name)),
        new("one-way loss", Weight: 6, (self, name) => self.LoseReplies(name)),
        new("busy device", Weight: 4, (self, name) => self.MakeBusy(name)),
        new("silent on a function or address", Weight: 6, (self, name) => self.MakeReticent(name)),
        new("slow to apply a value", Weight: 2, (self, name) => self.SlowDrives(name)),
        new("misses a first request", Weight: 2, (self, name) => self.MakeDrowsy(name)),
        new("control word changed locally", Weight: 4, (self, name) => self.WorkPanel(name)),
        new("swapped for another model", Weight: 3, (self, name) => self.Swap(name)),
        new("packets held up", Weight: 4, (self, name) => self.HoldPackets(name)),
        new("station restart", Weight: 3, (self, name) => self.RestartStation(name)),
        new("IEC 104 connection dropped", Weight: 4, (self, name) => self.FindIec104Site()?.Drop(name)),
        new("IEC 104 stream garbled", Weight: 2, (self, name) => self.FindIec104Site()?.Garble(name)),
        new("deep queue of events", Weight: 2, (self, name) => self.QueueEvents(name)),
        new("deep queue of cyclic data", Weight: 2, (self, name) => self.QueueCyclicData(name)),
        new("dead application", Weight: 2, (self, name) => self.KillApplication(name)),
        new("kill and restart", Weight: 2, (self, name) => self.KillProcess(name)),
        new("paused process", Weight: 2, (self, name) => self.Pause(name)),
        new("reload", Weight: 6, (self, name) => self.Reload(name)),
        new("reload that changes a target", Weight: 3, (self, name) => self.Retarget(name)),
        new("clock step", Weight: 3, (self, name) => self.StepClock(name)),
        new("absent consumer", Weight: 3, (self, name) => self.RemoveConsumer(name)),
        new("closed SCADA connection", Weight: 3, (self, name) => self.LoseScada(name, isSilent: false)),
        new("cut SCADA connection", Weight: 3, (self, name) => self.LoseScada(name, isSilent: true)),
        new("slow disk", Weight: 3, (self, name) => self.SlowDisk(name)),
        new("hung disk", Weight: 3, (self, name) => self.HangDisk(name)),
        new("full disk", Weight: 3, (self, name) => self.FillDisk(name)),
    ];

    private static readonly double[] FrameFaultRates = [0, 0, 0, 0.03, 0.15, 0.3];

    public static IEnumerable<string> Names => Kinds.Select(kind => kind.Name);

    private Random Random => world.Random;

    private GatewayHost Host => world.Host;

    public void Start()
    {
        Kind[] deck =
        [
            .. Kinds.Where(kind => world.Allows(kind.Name)).SelectMany(kind => Enumerable.Repeat(kind, kind.Weight)),
        ];
        world.WhileBusy(() => Random.Seconds(0, 5), () => Strike(Random.Pick(deck)));
        foreach (var line in world.Lines)
        {
            // A crowded line has ten times the requests.
            var scale = line.Plan.IsCrowded ? 0.2 : 1;
            world.WhileBusy(() => Random.Seconds(2, 20), () => line.Faults.Rate = scale * Random.Pick(FrameFaultRates));
        }
    }

    private void Strike(Kind kind) => kind.Strike(this, kind.Name);

    private Trouble Begin(string name, string subject, Effect effect, double longestSeconds) =>
        world.Begin(name, subject, effect, Random.Seconds(0.05, longestSeconds));

    private Iec104Site? FindIec104Site() => world.Lines.FirstOrDefault(line => line.Plan.IsIec104)?.Iec104Site;

    private void LoseScada(string name, bool isSilent)
    {
        var loss = Begin(name, Entry.Everything, Effect.None, longestSeconds: Random.Pick([1, 20]));
        world.Scada.LoseConnection(loss, isSilent);
    }

    private void KillDevice(string name)
    {
        var machine = world.Pick<Machine>();
        var site = world.LineOf(machine).Iec104Site;
        if (site is not null)
        {
            const Effect Silences = Effect.HoldsPackets | Effect.Deafens | Effect.SpoilsReply;
            var trouble = Begin(name, machine.Plan.Line, Silences, longestSeconds: 30);
            site.HoldRequests(trouble);
            site.HoldReplies(trouble);
            world.Operator.SoonStop(machine);
            return;
        }

        machine.Death = Begin(name, machine.Name, Effect.Deafens | Effect.SpoilsReply, longestSeconds: 15);
        world.Operator.SoonStop(machine);
    }

    private void LoseReplies(string name)
    {
        var machine = world.Pick<Machine>();
        var site = world.LineOf(machine).Iec104Site;
        var subject = site is null ? machine.Name : machine.Plan.Line;
        machine.OneWayLoss = Begin(name, subject, Effect.SpoilsReply, longestSeconds: 20);
        site?.HoldReplies(machine.OneWayLoss);
        world.Operator.SoonStop(machine);
    }

    private void MakeBusy(string name)
    {
        var drive = world.Pick<Drive>();
        drive.Busyness = Begin(name, drive.Name, Effect.Deafens | Effect.SpoilsReply, longestSeconds: 2);
    }

    private void MakeReticent(string name)
    {
        var machine = world.Pick<Machine>();
        machine.Reticence = Begin(name, machine.Name, Effect.SpoilsReply, longestSeconds: 15);
        (machine as Drive)?.Ignores = Random.Pick(Enum.GetValues<Drive.Ignoring>());
    }

    /// <summary>The drives also get a run of setpoints, so that one of them is always waiting.</summary>
    private void SlowDrives(string name)
    {
        const int MostDrives = 8;
        var line = world.LineOf(world.Pick<Drive>());
        var trouble = Begin(name, line.Plan.Name, Effect.DelaysValues, longestSeconds: 15);
        trouble.Delay = Random.Milliseconds(50, 400);
        foreach (var drive in line.Machines.OfType<Drive>().Take(MostDrives))
        {
            drive.Slowness = trouble;
            world.Operator.Ramp(drive, trouble.Until, floods: Random.Chance(0.2));
        }
    }

    private void MakeDrowsy(string name)
    {
        var drive = world.Pick<Drive>();
        drive.Drowsiness = Begin(name, drive.Name, Effect.Deafens | Effect.SpoilsReply, longestSeconds: 15);
    }

    /// <summary>The panel and the operator change the control word by turns, while the permit comes or goes.</summary>
    private void WorkPanel(string name)
    {
        var drive = world.Pick<Drive>();
        drive.LocalControl = Begin(name, drive.Name, Effect.None, longestSeconds: 15);
        drive.TogglePermit();
        for (var delay = TimeSpan.Zero; world.Now + delay < drive.LocalControl.Until; delay += Random.Seconds(0.2, 1.5))
        {
            world.Kernel.After(delay, () => drive.Change(Tags.Control, Random.Next(ushort.MaxValue + 1)));
            world.Kernel.After(delay + Random.Seconds(0, 1), () => world.Operator.SetBits(drive));
        }
    }

    /// <summary>Switches a drive off, and puts another model in its place if the gateway has missed it.</summary>
    private void Swap(string name)
    {
        var drives = world.Lines.SelectMany(line => line.Machines).OfType<Drive>();
        var candidates = drives.Where(drive => drive.Plan.Model.HasIdentity).ToList();
        if (candidates.Count == 0)
        {
            return;
        }

        var drive = Random.Pick(candidates);
        var outage = Random.Seconds(3, 6);
        var death = world.Begin("switched off", drive.Name, Effect.Deafens | Effect.SpoilsReply, outage);
        drive.Death = death;
        world.Kernel.After(outage - TimeSpan.FromTicks(1), () =>
        {
            // A device that is exchanged without going offline is not checked again.
            var wasWatched = drive.Death == death && !world.History.Has(drive.Name, Effect.Halts, death.At, world.Now);
            if (wasWatched && Host.Running?.Plant.FindDevice(drive.Name)?.Status.IsOnline == false)
            {
                drive.Swap?.EndBy(world.Now);
                drive.Swap = Begin(name, drive.Name, Effect.Replaces, longestSeconds: 20);
                world.Operator.Ramp(drive, drive.Swap.Until);
                world.Operator.SoonStop(drive);
            }
        });
    }

    /// <summary>A command is sent into the hold-up, and a stop follows it.</summary>
    private void HoldPackets(string name)
    {
        var lines = world.Lines.Where(line => line.Plan.IsRemote && !(line.HoldUp?.Until >= world.Now)).ToList();
        if (lines.Count == 0)
        {
            return;
        }

        var line = Random.Pick(lines);
        line.HoldUp = Begin(
            name,
            line.Plan.Name,
            Effect.HoldsPackets | Effect.Deafens | Effect.SpoilsReply,
            longestSeconds: Random.Pick([1, 4, 12])
        );
        line.Iec104Site?.HoldRequests(line.HoldUp);
        var machine = Random.Pick(line.Machines);
        world.Operator.Set(machine);
        world.Operator.SoonStop(machine);
    }

    private void RestartStation(string name)
    {
        var station = world.Pick<Station>();
        var site = world.LineOf(station).Iec104Site;
        if (site is not null)
        {
            site.Restart(name);
            return;
        }

        var deafness = world.Begin(name, station.Name, Effect.Deafens | Effect.SpoilsReply, Trouble.Open);
        deafness.HasStruck = true;
        station.Restart(deafness);
    }

    private void QueueEvents(string name)
    {
        var station = world.Pick<Station>();
        world.Begin(name, station.Name, Effect.None, TimeSpan.Zero).HasStruck = true;
        for (var left = Random.Next(50, 400); left > 0; left--)
        {
            station.Change(Tags.Level, world.NextValue());
        }

        TemptInterlocks(station, world.Now + TimeSpan.FromSeconds(10));
    }

    private void QueueCyclicData(string name)
    {
        var station = world.Pick<Station>();
        var trouble = Begin(name, station.Name, Effect.None, longestSeconds: 20);
        trouble.HasStruck = true;
        var period = Random.Milliseconds(100, 400);
        for (var delay = TimeSpan.Zero; world.Now + delay < trouble.Until; delay += period)
        {
            world.Kernel.After(delay, () => station.Change(Tags.Flow, world.NextValue()));
        }
    }

    private void KillApplication(string name)
    {
        var station = world.Pick<Station>();
        station.DeadApplication = Begin(name, station.Name, Effect.Deafens | Effect.HidesQueue, longestSeconds: 30);
        TemptInterlocks(station, station.DeadApplication.Until);
    }

    /// <summary>
    /// Changes a machine's permit while that is hard to see, and commands the machines that depend on it.
    /// </summary>
    private void TemptInterlocks(Machine input, TimeSpan until)
    {
        const int MostDependants = 2;
        input.TogglePermit();
        var machines = world.Lines.SelectMany(line => line.Machines);
        foreach (
            var dependant in machines.Where(machine => machine.Plan.InterlockedBy == input.Name).Take(MostDependants)
        )
        {
            world.Operator.Ramp(dependant, until);
        }
    }

    private void KillProcess(string name)
    {
        if (Host.Running is null)
        {
            return;
        }

        var down = Begin(name, Entry.Everything, Effect.Halts | Effect.Kills, longestSeconds: 3);
        down.HasStruck = true;
        Host.Kill();
        world.Kernel.After(down.Until - world.Now, Host.Start);
    }

    private void Pause(string name)
    {
        if (Host.Running is not { } gateway || gateway.Process.PausedUntil > world.Now)
        {
            return;
        }

        var pause = Begin(name, Entry.Everything, Effect.Halts, longestSeconds: Random.Pick([0.5, 3, 25]));
        pause.HasStruck = true;
        gateway.Process.PausedUntil = pause.Until;
        TemptInterlocks(world.Pick<Drive>(), pause.Until + TimeSpan.FromSeconds(1));
    }

    private void Reload(string name)
    {
        if (!Host.CanReload)
        {
            return;
        }

        var machine = world.Pick<Machine>();
        Host.File.Edit(machine.Plan.Line);
        Host.Reload(name, machine.Plan.Line, () => { });
        world.Kernel.After(Random.Milliseconds(0, 100), () => world.Operator.Stop(machine));
    }

    /// <summary>Points a device at its spare machine or back, between a selection and its use.</summary>
    private void Retarget(string name)
    {
        var line = Random.Pick(world.Lines);
        var spare = line.Machines.FirstOrDefault(machine => machine.Plan.SpareFor is not null);
        if (spare is null || !Host.CanReload)
        {
            return;
        }

        var own = line.Machines.First(machine => machine.Name == spare.Plan.SpareFor);
        var old = line.At(Host.File.AddressOf(own.Plan));
        var next = old == own ? spare : own;
        world.Operator.Select(own);
        world.Kernel.After(Random.Milliseconds(0, 300), () =>
        {
            if (Host.CanReload && Host.File.AddressOf(own.Plan) == old.Plan.Address)
            {
                Host.File.Point(own.Name, next.Plan.Address);
                world.Unconfigure(old);
                Host.Reload(name, line.Plan.Name, () => world.Configure(next));
            }
        });
    }

    private void StepClock(string name)
    {
        world.Begin(name, Entry.Everything, Effect.None, TimeSpan.Zero).HasStruck = true;
        Host.SetClock(Random.Pick([2, 60, 100_000]) * Random.Seconds(-1, 1));
    }

    private void RemoveConsumer(string name) =>
        Host.Consumer.Absence = Begin(name, Entry.Everything, Effect.None, longestSeconds: 20);

    private void SlowDisk(string name)
    {
        var delay = Random.Milliseconds(20, 1500);
        var trouble = world.Begin(name, Entry.Everything, Effect.SlowsDisk, delay + Random.Seconds(0, 15));
        trouble.Delay = delay;
        Host.Disk.Slowness = trouble;
    }

    private void HangDisk(string name)
    {
        var trouble = Begin(name, Entry.Everything, Effect.SlowsDisk, longestSeconds: 20);
        trouble.Delay = trouble.Until - trouble.At;
        Host.Disk.Hang = trouble;
    }

    private void FillDisk(string name) =>
        Host.Fill(Begin(name, Entry.Everything, Effect.FillsDisk, longestSeconds: 20));

    private sealed record Kind(string Name, int Weight, Action<Saboteur, string> Strike);
}
