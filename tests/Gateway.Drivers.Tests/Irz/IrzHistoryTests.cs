using Gateway.Drivers.Irz;
using Gateway.Simulator;
using Gateway.Testing;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Irz;

public sealed class IrzHistoryTests
{
    private const string History = "2D 25 0E 11 08 01  0C 07  6B 01  7C 01 7E 01 7B 01  AB 02 52 02 82 02  43 00";
    private const string Run =
        "00 00 0E 11 08 01  03 00  6B 01  7C 01 7E 01 7B 01  00    2D 25 0E 11 08 01  07 0C  6B 01  7C 01 7E 01 "
        + "7B 01  AB 02 52 02 82 02  D5  00";
    private const string Common =
        "\"status_word\":1804,\"stop_reason\":\"overload\",\"status_cause\":\"protection_tripped\","
        + "\"insulation_resistance\":363,\"voltage_ab\":380,\"voltage_bc\":382,\"voltage_ca\":379,"
        + "\"current_a\":68.3,\"current_b\":59.4,\"current_c\":64.2";

    [Fact]
    public void Records_decode_by_the_manual_s_tables()
    {
        using var bench = IrzBench.Create(""" "TimeZone": "Etc/GMT-4" """);
        var records = new IrzRecords(bench.Rig.Start().Device.Settings);
        var history = Assert.Single(records.History(Hex.Parse(History))).Event;
        var run = records.Run(Hex.Parse(Run)).Select(record => record.Event).ToList();

        Assert.Equal(new DateTimeOffset(2001, 8, 17, 10, 37, 45, TimeSpan.Zero), history.SourceTime);
        Assert.Equal($$"""{{{Common}},"load_factor":67}""", history.Fields.ToJsonString());
        Assert.Equal(
            $$"""{{{Common}},"power_factor":0.85,"power_factor_capacitive":true}""",
            run[0].Fields.ToJsonString()
        );
        Assert.Equal(("start", "auto_restart"), (run[1].Kind, (string?)run[1].Fields["status_cause"]));
    }

    [Fact]
    public void Mutations_of_a_record_still_give_events()
    {
        using var bench = IrzBench.Create(""" "TimeZone": "Europe/Berlin" """);
        var records = new IrzRecords(bench.Rig.Start().Device.Settings);
        Mutations.Run([Hex.Parse(History), Hex.Parse(Run)], bytes =>
        {
            Array.Resize(ref bytes, IrzRecords.RunLength);
            Assert.All(records.History(bytes).Concat(records.Run(bytes)), record =>
                Assert.InRange(record.Event.SourceTime?.Year ?? 2000, 1999, 2099)
            );
        });
    }

    [Fact]
    public void A_start_and_its_later_stop_are_each_reported_once()
    {
        using var bench = IrzBench.Create().Start();
        bench.Device.Start();
        bench.Rig.RunFor(3);
        bench.Device.Trip(12);
        bench.Rig.RunFor(3);
        string[] expected = ["start none", "history none", "stop overload", "history overload"];
        Assert.Equal(expected, bench.EventsWith("stop_reason"));

        bench.Start().Rig.RunFor(70);
        Assert.Equal(expected, bench.EventsWith("stop_reason"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Every_run_is_fetched_however_the_device_marks_the_end(bool refusesPartial)
    {
        using var bench = IrzBench.Create();
        bench.Device.RefusesPartialHistory = refusesPartial;
        for (var i = 0; i < 9; i++)
        {
            bench.Device.Start();
            bench.Rig.Time.Advance(TimeSpan.FromMinutes(1));
            bench.Device.Stop();
        }

        var kinds = bench.Start().Events.Select(one => one.Kind).Where(kind => kind != "history");
        Assert.Equal(Enumerable.Range(0, 18).Select(i => i % 2 == 0 ? "start" : "stop"), kinds);
    }

    [Theory]
    [InlineData(500, 500, 0, 35)]
    [InlineData(20, 500, 1, 20)]
    [InlineData(500, 25, 1, 25)]
    public void Records_out_of_reach_yield_a_gap(int capacity, int limit, int gaps, int fetched)
    {
        using var bench = IrzBench.Create($$""" "Parameters": { "history_limit": {{limit}} } """);
        bench.Device.HistoryCapacity = capacity;
        AddRecords(bench, 100, 1);
        AddRecords(bench.Start(), 101, 35);
        bench.Start();

        Assert.Equal(
            ["history 100", .. Enumerable.Repeat("gap", gaps), .. HistoryEvents(101, 35).TakeLast(fetched)],
            bench.EventsWith("insulation_resistance")
        );
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 3)]
    [InlineData(2, 15)]
    [InlineData(4, 3)]
    public void Records_added_during_a_download_are_neither_lost_nor_repeated(int beforeRequest, int added)
    {
        using var bench = IrzBench.Create();
        AddRecords(bench, 100, 40);
        var requests = 0;
        bench.Rig.Bus.Faults.Once(Fault.SplitReply, frame =>
        {
            var isNow = frame[1] == Function.IrzOperatingHistory && ++requests == beforeRequest;
            AddRecords(bench, 140, isNow ? added : 0);
            return isNow;
        });
        bench.Start().Rig.RunFor(70);

        Assert.Equal(HistoryEvents(100, 40 + added), bench.EventsWith("insulation_resistance"));
    }

    [Fact]
    public void A_history_comes_in_smaller_pages_if_full_ones_get_no_reply()
    {
        const int CountInRequest = 5;
        using var bench = IrzBench.Create();
        AddRecords(bench, 100, 40);
        for (var i = 0; i < 1000; i++)
        {
            bench.Rig.Bus.Faults.Once(Fault.LostReply, frame =>
                frame[1] == Function.IrzOperatingHistory && frame[CountInRequest] > 4
            );
        }

        bench.Start().Rig.RunFor(70);

        Assert.Equal(HistoryEvents(100, 40), bench.EventsWith("insulation_resistance"));
        Assert.DoesNotContain("offline", bench.Rig.Log.ToString());
    }

    [Fact]
    public void A_full_disk_only_delays_records()
    {
        using var bench = IrzBench.Create();
        AddRecords(bench, 100, 3);
        bench.Rig.Journal.IsFull = true;
        Assert.Empty(bench.Start().Events);

        bench.Rig.Journal.IsFull = false;
        bench.Rig.RunFor(130);
        Assert.Equal(HistoryEvents(100, 3), bench.EventsWith("insulation_resistance"));
    }

    [Fact]
    public void A_record_length_that_cannot_be_right_is_logged_and_not_used()
    {
        using var bench = IrzBench.Create();
        AddRecords(bench, 100, 1);
        bench.Device.SetInput(IrzAt.RecordLengths, 0);

        Assert.Empty(bench.Start().Events);
        Assert.Contains("its records are 0 bytes long", bench.Rig.Log.ToString(), StringComparison.Ordinal);
    }

    private static IEnumerable<string> HistoryEvents(int first, int count) =>
        Enumerable.Range(first, count).Select(mark => $"history {mark}");

    // The insulation resistance marks each record.
    private static void AddRecords(DeviceBench<IrzDevice> bench, int first, int count)
    {
        for (var mark = first; mark < first + count; mark++)
        {
            bench.Device.SetInput(IrzAt.Insulation, (ushort)mark);
            bench.Device.Record();
        }
    }
}
