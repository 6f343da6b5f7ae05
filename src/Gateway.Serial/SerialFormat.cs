namespace Gateway.Serial;

/// <summary>The shape of a character on the wire, written as in "8E1". Parity is N, E or O.</summary>
public readonly record struct SerialFormat(int DataBits, char Parity, int StopBits)
{
    private const int StartBits = 1;

    public static SerialFormat EightNoneOne { get; } = new(8, 'N', 1);

    public static SerialFormat EightEvenOne { get; } = new(8, 'E', 1);

    public int BitsPerCharacter => StartBits + DataBits + ParityBits + StopBits;

    private int ParityBits => Parity == 'N' ? 0 : 1;

    public static bool TryParse(string text, out SerialFormat format)
    {
        var letters = text.ToUpperInvariant();
        if (letters is not ['7' or '8', 'N' or 'E' or 'O', '1' or '2'])
        {
            format = default;
            return false;
        }

        format = new SerialFormat(DataBits: letters[0] - '0', Parity: letters[1], StopBits: letters[2] - '0');
        return true;
    }

    public override string ToString() => $"{DataBits}{Parity}{StopBits}";
}
