namespace Gateway.Simulator;

/// <summary>
/// A pump drive with a few plain registers and no built-in profile, on which to practise commissioning.
/// </summary>
public sealed class GenericDevice : TableDevice
{
    private const int Speed = 10;
    private const int Status = 11;
    private const int TopSpeed = 1500;
    private const int FirstMeasurement = 100;
    private readonly long _origin;

    public GenericDevice(int address, TimeProvider time)
        : base(address, time)
    {
        _origin = time.GetTimestamp();
        Functions =
        [
            ModbusFunction.ReadHoldingRegisters,
            ModbusFunction.ReadInputRegisters,
            ModbusFunction.WriteRegister,
            ModbusFunction.WriteRegisters,
        ];
        Holding.Set(Speed, 1200, 0);
        BeforeWrite = write =>
            write switch
            {
                { Address: Speed, Values: [<= TopSpeed] } => ModbusError.None,
                { Address: Speed, Values: [_] } => ModbusError.IllegalValue,
                _ => ModbusError.IllegalAddress,
            };
    }

    protected override void CatchUp()
    {
        var seconds = Time.GetElapsedTime(_origin).TotalSeconds;
        var drift = Math.Sin(seconds / 3);
        var flow = (float)Math.Round(Holding[Speed] * (1 + (drift * 0.01)) / 32, 2);
        Input.Set(
            FirstMeasurement,
            [
                (ushort)(2304 + (drift * 15)),
                (ushort)(short)(-125 + (drift * 5)),
                .. RegisterWords.HighFirst(BitConverter.SingleToUInt32Bits(flow)),
                .. RegisterWords.LowFirst(1_234_567 + (long)seconds),
            ]
        );
        Holding[Status] = Convert.ToUInt16(Holding[Speed] > 0);
    }
}
