using Gateway.Iec60870.Iec104;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Iec60870.Tests.Iec104;

public sealed class Iec104StateTests
{
    private static readonly byte[] AnyAsdu = [1];
    private readonly FakeTimeProvider _time = new();
    private readonly byte[] _frame = new byte[Apdu.MaxLength];
    private readonly Iec104State _state;

    public Iec104StateTests() => _state = new Iec104State(new Iec104Parameters(), _time);

    [Fact]
    public void Only_k_frames_go_out_before_an_acknowledgement()
    {
        for (var sent = 0; sent < 12; sent++)
        {
            Send();
        }

        Assert.False(_state.CanSend);
        Assert.Equal(Iec104Fault.None, Receive(Apdus.Supervisory(5)));
        Assert.True(_state.CanSend);
        Assert.Equal(5, _state.Acknowledged);
    }

    [Fact]
    public void Both_numbers_wrap_at_32768()
    {
        for (var count = 0; count < 70_000; count++)
        {
            var number = count % 32768;
            Assert.Equal(Apdus.Information(number, number, AnyAsdu), Send());
            Assert.Equal(Iec104Fault.None, Receive(Apdus.Information(number, (count + 1) % 32768, AnyAsdu)));
            _state.MarkHandled();
        }

        Assert.Equal(70_000, _state.Acknowledged);
    }

    [Fact]
    public void Only_handled_frames_are_acknowledged_after_w_or_t2()
    {
        for (var number = 0; number < 10; number++)
        {
            Receive(Apdus.Information(number, 0, AnyAsdu));
        }

        Assert.Empty(DueFrames());
        for (var handled = 0; handled < 8; handled++)
        {
            _state.MarkHandled();
        }

        Assert.Equal(Apdus.Supervisory(8), DueFrames());
        _state.MarkHandled();
        Assert.Equal(TimeSpan.FromSeconds(10), _state.TimeUntilDue);
        _time.Advance(_state.TimeUntilDue);
        Assert.Equal(Apdus.Supervisory(9), DueFrames());
    }

    [Fact]
    public void A_quiet_connection_is_tested_after_t3_and_given_up_after_t1()
    {
        Assert.Equal(TimeSpan.FromSeconds(20), _state.TimeUntilDue);
        _time.Advance(_state.TimeUntilDue);
        Assert.Equal(Apdus.TestActivation, DueFrames());

        Assert.Equal(TimeSpan.FromSeconds(15), _state.TimeUntilDue);
        Assert.Equal(Iec104Fault.None, _state.CheckTimeouts());
        _time.Advance(_state.TimeUntilDue);
        Assert.Equal(Iec104Fault.TestNotConfirmed, _state.CheckTimeouts());
    }

    [Fact]
    public void A_test_is_answered()
    {
        Receive(Apdus.TestActivation);

        Assert.Equal(Apdus.TestConfirmation, DueFrames());
        Assert.Empty(DueFrames());
    }

    [Fact]
    public void T1_runs_from_the_oldest_frame_that_is_not_acknowledged()
    {
        Send();
        _time.Advance(TimeSpan.FromSeconds(10));
        Send();
        Receive(Apdus.Supervisory(1));

        _time.Advance(TimeSpan.FromSeconds(14));
        Assert.Equal(Iec104Fault.None, _state.CheckTimeouts());
        _time.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal(Iec104Fault.NotAcknowledged, _state.CheckTimeouts());
    }

    [Fact]
    public void Only_its_own_confirmation_ends_the_wait_for_a_start()
    {
        _state.WriteControl(_frame, ControlFunction.StartActivation);
        Receive(Apdus.TestConfirmation);
        _time.Advance(TimeSpan.FromSeconds(15));
        Assert.Equal(Iec104Fault.NotConfirmed, _state.CheckTimeouts());

        Receive(Apdus.StartConfirmation);
        Assert.Equal(Iec104Fault.None, _state.CheckTimeouts());
    }

    [Fact]
    public void Wrong_numbers_are_faults()
    {
        Send();
        Send();
        Receive(Apdus.Supervisory(1));

        Assert.Equal(Iec104Fault.WrongAcknowledgement, Receive(Apdus.Supervisory(0)));
        Assert.Equal(Iec104Fault.WrongAcknowledgement, Receive(Apdus.Supervisory(3)));
        Assert.Equal(Iec104Fault.OutOfSequence, Receive(Apdus.Information(1, 1, AnyAsdu)));
    }

    [Fact]
    public void Parameters_that_contradict_each_other_are_named()
    {
        var wrong = new Iec104Parameters { K = 4, T1 = TimeSpan.FromSeconds(10) };

        Assert.Empty(new Iec104Parameters().FindProblems());
        Assert.Equal(["W", "T2"], wrong.FindProblems().Select(problem => problem.Name));
    }

    private byte[] Send() => _frame[.._state.WriteInformation(_frame, AnyAsdu)];

    private byte[] DueFrames() => _frame[.._state.WriteDueFrames(_frame)];

    private Iec104Fault Receive(byte[] frame)
    {
        Assert.Equal(ApduParse.Valid, Apdu.Parse(frame, out var apdu));
        return _state.Receive(apdu);
    }
}
