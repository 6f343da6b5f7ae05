"""The machine, its devices and the broker, put together, with the steps that the scenarios share."""

import contextlib
import itertools
import shutil
import tempfile
from pathlib import Path

from agent import Agent
from broker import Broker
from checking import expect, wait_for
from devices import Drive, Relay
from machine import Machine
from modbus import serve_line

LINES = ["uart", "ftdi"]


class Bench(contextlib.ExitStack):
    def __init__(self, logs):
        super().__init__()
        shutil.rmtree(logs, ignore_errors=True)
        logs.mkdir(parents=True)
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="gateway-vm-")))
        self.broker = Broker(logs)
        self.callback(self.broker.stop)
        self.guest = Agent(folder / "agent.sock", self.broker.port)
        self.uplink = self.guest.uplink
        self.machine = Machine(folder, logs / "console.log")
        self.callback(self.machine.cut_power)

        self.drives = [Drive(f"{line}_drive") for line in LINES]
        self.relays = [Relay(f"{line}_relay") for line in LINES]
        for line, drive, relay in zip(LINES, self.drives, self.relays):
            serve_line(folder / f"{line}.sock", {1: drive, 2: relay})
        self._command_numbers = itertools.count(1)

    def boot(self):
        self.guest.is_ready.clear()
        self.machine.power_on()
        wait_for("the machine to boot", self.guest.is_ready.is_set)

    def install(self, package):
        """Installs /root/PACKAGE.deb as docs/start/installation.md says."""
        self.guest.run(f"dpkg --install /root/{package}.deb")
        self.guest.run("cp /root/site.json /etc/gateway/appsettings.json && cp /root/drive.json /etc/gateway/profiles")
        self.guest.run("systemctl enable --now gateway")
        self.await_working()

    def unit_property(self, name):
        return self.guest.run(f"systemctl show --value --property {name} gateway")

    def await_working(self):
        for drive in self.drives:
            self.await_new_reading(drive)
        wait_for("the gateway to be online", lambda: self.status("status").get("state") == "online")

    def status(self, topic):
        """The latest message on a status topic."""
        messages = self.broker.on(topic)
        return messages[-1] if messages else {}

    def await_new_reading(self, drive):
        """Changes the drive's level, and returns the message that shows it as good."""
        since = self.broker.mark()
        drive.level += 1

        def find():
            for message in self.broker.on(f"{drive.name}/data", since):
                level = message["tags"].get("level", {})
                if level.get("quality") == "good" and level["value"] == drive.level:
                    return message
            return None

        return wait_for(f"a new reading of {drive.name}", find)

    def new_command(self):
        """Its value is unique, so a drive's record tells which command it executed."""
        number = next(self._command_numbers)
        return {"id": str(number), "tag": "setpoint", "value": number}

    def send(self, drive, command):
        expect("Publishing a command", self.broker.publish(f"{drive.name}/command", command), True)

    def ask(self, drive, command):
        """Sends a command and returns its result."""
        since = self.broker.mark()
        self.send(drive, command)

        def find():
            results = self.broker.on(f"{drive.name}/result", since)
            return next((result for result in results if result["id"] == command["id"]), None)

        return wait_for(f"the result of {command}", find)

    def write(self, drive):
        """Has a new command executed, and returns it."""
        command = self.new_command()
        result = self.ask(drive, command)
        expect(f"The status in {result}", result["status"], "done")
        expect(f"The last write to {drive.name}", drive.writes[-1:], [command["value"]])
        return command

    def raise_events(self, count):
        for relay in self.relays:
            relay.raise_events(count)

    def await_events_collected(self):
        wait_for("the relays' logs to be emptied", lambda: not any(relay.waiting for relay in self.relays))
