namespace Gateway.Testing;

/// <summary>The ASDUs that a SCADA sends, made without any of the product's code. They go to station 1.</summary>
public static class ScadaRequests
{
    public const int Broadcast = 0xFFFF;
    public const int Originator = 7;
    public const int DoubleOff = 1;
    public const int DoubleOn = 2;
    public const int ShortPulse = 1;
    public const int Persistent = 3;

    private const int TimedTypeOffset = 13;
    private const int AllCounters = 5;

    public static byte[] Interrogation(int group = 0) => Build(ScadaType.Interrogation, 0, (byte)(20 + group));

    /// <param name="freeze">0 reads, 1 freezes, 2 freezes and resets, 3 resets.</param>
    public static byte[] CounterInterrogation(int group = AllCounters, int freeze = 0) =>
        Build(ScadaType.CounterInterrogation, 0, (byte)(group | (freeze << 6)));

    public static byte[] Read(int ioa) => Build(ScadaType.Read, ioa).With(ScadaCause.Request);

    public static byte[] Clock(DateTimeOffset time) => Build(ScadaType.Clock, 0, TimeBytes(time));

    public static byte[] Test(DateTimeOffset time) => Build(ScadaType.TimedTest, 0, [0x38, 0x49, .. TimeBytes(time)]);

    public static byte[] SingleCommand(int ioa, bool on, int qualifier = 0) =>
        Build(ScadaType.SingleCommand, ioa, (byte)((on ? 1 : 0) | (qualifier << 2)));

    public static byte[] DoubleCommand(int ioa, int state, int qualifier = 0) =>
        Build(ScadaType.DoubleCommand, ioa, (byte)(state | (qualifier << 2)));

    public static byte[] Setpoint(int ioa, float value) =>
        Build(ScadaType.RealSetpoint, ioa, [.. BitConverter.GetBytes(value), 0]);

    public static byte[] ScaledSetpoint(int ioa, short value, ScadaType type = ScadaType.ScaledSetpoint) =>
        Build(type, ioa, [.. BitConverter.GetBytes(value), 0]);

    public static byte[] Build(ScadaType type, int ioa, params byte[] element) =>
        [
            (byte)type,
            1,
            (byte)ScadaCause.Activation,
            Originator,
            .. BitConverter.GetBytes((ushort)1),
            .. BitConverter.GetBytes(ioa)[..3],
            .. element,
        ];

    public static byte[] To(this byte[] request, int station) =>
        [.. request[..4], .. BitConverter.GetBytes((ushort)station), .. request[6..]];

    public static byte[] With(this byte[] request, ScadaCause cause) => [.. request[..2], (byte)cause, .. request[3..]];

    public static byte[] AsTest(this byte[] request) => [.. request[..2], (byte)(request[2] | 0x80), .. request[3..]];

    /// <param name="command">One without a time tag.</param>
    public static byte[] AsSelect(this byte[] command) => [.. command[..^1], (byte)(command[^1] | 0x80)];

    public static byte[] At(this byte[] command, DateTimeOffset time) =>
        [(byte)(command[0] + TimedTypeOffset), .. command[1..], .. TimeBytes(time)];

    private static byte[] TimeBytes(DateTimeOffset time) =>
        [
            .. BitConverter.GetBytes((ushort)((time.Second * 1000) + time.Millisecond)),
            (byte)time.Minute,
            (byte)time.Hour,
            (byte)time.Day,
            (byte)time.Month,
            (byte)(time.Year % 100),
        ];
}
