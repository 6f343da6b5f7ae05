using Gateway.Model;

namespace Gateway.Engine.Devices;

/// <summary>
/// One device's current readings, and the changes not yet published. It alone decides a reading's age, and one past
/// its limit is not good, whoever asks.
/// </summary>
internal sealed class TagTable
{
    // Users think in decimals, so a change of exactly the deadband must not fall short by binary rounding.
    private const double RoundingAllowance = 1e-9;
    private static readonly TimeSpan OnDemandLife = TimeSpan.FromMinutes(1);
    private readonly Lock _gate = new();
    private readonly DeviceSettings _settings;
    private readonly TimeProvider _time;
    private readonly long[] _maxAges;

    // The indexes of the tags whose published reading has not been taken yet, in the order in which they changed.
    private readonly List<int> _pending = [];
    private Slot[] _slots;
    private TagDefinition[] _tags;

    // For a device that reports its changes: when it had none left, and that time plus its allowance.
    private long _allCurrentAt = long.MinValue;
    private long _allGoodFrom = long.MinValue;
    private long _lastSetAt;
    private long _pendingSince;
    private bool _everPublished;
    private bool _mayShowOverdue;

    public TagTable(DeviceSettings settings, TimeProvider time)
    {
        _settings = settings;
        _time = time;
        _lastSetAt = time.GetTimestamp();
        _maxAges = [.. Enum.GetValues<PollClass>().Select(MaxAge)];
        _tags = [.. settings.Profile.Tags];
        _slots = [.. _tags.Select(NewSlot)];
    }

    public IReadOnlyList<TagDefinition> Tags => Volatile.Read(ref _tags);

    public DateTimeOffset LastSet => _time.GetUtcNow() - _time.GetElapsedTime(Volatile.Read(ref _lastSetAt));

    /// <summary>
    /// Changes wait for the rest of their poll. If that is held up they must go alone, or its time would make them look
    /// new.
    /// </summary>
    public bool IsHeldUp
    {
        get
        {
            lock (_gate)
            {
                return IsHeldUpAt(_time.GetTimestamp());
            }
        }
    }

    public bool HasPending
    {
        get
        {
            lock (_gate)
            {
                return _pending.Count > 0;
            }
        }
    }

    public TagState Read(TagDefinition tag)
    {
        lock (_gate)
        {
            var now = _time.GetTimestamp();
            return new TagState(Shown(tag, now), _time.GetElapsedTime(TrueAt(tag), now));
        }
    }

    public List<TagChange> Snapshot()
    {
        lock (_gate)
        {
            var now = _time.GetTimestamp();
            var snapshot = new List<TagChange>(_tags.Length);
            foreach (var tag in _tags)
            {
                if (tag.IsReadable)
                {
                    snapshot.Add(new TagChange(tag, Shown(tag, now)));
                }
            }

            return snapshot;
        }
    }

    /// <param name="evidence">Null for what the gateway itself finds now, such as that the device is offline.</param>
    /// <returns>
    /// False, having done nothing, if that would merge away a change that has not been taken yet, or restamp an old
    /// one.
    /// </returns>
    public bool TrySet(TagDefinition tag, in Reading reading, bool spontaneous, Evidence? evidence)
    {
        lock (_gate)
        {
            ref var slot = ref _slots[tag.Index];
            var now = _time.GetTimestamp();
            var (readAt, trueAt) = evidence ?? Evidence.At(now);

            // An old message that repeats the reading takes nothing away from what has been proved.
            if (trueAt < slot.TrueAt && slot.Reported == reading)
            {
                trueAt = slot.TrueAt;
            }

            var isLate = IsOverdue(tag, reading, trueAt, now);
            var shown = isLate ? reading.Doubted(Reasons.NotTopical) : reading;
            var isNews = tag.IsReadable && IsNews(slot, shown, spontaneous);
            if ((isNews && slot.IsPending) || IsHeldUpAt(now))
            {
                return false;
            }

            slot.Reported = reading;
            slot.TrueAt = trueAt;
            slot.ArrivedLate = isLate;
            slot.IsPublishedOverdue = isLate;
            _mayShowOverdue |= isLate;
            _lastSetAt = Math.Max(_lastSetAt, readAt);
            if (isNews)
            {
                AddChange(tag, shown, now);
            }

            return true;
        }
    }

    /// <summary>
    /// Notes a computed tag's result for publishing. Its inputs decide its age, so it never expires here.
    /// </summary>
    public void SetComputed(TagDefinition tag, in Reading reading)
    {
        lock (_gate)
        {
            if (IsNews(_slots[tag.Index], reading, spontaneous: false))
            {
                var now = _time.GetTimestamp();
                if (_pending.Count == 0)
                {
                    _lastSetAt = now;
                }

                AddChange(tag, reading, now);
            }
        }
    }

    /// <summary>
    /// A device that reports its changes had none left at this time, so all its readings were true then.
    /// </summary>
    /// <param name="extraLife">How much longer than usual they stay good on this evidence.</param>
    /// <returns>Whether that has made any of them good again.</returns>
    public bool MarkAllCurrent(long trueAt, TimeSpan extraLife)
    {
        lock (_gate)
        {
            _allCurrentAt = trueAt;
            _allGoodFrom = trueAt + _time.ToTimestamps(extraLife);
            return _mayShowOverdue && ReviewAges();
        }
    }

    /// <summary>
    /// Turns into changes the readings that have passed their age limit, or are within it again. One with a change
    /// already waiting is left for the next time.
    /// </summary>
    /// <returns>Whether there were any.</returns>
    public bool ReviewAges()
    {
        lock (_gate)
        {
            var now = _time.GetTimestamp();
            var before = _pending.Count;
            _mayShowOverdue = false;
            foreach (var tag in _tags)
            {
                ReviewAge(tag, now);
            }

            return _pending.Count > before;
        }
    }

    public void TakeChanges(List<TagChange> changes)
    {
        lock (_gate)
        {
            if (_pending.Count == 0)
            {
                return;
            }

            var now = _time.GetTimestamp();
            foreach (var index in _pending)
            {
                DoubtIfOverdue(_tags[index], now);
                _slots[index].IsPending = false;
            }

            if (_everPublished)
            {
                foreach (var index in _pending)
                {
                    changes.Add(AsPublished(_tags[index]));
                }
            }
            else
            {
                changes.AddRange(_tags.Where(tag => tag.IsReadable).Select(AsPublished));
                _everPublished = true;
            }

            _pending.Clear();
        }
    }

    public TagDefinition Add(string name, TagLayout layout)
    {
        lock (_gate)
        {
            var tag = new TagDefinition(_tags.Length, name, layout);
            _slots = [.. _slots, NewSlot(tag)];
            Volatile.Write(ref _tags, [.. _tags, tag]);
            return tag;
        }
    }

    /// <summary>What a tag shows while there is no reading, for this reason.</summary>
    public static Reading Without(TagDefinition tag, string reason) =>
        Reading.Bad(tag.Poll == PollClass.Demand ? Reasons.NotRequested : reason);

    private static bool IsNews(in Slot slot, in Reading reading, bool spontaneous)
    {
        var last = slot.Published;
        if (last.Quality != reading.Quality || last.Reason != reading.Reason || last.OtherFlags != reading.OtherFlags)
        {
            return true;
        }

        if (slot.Deadband > 0 && last.Value.IsNumeric && reading.Value.IsNumeric)
        {
            var change = Math.Abs(reading.Value.AsDouble - last.Value.AsDouble);
            return change >= slot.Deadband * (1 - RoundingAllowance);
        }

        return spontaneous || last.Value != reading.Value;
    }

    /// <summary>Changes can pass their age limit before they are taken, as when the process is paused.</summary>
    private void DoubtIfOverdue(TagDefinition tag, long now)
    {
        ref var slot = ref _slots[tag.Index];
        if (slot.Published.IsGood && IsOverdue(tag, slot.Published, slot.TrueAt, now))
        {
            slot.ArrivedLate = true;
            slot.IsPublishedOverdue = true;
            slot.Published = slot.Published.Doubted(Reasons.NotTopical);
            _mayShowOverdue = true;
        }
    }

    private TagChange AsPublished(TagDefinition tag) => new(tag, _slots[tag.Index].Published);

    private void ReviewAge(TagDefinition tag, long now)
    {
        ref var slot = ref _slots[tag.Index];
        var isOverdue = IsOverdue(tag, slot.Reported, slot.TrueAt, now);
        if (isOverdue != slot.IsPublishedOverdue && !slot.IsPending && !IsHeldUpAt(now))
        {
            slot.IsPublishedOverdue = isOverdue;
            slot.ArrivedLate = false;
            var shown = Shown(tag, now);
            if (tag.IsReadable && IsNews(slot, shown, spontaneous: false))
            {
                _lastSetAt = now;
                AddChange(tag, shown, now);
            }
        }

        _mayShowOverdue |= slot.IsPublishedOverdue && tag.Poll != PollClass.Demand;
    }

    private void AddChange(TagDefinition tag, in Reading shown, long now)
    {
        ref var slot = ref _slots[tag.Index];
        slot.Published = shown;
        slot.IsPending = true;
        if (_pending.Count == 0)
        {
            _pendingSince = now;
        }

        _pending.Add(tag.Index);
    }

    private bool IsHeldUpAt(long now) =>
        _pending.Count > 0 && _time.GetElapsedTime(_pendingSince, now) > _settings.StaleAfter / 2;

    private Reading Shown(TagDefinition tag, long now)
    {
        ref var slot = ref _slots[tag.Index];
        if (!IsOverdue(tag, slot.Reported, slot.TrueAt, now))
        {
            return slot.Reported;
        }

        // A change from a backlog keeps its value, or it would be lost.
        return slot.ArrivedLate ? slot.Reported.Doubted(Reasons.NotTopical) : Without(tag, Reasons.Stale);
    }

    private bool IsOverdue(TagDefinition tag, in Reading reading, long trueAt, long now)
    {
        var goodFrom = tag.Poll == PollClass.Demand ? trueAt : Math.Max(trueAt, _allGoodFrom);
        return reading.Quality != Quality.Bad && now - goodFrom > _maxAges[(int)tag.Poll];
    }

    private long TrueAt(TagDefinition tag)
    {
        var own = _slots[tag.Index].TrueAt;
        return tag.Poll == PollClass.Demand ? own : Math.Max(own, _allCurrentAt);
    }

    private long MaxAge(PollClass poll) =>
        poll switch
        {
            PollClass.Fast => _time.ToTimestamps(_settings.PollInterval + _settings.StaleAfter),

            // A download on the same line can hold up a slow poll.
            PollClass.Slow => _time.ToTimestamps((2 * _settings.SlowPollInterval) + _settings.StaleAfter),
            PollClass.Demand => _time.ToTimestamps(OnDemandLife),
            _ => long.MaxValue,
        };

    private Slot NewSlot(TagDefinition tag) =>
        new()
        {
            Reported = Without(tag, Reasons.Waiting),
            Published = Without(tag, Reasons.Waiting),
            TrueAt = _lastSetAt,
            Deadband = _settings.Tags.GetValueOrDefault(tag.Name)?.Deadband ?? tag.Deadband,
        };

    private struct Slot
    {
        /// <summary>As the driver gave it, however old.</summary>
        public Reading Reported;
        public Reading Published;
        public long TrueAt;
        public double Deadband;
        public bool IsPending;

        /// <summary>It was past its age limit when it came, and has not been within it since.</summary>
        public bool ArrivedLate;
        public bool IsPublishedOverdue;
    }
}
