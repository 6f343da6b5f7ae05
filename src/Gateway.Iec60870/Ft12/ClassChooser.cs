namespace Gateway.Iec60870.Ft12;

/// <summary>
/// Chooses the class of each poll. A station should set ACD when it has class 1 data. One that has never done so is
/// asked now and then, which is called a look, and in every turn once that has brought something.
/// </summary>
/// <param name="trustsAcd">The station is known to keep nothing in class 1 unannounced.</param>
internal sealed class ClassChooser(TimeProvider time, bool trustsAcd)
{
    // Endless class 1 data must not shut out class 2, where measurements and some confirmations wait.
    private const int MostClass1InARow = 7;

    // Each look that the station ignores costs a reset of the link.
    private const int MostFailedLooks = 2;
    private static readonly TimeSpan FirstLook = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LookPeriod = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan EmptyClass1Lasts = TimeSpan.FromMilliseconds(250);
    private bool _trustsAcd = trustsAcd;
    private bool _hidesData;
    private bool _isLookPlanned;
    private bool _hasAnsweredLook;
    private int _failedLooks;
    private int _class1InARow;
    private long _lookedAt;
    private TimeSpan _lookAfter;

    /// <summary>The last class 1 poll that ACD had not asked for brought a message.</summary>
    public bool HasHiddenData { get; private set; }

    /// <summary>When class 1 was last found empty, if ACD does not tell that.</summary>
    public long? Class1EmptyAt => _hidesData ? _lookedAt : null;

    public void StartAfresh()
    {
        _lookedAt = time.GetTimestamp();
        _lookAfter = FirstLook;
        HasHiddenData = _hidesData;
    }

    public bool PlanLook()
    {
        _isLookPlanned = !_trustsAcd && !_hidesData && time.GetElapsedTime(_lookedAt) >= _lookAfter;
        return _isLookPlanned;
    }

    public bool ChoosesClass1(bool isAcdSet)
    {
        if (isAcdSet)
        {
            TrustAcd();
        }

        var isLookOld = _hidesData && _class1InARow == 0 && time.GetElapsedTime(_lookedAt) > EmptyClass1Lasts;
        var wantsClass1 = isAcdSet || HasHiddenData || _isLookPlanned || isLookOld;
        var isClass1 = wantsClass1 && _class1InARow < MostClass1InARow;
        _class1InARow = isClass1 ? _class1InARow + 1 : 0;
        _isLookPlanned = false;
        return isClass1;
    }

    /// <summary>Takes the reply to a class 1 poll that ACD had not asked for.</summary>
    public void Looked(long polledAt, LinkReply reply)
    {
        _lookAfter = LookPeriod;
        _hasAnsweredLook |= reply.IsAnswered;
        if (!reply.IsAnswered)
        {
            _failedLooks++;
        }

        HasHiddenData = !reply.Asdu.IsEmpty;
        if (!HasHiddenData && (reply.IsAnswered || !_hidesData))
        {
            _lookedAt = polledAt;
        }

        if (reply.IsRefusal || (!_hasAnsweredLook && _failedLooks >= MostFailedLooks))
        {
            TrustAcd();
        }
    }

    /// <summary>Cyclic data in class 1 shows only that the station answers both classes alike.</summary>
    public void LookBrought(bool isCyclic, long polledAt)
    {
        HasHiddenData = !isCyclic;
        _hidesData |= !isCyclic;
        if (isCyclic)
        {
            _lookedAt = polledAt;
        }
    }

    private void TrustAcd()
    {
        _trustsAcd = true;
        _hidesData = false;
        HasHiddenData = false;
    }
}
