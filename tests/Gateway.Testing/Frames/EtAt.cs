namespace Gateway.Testing.Frames;

/// <summary>Addresses from the manual of an Energopribor ET.</summary>
public static class EtAt
{
    public const int Port1Format = 0x0001;
    public const int Port1Presentation = 0x0002;
    public const int CurrentRatio = 0x0005;
    public const int Port1Offset = 0x0009;
    public const int Frequency = 0x001B;
    public const int Clock = 0x001C;
    public const int Date = 0x001E;
    public const int Group1Values = 0x0020;
    public const int Group1Mask = 0x0040;
}
