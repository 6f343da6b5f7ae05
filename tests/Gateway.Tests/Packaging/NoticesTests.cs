using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Tests.Packaging;

/// <summary>Tests the script that writes THIRD-PARTY-NOTICES.txt for the packages.</summary>
public sealed class NoticesTests : IDisposable
{
    private const string RuntimePack = "Microsoft.NETCore.App.Runtime.NativeAOT.linux-x64";
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Every_package_in_the_built_program_has_a_notice()
    {
        var notices = await PrintNoticesOfProgram();

        var packages = PackagesInBuiltProgram();
        Assert.Contains(packages, package => package.StartsWith("MQTTnet ", StringComparison.Ordinal));
        Assert.All(packages, package => Assert.Matches("(?i)warrant", NoticeOf(package, notices)));
    }

    [Theory]
    [InlineData("Microsoft.NETCore.App.Runtime.NativeAOT.", "Copyright (c) .NET Foundation and Contributors")]
    [InlineData("Microsoft.NETCore.App.Runtime.NativeAOT.", "License notice for Unicode data")]
    [InlineData("Microsoft.AspNetCore.App.Runtime.", "Permission is hereby granted")]
    [InlineData("SQLitePCLRaw.lib.e_sqlite3", "Apache License")]
    [InlineData("Google.Protobuf", "Google Inc.")]
    [InlineData("Google.Protobuf", "Redistributions in binary form")]
    [InlineData("NCalc.Parser", "Parlot")]
    public async Task A_notice_has_the_copyright_the_terms_and_the_packages_own_notices(string package, string text)
    {
        Assert.Contains(text, NoticeOf(package, await PrintNoticesOfProgram()));
    }

    [Theory]
    [InlineData("", "Sample 1.0.0 states no licence.")]
    [InlineData("""<license type="expression">GPL-3.0-only</license>""", "Sample 1.0.0 has the licence GPL-3.0-only.")]
    [InlineData("""<license type="file">terms.txt</license>""", "Sample 1.0.0 lacks its licence file, terms.txt.")]
    public async Task A_dependency_without_a_notice_stops_the_packaging(string licence, string error)
    {
        WritePackage("Sample", licence);
        WritePackage(RuntimePack, """<license type="expression">MIT</license>""");
        var assets = _folder.Write(
            "project.assets.json",
            $$"""
            { "targets": { "net10.0/linux-x64": { "Sample/1.0.0": { "type": "package", "runtime": {} } } },
              "packageFolders": { "{{_folder.Combine("packages")}}": {} },
              "project": { "frameworks": { "net10.0": {
                "downloadDependencies": [{ "name": "{{RuntimePack}}", "version": "[1.0.0, 1.0.0]" }] } } } }
            """
        );

        var run = await PrintNotices(assets);

        Assert.NotEqual(0, run.ExitCode);
        Assert.Contains(error, run.Errors);
    }

    private static Task<ProgramRun> PrintNotices(string assetsFile) =>
        ChildProcess.Run("python3", Repository.PathOf("systemd/notices/print"), assetsFile);

    private static async Task<string> PrintNoticesOfProgram()
    {
        var run = await PrintNotices(Repository.PathOf("artifacts/obj/Gateway/project.assets.json"));
        Assert.True(run.ExitCode == 0, run.Errors);
        return run.Output;
    }

    /// <summary>From the build's own list, which the script does not read.</summary>
    private static List<string> PackagesInBuiltProgram()
    {
        var list = JsonNode.Parse(File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "gateway.deps.json")))!;
        List<string> packages = [];
        foreach (var (key, files) in list["targets"]!.AsObject().Single().Value!.AsObject())
        {
            var isPackage = (string?)list["libraries"]![key]!["type"] == "package";

            // Each platform has a package of its own for the native part of System.IO.Ports.
            var isForOtherPlatform = key.StartsWith("runtime.", StringComparison.Ordinal) && files!["runtime"] is null;
            var hasCode = files!["runtime"] is not null || files["runtimeTargets"] is not null;
            if (isPackage && hasCode && !isForOtherPlatform)
            {
                packages.Add(key.Replace('/', ' '));
            }
        }

        return packages;
    }

    /// <returns>The package's entry, followed by the texts that it refers to.</returns>
    private static string NoticeOf(string package, string notices)
    {
        var entry = Regex.Match(notices, $@"\n\n{Regex.Escape(package)}.*\n(  .*\n)*?  Texts: (?<texts>.*)");
        Assert.True(entry.Success, $"{package} has no notice.");
        var texts = notices.Split("Part 2: text ");
        var numbers = entry.Groups["texts"].Value.Split(", ").Select(int.Parse);
        return entry.Value + string.Concat(numbers.Select(number => texts[number]));
    }

    private void WritePackage(string name, string licence)
    {
        var id = name.ToLowerInvariant();
        _folder.Write($"packages/{id}/1.0.0/{id}.nuspec", $"<package><metadata>{licence}</metadata></package>");
    }
}
