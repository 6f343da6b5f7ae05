using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>The subjects of those notices that a driver posts and another part looks up.</summary>
internal static class NoticeSubjects
{
    /// <summary>The station sends the tag's object with another type than the profile says.</summary>
    public static string WrongType(TagDefinition tag) => $"type of {tag.Name}";
}
