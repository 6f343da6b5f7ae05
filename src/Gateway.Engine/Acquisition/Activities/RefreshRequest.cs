using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>
/// A read of tags that somebody asked for. The answer says whether every tag was read. A long one goes in pieces,
/// between which other reads pass and it can be withdrawn.
/// </summary>
internal sealed class RefreshRequest : LineRequest<bool>
{
    private const int TagsInPiece = 32;
    private readonly Queue<TagDefinition[]> _pieces;
    private readonly CancellationToken _cancel;

    public RefreshRequest(Device device, IReadOnlyList<TagDefinition> tags, CancellationToken cancel)
        : base(device, ActivityKind.Read)
    {
        // An IEC station may be interrogated as a whole for each piece, so it gets only one.
        var size = device.Settings.Profile.Protocol == ProfileProtocol.Modbus ? TagsInPiece : int.MaxValue;
        _pieces = new(tags.Where(tag => tag.IsReadable).Chunk(size).DefaultIfEmpty([]));
        _cancel = cancel;
    }

    public override bool IsWithdrawn => _cancel.IsCancellationRequested;

    public override void Perform(DeviceRunner runner)
    {
        if (runner.IsOnline)
        {
            runner.Driver.Read(_pieces.Peek());
            _pieces.Dequeue();
        }
    }

    protected override bool NeedsAnotherRun(DeviceRunner runner, Ending ending) =>
        _pieces.Count > 0 && ending != Ending.Lost && runner.IsOnline;

    protected override bool AnswerFor(string reason) => _pieces.Count == 0;
}
