using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.Options;

namespace Gateway.Hosting;

/// <summary>
/// Hands options to one of the framework's logging classes, without a dependency injection container.
/// </summary>
internal sealed class ChangeableOptions<
    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicParameterlessConstructor)] T
>(T initial) : IOptionsMonitor<T>
{
    private Action<T, string?>? _listeners;

    public T CurrentValue { get; private set; } = initial;

    public T Get(string? name) => CurrentValue;

    /// <returns>Null, since a listener lives as long as these options.</returns>
    public IDisposable? OnChange(Action<T, string?> listener)
    {
        _listeners += listener;
        return null;
    }

    public void Change(T options)
    {
        CurrentValue = options;
        _listeners?.Invoke(options, Options.DefaultName);
    }
}
