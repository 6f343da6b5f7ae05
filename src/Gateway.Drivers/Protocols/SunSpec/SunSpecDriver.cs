using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.SunSpec;

/// <summary>
/// Finds the device's models at each connection. Reads each model in one request, so that values and their scale
/// factors belong together.
/// </summary>
internal sealed class SunSpecDriver(ModbusSession session) : ModbusDriver(session)
{
    private const string MeterPrefix = "meter_";
    private Dictionary<int, (SunSpecModel Model, SunSpecPoint Point)> _places = [];
    private TagDefinition[] _polled = [];
    private int _baseIndex;

    private AddressRange Marker => ModelChain.HeaderAt(ModelChain.Bases[_baseIndex]);

    public override void Read(IReadOnlyList<TagDefinition> tags)
    {
        var places = tags.Where(Has).Select(tag => _places[tag.Index]);
        foreach (var points in places.GroupBy(place => place.Model, place => place.Point))
        {
            ReadModel(points.Key, [.. points]);
        }
    }

    // Some devices ignore an address that they lack, so after a silence the next base has its turn.
    protected override IReadOnlyList<AddressRange> ProbeReads => [.. ModelChain.Bases.Select(ModelChain.HeaderAt)];

    protected override void OnConnected()
    {
        var models = ModelChain.Walk(FindMarker(), ReadHeader).FindAll(model => model.Family is not null);
        Session.UseMarkers([Marker, Marker with { Count = 1 }]);
        var common = models.Find(model => model.Id == SunSpecModel.Common);
        var meter = models.Find(model => model.IsMeter);
        var inverter = models
            .Where(model => model.Id != SunSpecModel.Common && !model.IsMeter)
            .MinBy(model => model.Family);
        var mainModel = inverter ?? meter;
        Context.Notice("models", mainModel is null ? "it has no SunSpec model of an inverter or a meter." : null);
        if (Context.IsExplaining)
        {
            var ids = string.Join(", ", models.Select(model => model.Id));
            Context.Explain($"its SunSpec marker is at {Marker}, and the known models after it are: {ids}.");
        }

        _places = [];
        foreach (var tag in Profile.Tags)
        {
            var isMeterTag = tag.Name.StartsWith(MeterPrefix, StringComparison.Ordinal);
            Place(tag, common);
            Place(tag, isMeterTag ? meter : mainModel);
        }

        _polled = [.. Profile.Tags.Where(tag => tag.Poll == PollClass.Fast && Has(tag))];
    }

    protected override bool Has(TagDefinition tag) => _places.ContainsKey(tag.Index);

    protected override void PollFast()
    {
        if (_polled.Length == 0)
        {
            KeepAlive();
        }

        Read(_polled);
    }

    protected override void PollSlow() => Read([.. Profile.Tags.Where(tag => tag.Poll == PollClass.Slow)]);

    private void NextBase() => _baseIndex = (_baseIndex + 1) % ModelChain.Bases.Count;

    private int FindMarker()
    {
        for (var tried = 0; tried < ModelChain.Bases.Count; tried++)
        {
            try
            {
                if (ModelChain.IsMarker(Session.Read(Marker).Values))
                {
                    return Marker.Address;
                }
            }
            catch (DeviceLostException)
            {
                // The device has answered the probe, so it only ignores this address.
            }

            NextBase();
        }

        throw new DeviceLostException(
            $"it has no SunSpec marker at holding {string.Join(", ", ModelChain.Bases)}",
            Reasons.DeviceError
        );
    }

    /// <returns>Null if the device lacks the address, which ends the chain.</returns>
    private ushort[]? ReadHeader(AddressRange header)
    {
        var reply = Session.Read(header);
        var refusal = (ExceptionCode)reply.Exception;
        if (reply.Values is not null || refusal is ExceptionCode.IllegalAddress or ExceptionCode.IllegalValue)
        {
            return reply.Values;
        }

        // Any other refusal may be temporary. Ending the chain here would hide the later models until the next
        // connection.
        throw new DeviceLostException($"reading its SunSpec models gives {refusal.Describe()}", Reasons.DeviceError);
    }

    private void Place(TagDefinition tag, SunSpecModel? model)
    {
        if (model is null)
        {
            return;
        }

        var point = SunSpecPoint.Of(tag, model.Family!.Value);
        var readableLength = Math.Min(model.Range.Count, Pdu.MaxReadRegisters);
        if (point is not null && point.End <= readableLength)
        {
            _places[tag.Index] = (model, point);
        }
    }

    private void ReadModel(SunSpecModel model, SunSpecPoint[] points)
    {
        Context.BeginReading();
        var registers = Session.Read(model.Range with { Count = points.Max(point => point.End) }).Values;
        if (registers is not null && registers[0] != model.Id)
        {
            throw new DeviceLostException("its SunSpec models have moved", Reasons.DeviceError);
        }

        foreach (var point in points)
        {
            Context.Set(point.Tag, registers is null ? Reading.Bad(Reasons.DeviceError) : point.Convert(registers));
        }
    }
}
