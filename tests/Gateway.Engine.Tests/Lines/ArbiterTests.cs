using Gateway.Engine.Lines;

namespace Gateway.Engine.Tests.Lines;

public sealed class ArbiterTests
{
    private static readonly Need[] TakingTurns = [Need.Probe, Need.Poll, Need.Confirmation, Need.Read, Need.Background];

    [Fact]
    public void Stops_go_before_watchdogs_and_watchdogs_before_commands_and_polls()
    {
        Claim[] claims = [new(Need.Poll, 0), new(Need.Command, 1), new(Need.Watchdog, 2), new(Need.Stop, 3)];

        Assert.Equal(
            [Need.Stop, Need.Watchdog, Need.Command, Need.Poll],
            ServeEachOnce(claims).Select(claim => claim.Need)
        );
    }

    [Fact]
    public void Of_equal_needs_one_under_way_goes_first_and_then_the_earliest_deadline()
    {
        Claim[] claims = [new(Need.Poll, 2), new(Need.Poll, 1), new(Need.Poll, 3) { IsUnderWay = true }];

        Assert.Equal([3, 1, 2], ServeEachOnce(claims).Select(claim => claim.QueuePlace));
    }

    [Fact]
    public void A_watchdogs_last_chance_goes_between_two_stops_but_never_before_the_first()
    {
        Claim[] claims = [new(Need.Watchdog, 0) { IsLastChance = true }, new(Need.Stop, 1), new(Need.Stop, 2)];

        Assert.Equal([Need.Stop, Need.Watchdog, Need.Stop], ServeEachOnce(claims).Select(claim => claim.Need));
    }

    [Fact]
    public void Whatever_else_never_lets_up_every_need_has_a_turn_within_a_bound()
    {
        Claim[] all = [new(Need.Command, 0), .. TakingTurns.Select(need => new Claim(need, 0))];
        var bound = (Arbiter.MaxInARow + 1) * TakingTurns.Length;
        for (var subset = 1; subset < 1 << all.Length; subset++)
        {
            Claim[] claims = [.. all.Where((_, index) => (subset & (1 << index)) != 0)];
            var arbiter = new Arbiter();

            var served = Enumerable.Range(0, 4 * bound).Select(_ => Serve(arbiter, claims)).ToList();

            Assert.All(served.Chunk(bound), turns => Assert.Equal(claims.Length, turns.Distinct().Count()));
        }
    }

    private static Claim Serve(Arbiter arbiter, Claim[] claims)
    {
        var winner = claims[arbiter.Choose(claims)];
        arbiter.Served(winner);
        return winner;
    }

    private static List<Claim> ServeEachOnce(Claim[] claims)
    {
        var arbiter = new Arbiter();
        List<Claim> served = [];
        while (served.Count < claims.Length)
        {
            served.Add(Serve(arbiter, [.. claims.Except(served)]));
        }

        return served;
    }
}
