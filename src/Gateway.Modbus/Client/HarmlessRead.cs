namespace Gateway.Modbus;

/// <summary>
/// A read that changes nothing in the device, so that it may be sent only to see whether it is answered.
/// </summary>
public readonly record struct HarmlessRead(FunctionCode Function, int Address, int Count)
{
    internal byte[] ToPdu() => Pdu.WriteHeader(stackalloc byte[Pdu.HeaderLength], Function, Address, Count).ToArray();
}
