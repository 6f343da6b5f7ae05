namespace Gateway.Model;

internal enum NodeKind
{
    Null,
    Object,
    Array,
    String,

    /// <summary>A number, true or false.</summary>
    Literal,
}

/// <summary>
/// A part of a configuration or profile that knows where it was written. Keys match in any case.
/// A reader asks for every key that it knows, then calls <see cref="RefuseOtherKeys"/>. Errors go to
/// <see cref="Problems"/>.
/// </summary>
public sealed class DocumentNode
{
    // A large file has hundreds of thousands of nodes, so a node keeps neither its path nor an index of its members.
    private readonly DocumentNode? _parent;
    private readonly DocumentSource _source;
    private readonly int _line;
    private DocumentNode[] _children = [];
    private List<string>? _knownKeys;

    internal DocumentNode(
        string key,
        NodeKind kind,
        string? scalar,
        DocumentNode? parent,
        DocumentSource source,
        int line
    )
    {
        Key = key;
        Kind = kind;
        Scalar = scalar;
        _parent = parent;
        _source = source;
        _line = line;
    }

    /// <summary>Its key as written, or its index in an array.</summary>
    public string Key { get; }

    public Place Place => new(_source.Name, _line, Path);

    public Problems Problems => _source.Problems;

    public bool IsObject => Kind == NodeKind.Object;

    public bool IsArray => Kind == NodeKind.Array;

    internal NodeKind Kind { get; }

    internal string? Scalar { get; }

    internal ReadOnlySpan<DocumentNode> Children => _children;

    private bool IsContainer => IsObject || IsArray;

    private string Path
    {
        get
        {
            var above = _parent?.Path ?? "";
            var own = Names.Printable(_source.Spelling ?? Key);
            return above.Length == 0 ? own : $"{above}:{own}";
        }
    }

    /// <summary>The member, or null if it is absent or null. Asking for a key also makes it a known one.</summary>
    public DocumentNode? this[string key]
    {
        get
        {
            _knownKeys ??= [];
            _knownKeys.Add(key);
            if (!IsObject)
            {
                return null;
            }

            var index = IndexOf(key);
            var hasValue = index >= 0 && _children[index].Kind != NodeKind.Null;
            return hasValue ? _children[index] : null;
        }
    }

    /// <summary>The member. Its absence is reported.</summary>
    public DocumentNode? Required(string key)
    {
        var child = this[key];
        if (child is null && IsObject)
        {
            Report($"\"{key}\" is missing.");
        }

        return child;
    }

    /// <summary>The members of an object whose keys the user chooses.</summary>
    public IReadOnlyList<DocumentNode> Members() => Expect(IsObject, "an object, { }") ? _children : [];

    /// <summary>An object with the keys 0, 1, … also counts, as environment variables spell arrays that way.</summary>
    public IReadOnlyList<DocumentNode> Items()
    {
        var isNumberedObject = IsObject && _children.All(child => child.Key.All(char.IsAsciiDigit));
        return Expect(IsArray || isNumberedObject, "a list, [ ]") ? _children : [];
    }

    public void Report(string message)
    {
        // A path takes time to spell out, and past the limit a problem is only counted.
        var isListed = Problems.All.Count < Problems.MaxReported;
        Problems.Add(isListed ? Place : new Place(_source.Name, _line, ""), message);
    }

    /// <summary>Reports each key that nobody asked for, with the nearest known one.</summary>
    public void RefuseOtherKeys()
    {
        var known = _knownKeys ?? [];
        var unknown = Members().Where(member => !known.Contains(member.Key, StringComparer.OrdinalIgnoreCase));
        foreach (var member in unknown.Take(Problems.MaxReported))
        {
            var suggestion = Names.Suggest(member.Key, known);
            if (suggestion.Length == 0)
            {
                suggestion = $" The keys here are: {string.Join(", ", known.Distinct())}.";
            }

            member.Report($"Unknown key.{suggestion}");
        }
    }

    /// <summary>Puts text at a path below this object, over whatever the file had there.</summary>
    public void Override(ReadOnlySpan<string> path, string text, string origin)
    {
        var key = path[0];
        if (path.Length == 1)
        {
            PutChild(key, NodeKind.String, text, origin);
            return;
        }

        var index = IndexOf(key);
        var hasContainer = index >= 0 && _children[index].IsContainer;
        var child = hasContainer ? _children[index] : PutChild(key, NodeKind.Object, scalar: null, origin);
        child.Override(path[1..], text, origin);
    }

    /// <summary>A hash of the content, whatever its spacing and comments.</summary>
    public string Fingerprint() => $"{AddToDigest(Digest.Of([])):x16}";

    /// <summary>Makes a key a known one, without reading it.</summary>
    internal void Allow(string key) => _ = this[key];

    /// <summary>The member. Its absence is reported only if it is required.</summary>
    internal DocumentNode? Member(string key, bool isRequired) => isRequired ? Required(key) : this[key];

    /// <summary>Reports "Expected …" unless the condition holds.</summary>
    internal bool Expect(bool holds, string wanted)
    {
        if (!holds)
        {
            Report($"Expected {wanted}.");
        }

        return holds;
    }

    internal void SetChildren(DocumentNode[] children) => _children = children;

    /// <summary>A copy of this object that takes the members it lacks from another.</summary>
    internal DocumentNode WithDefaults(DocumentNode? defaults)
    {
        var members = Members().Concat(defaults?.Members() ?? []);
        return new DocumentNode(Key, NodeKind.Object, null, _parent, _source, _line)
        {
            _children = [.. members.DistinctBy(member => member.Key, StringComparer.OrdinalIgnoreCase)],
        };
    }

    /// <summary>Adds a member, or replaces one and keeps the spelling of its key.</summary>
    private DocumentNode PutChild(string key, NodeKind kind, string? scalar, string origin)
    {
        var index = IndexOf(key);
        var keptKey = index < 0 ? key : _children[index].Key;
        var child = new DocumentNode(keptKey, kind, scalar, this, new DocumentSource(origin, Problems, key), line: 0);
        if (index < 0)
        {
            _children = [.. _children, child];
        }
        else
        {
            _children[index] = child;
        }

        return child;
    }

    private int IndexOf(string key)
    {
        for (var index = 0; index < _children.Length; index++)
        {
            if (_children[index].Key.Equals(key, StringComparison.OrdinalIgnoreCase))
            {
                return index;
            }
        }

        return -1;
    }

    private long AddToDigest(long digest)
    {
        digest = Digest.Continue(digest, $"{(int)Kind}{Scalar?.Length}:");
        digest = Digest.Continue(digest, Scalar);
        foreach (var child in _children)
        {
            digest = Digest.Continue(digest, $"{child.Key.Length}:");
            digest = Digest.Continue(digest, child.Key);
            digest = child.AddToDigest(digest);
        }

        return Digest.Continue(digest, ";");
    }
}
