namespace Gateway.Tests.Import;

public sealed class ImportNoteTests
{
    [Fact]
    public void A_valid_name_is_kept_as_the_release_kept_it_and_a_note_says_so()
    {
        var run = ListImport.Of("name,address,type\nPower Factor,30001,u16\nFrequency,30002,u16");

        Assert.Equal("power_factor input 0 u16; Frequency input 1 u16", run.Tags);
        Assert.Contains("such as Frequency, is kept with its capitals", NotesOf(run));
        Assert.Contains("\"Power Factor\" became power_factor", NotesOf(run));
    }

    [Theory]
    [InlineData("R/W", "RW", "2 rows (2, 3) are marked R/W")]
    [InlineData("R", "Read/Write", "Row 3 is marked R/W")]
    public void Rows_that_are_marked_as_writable_are_counted_and_stay_read_only(
        string first,
        string second,
        string note
    )
    {
        var run = ListImport.Of($"name,address,type,access\na,40001,u16,{first}\nb,40002,u16,{second}");

        Assert.Contains(note, NotesOf(run));
        Assert.DoesNotContain("\"write\"", run.Profile!.Json);
    }

    [Theory]
    [InlineData("description", "0=Local, 1=Remote")]
    [InlineData("range", "0 = Local, 1 = Remote")]
    [InlineData("remark", "0: off; 1: on")]
    public void Names_of_codes_are_pointed_out_in_any_column(string heading, string cell) =>
        Assert.Contains(
            "Row 2 is described with codes",
            NotesOf(ListImport.Of($"name,address,type,{heading}\na,40001,u16,\"{cell}\""))
        );

    [Theory]
    [InlineData("Bit 0: run, bit 1: fault")]
    [InlineData("L1: red, L2: yellow")]
    [InlineData("450 = 45.0")]
    public void A_plain_list_gets_none_of_these_notes(string description)
    {
        var run = ListImport.Of($"name,address,type,access,description\nSpeed,40001,u16,R,\"{description}\"");

        Assert.DoesNotMatch("codes|R/W|capitals", NotesOf(run));
    }

    private static string NotesOf(ListImport run) => string.Join('\n', run.Profile!.Notes);
}
