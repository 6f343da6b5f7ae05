namespace Gateway.Model.Tests;

public class WriteValueTests
{
    [Theory]
    [InlineData(""" "type": "u16", "scale": 0.1, "write": {} """, 6553.5, 65535)]
    [InlineData(""" "type": "i16", "write": {} """, -32768, -32768)]
    [InlineData(""" "type": "u32", "scale": 0.000244140625, "write": {} """, 328, 0x00148000)]
    [InlineData(""" "type": "u16", "scale": 0.1, "write": { "min": 0.2, "step": 0.3 } """, 0.8, 8)]
    [InlineData(""" "type": "i16", "bit": 4, "bits": 3, "write": {} """, -4, -4)]
    public void A_value_that_fits_gives_its_count(string fields, double value, long expected)
    {
        Assert.Null(Profiles.Tag(fields).Write!.ToRaw(TagValue.Of(value), out var raw));
        Assert.Equal(TagValue.Of(expected), raw);
    }

    [Theory]
    [InlineData(""" "type": "u16", "write": {} """, 65536, "out_of_range")]
    [InlineData(""" "type": "u16", "write": {} """, -1, "out_of_range")]
    [InlineData(""" "type": "i16", "write": {} """, 32768, "out_of_range")]
    [InlineData(""" "type": "u16", "write": {} """, 1e300, "out_of_range")]
    [InlineData(""" "type": "u16", "write": {} """, 1e-300, "out_of_range")]
    [InlineData(""" "type": "u16", "write": {} """, double.NaN, "invalid_value")]
    [InlineData(""" "type": "u16", "write": {} """, 1.5, "invalid_value")]
    [InlineData(""" "type": "u16", "scale": 0.1, "write": {} """, 1.05, "invalid_value")]
    [InlineData(""" "type": "u16", "max": 10, "write": {} """, 11, "out_of_range")]
    [InlineData(""" "type": "u16", "write": { "min": 5 } """, 4, "out_of_range")]
    [InlineData(""" "type": "u16", "write": { "min": 5, "step": 10 } """, 20, "invalid_value")]
    [InlineData(""" "type": "u16", "write": { "values": [1, 2] } """, 3, "invalid_value")]
    [InlineData(""" "type": "u16", "bits": 3, "write": {} """, 8, "out_of_range")]
    [InlineData(""" "type": "bcd16", "write": {} """, 10000, "out_of_range")]
    [InlineData(""" "type": "f32", "write": {} """, 16777217, "invalid_value")]
    [InlineData(""" "type": "u16", "sentinels": [{ "value": 65535 }], "write": {} """, 65535, "out_of_range")]
    [InlineData(""" "type": "bool", "write": {} """, 1, "invalid_value")]
    [InlineData(""" "type": "u16", "enum": { "1": "auto" }, "write": {} """, 1, "invalid_value")]
    public void Nothing_is_rounded_clamped_or_wrapped(string fields, double value, string reason) =>
        Assert.Equal(reason, Profiles.Tag(fields).Write!.ToRaw(TagValue.Of(value), out _)?.Reason);

    [Theory]
    [InlineData(""" "type": "u16", "write": {} """, "5")]
    [InlineData(""" "type": "bool", "write": {} """, "true")]
    [InlineData(""" "type": "u16", "enum": { "1": "auto" }, "write": {} """, "Auto")]
    [InlineData(""" "type": "u16", "enum": { "1": "spare", "2": "spare" }, "write": {} """, "spare")]
    [InlineData(""" "type": "string", "length": 2, "write": {} """, "12345")]
    [InlineData(""" "type": "string", "length": 2, "write": {} """, "é")]
    [InlineData(""" "type": "bytes", "length": 1, "write": {} """, "12G4")]
    public void Text_is_not_guessed_at(string fields, string value) =>
        Assert.NotNull(Profiles.Tag(fields).Write!.ToRaw(TagValue.Of(value), out _));

    [Fact]
    public void Whatever_a_tag_shows_can_be_written_back_to_the_same_count()
    {
        var random = new Random(3);
        foreach (var scale in new[] { "0.1", "0.05", "0.000244140625", "0.00006103515625", "3", "-0.25" })
        {
            var tag = Profiles.Tag($$""" "type": "i32", "scale": {{scale}}, "offset": -273.15, "write": {} """);
            for (var i = 0; i < 2000; i++)
            {
                var count = TagValue.Of(random.Next(int.MinValue, int.MaxValue) >> random.Next(31));
                Assert.Null(tag.Write!.ToRaw(tag.Layout.ToReading(count).Value, out var raw));
                Assert.Equal(count, raw);
            }
        }
    }

    [Fact]
    public void A_permit_is_used_once_and_never_after_its_check_fails()
    {
        var holds = true;
        WritePermit Permit() => new([], isStop: false, () => holds);
        var used = Permit();
        var revoked = Permit();
        var lapsed = Permit();

        Assert.Equal((true, false, false), (used.TryUse(), used.TryUse(), used.TryRevoke()));
        Assert.Equal((true, false), (revoked.TryRevoke(), revoked.TryUse()));
        holds = false;
        Assert.False(lapsed.TryUse());
        holds = true;
        Assert.False(lapsed.TryUse());
    }
}
