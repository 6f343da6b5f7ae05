namespace Gateway.Simulator.Iec;

/// <summary>Packs information objects into as many ASDUs as they need.</summary>
internal sealed class Iec101Packer(Iec101Sizes sizes, int commonAddress)
{
    private const int MostObjects = 127;
    private const int SequenceBit = 0x80;

    /// <summary>Each object with its own address (SQ = 0). The elements are of one length.</summary>
    public IEnumerable<byte[]> Each(int type, int cause, IReadOnlyList<(int Address, byte[] Element)> objects)
    {
        if (objects.Count == 0)
        {
            return [];
        }

        var most = Math.Min(MostObjects, sizes.Room / (sizes.ObjectAddress + objects[0].Element.Length));
        return objects.Chunk(most).Select(some => Asdu(type, some.Length, cause, some.SelectMany(WithAddress)));
    }

    /// <summary>
    /// An ASDU for each run of consecutive addresses (SQ = 1), each ending in <paramref name="sharedTag"/>.
    /// </summary>
    public IEnumerable<byte[]> Runs(
        int type,
        int cause,
        IReadOnlyList<(int Address, byte[] Element)> objects,
        byte[] sharedTag
    )
    {
        for (var first = 0; first < objects.Count; )
        {
            var most = Math.Min(
                MostObjects,
                (sizes.Room - sizes.ObjectAddress - sharedTag.Length) / objects[first].Element.Length
            );
            var count = 1;
            while (
                count < most
                && first + count < objects.Count
                && objects[first + count].Address == objects[first].Address + count
            )
            {
                count++;
            }

            var elements = objects.Skip(first).Take(count).SelectMany(one => one.Element);
            yield return Asdu(
                type,
                SequenceBit | count,
                cause,
                [.. Address(objects[first].Address), .. elements, .. sharedTag]
            );
            first += count;
        }
    }

    private byte[] WithAddress((int Address, byte[] Element) one) => [.. Address(one.Address), .. one.Element];

    private byte[] Address(int address) => IecBytes.Number(address, sizes.ObjectAddress);

    private byte[] Asdu(int type, int qualifier, int cause, IEnumerable<byte> objects) =>
        [
            (byte)type,
            (byte)qualifier,
            .. IecBytes.Number(cause, sizes.Cause),
            .. IecBytes.Number(commonAddress, sizes.CommonAddress),
            .. objects,
        ];
}
