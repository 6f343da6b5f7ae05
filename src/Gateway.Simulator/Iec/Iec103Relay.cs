namespace Gateway.Simulator.Iec;

/// <summary>
/// An IEC 60870-5-103 relay with the standard's disturbance recorder. It answers an interrogation under any common
/// address with one state, INF 27, and acknowledges every command. Thread-safe.
/// </summary>
public sealed class Iec103Relay(int address, TimeProvider time) : Ft12Station(address, 1, new Lock())
{
    private const byte Function = 160;
    private const byte OneElement = 0x81;
    private const byte DisturbanceData = 31;
    private const int ValuesInAnAsdu = 25;
    private const byte GlobalFunction = 255;
    private const byte Off = 1;
    private const byte On = 2;

    // Information numbers.
    private const byte AuxiliaryInput = 27;
    private const byte GeneralTrip = 68;
    private const byte MeasurandI = 144;

    // Causes.
    private const byte Cyclic = 2;
    private const byte Interrogated = 9;
    private const byte InterrogationEnded = 10;
    private const byte CommandAccepted = 20;

    private readonly AsduQueue _class1 = new();
    private readonly StationClock _clock = new(time);
    private readonly List<(int Number, StationTime At, short[][] Channels)> _records = [];

    /// <summary>Whether it deletes a record once the master has acknowledged it.</summary>
    public bool DeletesAcknowledged { get; set; }

    /// <summary>While set, the second ASDU of each channel's values is left out.</summary>
    public bool SkipsValues { get; set; }

    /// <summary>While set, orders for disturbance data get no answer.</summary>
    public bool IgnoresOrders { get; set; }

    /// <summary>The TOO of each order and acknowledgement. Read it while no master is running.</summary>
    public List<int> Orders { get; } = [];

    protected override bool DemandsAccess => _class1.Count > 0;

    /// <summary>Queues any bytes as an ASDU of class 1.</summary>
    public void Send(byte[] asdu)
    {
        lock (Gate)
        {
            _class1.Add(asdu);
        }
    }

    /// <summary>
    /// Records a fault: a sample each millisecond from 100 ms before now, on transformers of 400 to 1 with a reference
    /// factor of 1/64. The general trip, INF 68, goes on at the third sample.
    /// </summary>
    public void Record(int number, params short[][] channels)
    {
        lock (Gate)
        {
            _records.Add((number, _clock.Now, channels));
            List();
        }
    }

    protected override bool Reset(int kind) => kind != ResetProcess;

    protected override byte[]? Poll(int dataClass)
    {
        if (dataClass == 1)
        {
            return _class1.Take();
        }

        byte[] halfOfFullScale = [0x00, 0x40];
        return [Types.Measurands, 1, Cyclic, (byte)Address, Function, MeasurandI, .. halfOfFullScale];
    }

    protected override void Receive(byte[] asdu)
    {
        switch (asdu)
        {
            case [Types.Interrogation, _, _, var to, _, _, var scan]:
                _class1.Add([
                    Types.Event,
                    OneElement,
                    Interrogated,
                    to,
                    Function,
                    AuxiliaryInput,
                    On,
                    .. IecBytes.Time(_clock.Now, 4),
                    scan,
                ]);
                _class1.Add([Types.InterrogationEnd, OneElement, InterrogationEnded, to, GlobalFunction, 0, scan]);
                List();
                break;
            case [Types.Command, _, _, var to, var function, var number, var state, var identifier]:
                _class1.Add([
                    Types.Event,
                    OneElement,
                    CommandAccepted,
                    to,
                    function,
                    number,
                    state,
                    .. IecBytes.Time(_clock.Now, 4),
                    identifier,
                ]);
                break;
            case [
                Types.Order
                or Types.Acknowledgement,
                OneElement,
                DisturbanceData,
                _,
                Function,
                0,
                var order,
                _,
                var low,
                var high,
                var channel,
            ]:
                Orders.Add(order);
                var index = _records.FindIndex(record => record.Number == (low | high << 8));
                if (index >= 0 && !IgnoresOrders)
                {
                    Obey(order, index, channel);
                }

                break;
        }
    }

    private void List()
    {
        var entries = _records.SelectMany(
            IEnumerable<byte> (record) => [.. IecBytes.Number(record.Number, 2), 1, .. IecBytes.Time(record.At, 7)]
        );
        _class1.Add([Types.List, (byte)_records.Count, DisturbanceData, (byte)Address, Function, 0, .. entries]);
    }

    private void Obey(int order, int index, byte channel)
    {
        var (number, at, channels) = _records[index];
        var fault = IecBytes.Number(number, 2);
        switch (order)
        {
            case Steps.SelectFault:
                var start = IecBytes.Time(at with { Local = at.Local.AddMilliseconds(-100) }, 4);
                byte[] sizes =
                [
                    (byte)channels.Length,
                    .. IecBytes.Number(channels[0].Length, 2),
                    .. IecBytes.Number(1000, 2),
                ];
                Queue(Types.RecordReady, [0, 1, .. fault, 7, 0, .. sizes, .. start]);
                break;
            case Steps.RequestData:
                Queue(Types.TagsReady, [0, 0, .. fault]);
                break;
            case Steps.RequestTags:
                Queue(Types.Tags, [.. fault, 2, 0, 0, Function, GeneralTrip, Off, Function, AuxiliaryInput, On]);
                Queue(Types.Tags, [.. fault, 1, 2, 0, Function, GeneralTrip, On]);
                Queue(Types.End, [Steps.TagsEnded, 1, .. fault, 0]);
                break;
            case Steps.ChannelReceived or Steps.TagsReceived when channel < channels.Length:
                byte[] ratings = [.. IecBytes.Float(400), .. IecBytes.Float(1), .. IecBytes.Float(1 / 64.0)];
                Queue(Types.ChannelReady, [0, 1, .. fault, (byte)(channel + 1), .. ratings]);
                break;
            case Steps.RequestChannel:
                QueueValues(fault, channel, channels[channel - 1]);
                Queue(Types.End, [Steps.ChannelEnded, 1, .. fault, channel]);
                break;
            case Steps.ChannelReceived:
                Queue(Types.End, [Steps.DataEnded, 1, .. fault, 0]);
                break;
            case Steps.DataReceived:
                if (DeletesAcknowledged)
                {
                    _records.RemoveAt(index);
                }

                List();
                break;
        }
    }

    private void QueueValues(byte[] fault, byte channel, short[] samples)
    {
        foreach (var (index, chunk) in samples.Chunk(ValuesInAnAsdu).Index())
        {
            if (index != 1 || !SkipsValues)
            {
                var values = chunk.SelectMany(value => IecBytes.Number(value, 2));
                var first = IecBytes.Number(index * ValuesInAnAsdu, 2);
                Queue(Types.Values, [0, 1, .. fault, channel, (byte)chunk.Length, .. first, .. values]);
            }
        }
    }

    private void Queue(byte type, byte[] body) =>
        _class1.Add([type, OneElement, DisturbanceData, (byte)Address, Function, 0, .. body]);

    private static class Types
    {
        public const byte Event = 1;
        public const byte Measurands = 3;
        public const byte Interrogation = 7;
        public const byte InterrogationEnd = 8;
        public const byte Command = 20;
        public const byte List = 23;
        public const byte Order = 24;
        public const byte Acknowledgement = 25;
        public const byte RecordReady = 26;
        public const byte ChannelReady = 27;
        public const byte TagsReady = 28;
        public const byte Tags = 29;
        public const byte Values = 30;
        public const byte End = 31;
    }

    /// <summary>TOO: what an order asks for, how a transmission ended, or what is acknowledged.</summary>
    private static class Steps
    {
        public const byte SelectFault = 1;
        public const byte RequestData = 2;
        public const byte RequestChannel = 8;
        public const byte RequestTags = 16;
        public const byte DataEnded = 32;
        public const byte ChannelEnded = 35;
        public const byte TagsEnded = 38;
        public const byte DataReceived = 64;
        public const byte ChannelReceived = 66;
        public const byte TagsReceived = 68;
    }
}
