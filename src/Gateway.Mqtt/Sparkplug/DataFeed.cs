using Gateway.Engine.Delivery;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// The outbox's data, cut in two when this object is made: the past, which goes out as history, and the present, which
/// need not wait for it. A message is acknowledged to the outbox only when the broker has every earlier one too.
/// </summary>
internal sealed class DataFeed
{
    private static readonly TimeSpan LongestLag = TimeSpan.FromSeconds(10);
    private readonly Outbox _outbox;

    // The first reader holds Sparkplug's stored position. The second reads ahead of it, from the cut on.
    private readonly OutboxReader _keeper;
    private readonly OutboxReader _ahead;
    private readonly TimeProvider _time;
    private readonly long _cut;

    // A message from the disk has no monotonic time, so checkpoints bound its age. A checkpoint is the outbox's newest
    // id at one moment. What is unsent up to that id is newer than the checkpoint before.
    private long _checkpointId;
    private long _checkpointAt;
    private long _previousCheckpointAt;
    private long _committed;

    public DataFeed(Outbox outbox, OutboxReader keeper, TimeProvider time)
    {
        _outbox = outbox;
        _keeper = keeper;
        _time = time;
        _cut = outbox.LastDataId;
        keeper.Rewind();
        _ahead = outbox.LookAhead(_cut);
        _ahead.ReadsInBackground = keeper.ReadsInBackground;
        _ahead.Wake = () => keeper.Wake?.Invoke();
        _committed = keeper.DataAcknowledged;
        Past = new DataTrack(keeper, after: _committed, through: _cut, Commit);
        Present = new DataTrack(_ahead, after: _cut, through: long.MaxValue, Commit);
        _checkpointId = _cut;
        ExcuseLag();
    }

    public DataTrack Past { get; }

    public DataTrack Present { get; }

    /// <summary>
    /// Whether the data must be cut again, because the present no longer follows from the births. Asked before each
    /// message.
    /// </summary>
    public bool HasFallenBehind()
    {
        var now = _time.GetTimestamp();
        if (Present.Passed >= _checkpointId)
        {
            _previousCheckpointAt = _checkpointAt;
            _checkpointId = _outbox.LastDataId;
            _checkpointAt = now;
        }

        var hasStoreFoundOlderData = _keeper.DataAcknowledged < _committed;
        if (hasStoreFoundOlderData)
        {
            return true;
        }

        var hasGap = Present.Peek()?.Id > Present.Passed + 1;
        if (hasGap)
        {
            return true;
        }

        return Present.Passed < _checkpointId && _time.GetElapsedTime(_previousCheckpointAt, now) > LongestLag;
    }

    /// <summary>The time that births take does not count, or on a slow link they would cause each other.</summary>
    public void ExcuseLag()
    {
        _checkpointAt = _time.GetTimestamp();
        _previousCheckpointAt = _checkpointAt;
    }

    private void Commit()
    {
        var confirmed = Past.Confirmed >= _cut ? Present.Confirmed : Past.Confirmed;
        _ahead.AcknowledgeData(_cut, Present.Confirmed);
        _keeper.AcknowledgeData(_committed, confirmed);
        _committed = Math.Max(_committed, confirmed);
    }
}
