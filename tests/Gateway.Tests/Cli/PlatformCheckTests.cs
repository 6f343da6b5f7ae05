using Gateway.Testing;

namespace Gateway.Tests.Cli;

public sealed class PlatformCheckTests
{
    [Theory]
    [InlineData("", true, "Note: ThingsBoard has no quality.")]
    [InlineData("", true, "create one device with \"Is gateway\" on")]
    [InlineData(""" "Retain": true """, false, "thingsboard retains no messages.")]
    public async Task Check_explains_or_refuses_what_a_platform_cannot_do(string more, bool isValid, string text)
    {
        using var folder = new TempFolder();
        var config = folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "plant1", "Mqtt": {
              "Platform": "thingsboard", "Broker": "mqtts://a.invalid", "AccessToken": "s3cret", {{more}} } } }
            """
        );

        var run = await GatewayProgram.Run(["check", "--config", config]);

        Assert.Equal(isValid, run.ExitCode == 0);
        Assert.Contains(text, run.Errors);
        Assert.DoesNotContain("s3cret", run.Output + run.Errors);
    }

    [Theory]
    [InlineData("aws", "iot:Connect on client/plant1, iot:Publish and iot:Receive on topic/gateway/plant1/*")]
    [InlineData("azure-event-grid", "topic space for gateway/plant1/#")]
    [InlineData("azure-iot-hub", "create a device with the id plant1")]
    public async Task Check_says_what_to_set_up_on_the_platform(string platform, string text)
    {
        using var folder = new TempFolder();
        Certificates.WriteTo(folder);
        var config = folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "plant1", "Mqtt": { "Platform": "{{platform}}", "Broker": "mqtts://a.invalid",
              "ClientId": "plant1", "Tls": { "CertificateFile": "box.crt", "KeyFile": "box.key" } } } }
            """
        );

        Assert.Contains(text, (await GatewayProgram.Run(["check", "--config", config])).Errors);
    }
}
