"""The soak's broker, and a subscriber ashore that misses nothing, even when the broker is killed."""

import getpass
import json
import signal

import psutil
from harness.bench import program

from live.links import LOOPBACK
from live.programs import Mosquitto, RunningProgram
from live.waiting import wait_for

PREFIX = "soak"
_DURABLE = "persistence true\nqueue_qos0_messages true\nmax_queued_messages 0\nmax_inflight_messages 0\n"


class Shore(RunningProgram):
    """The subscriber's session is saved once, so that a new broker keeps its messages until it is back."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self.broker = folder, Mosquitto(folder)
        self.url = f"mqtt://{LOOPBACK}:{self.broker.port}/{PREFIX}"
        self.positions = set()  # the GPS week and time of week of each valid one
        self.acts, self.alerts = {}, {}  # by their id; the alerts are those raised
        self._read_bytes = 0

    def start(self):
        with (self._folder / "mosquitto.conf").open("a") as configuration:
            configuration.write(f"user {getpass.getuser()}\n{_DURABLE}log_type subscribe\nlog_type information\n")
        self.enter_context(self.broker)
        wait_for(lambda: " running" in self.broker.log.read_text(), "the broker")
        command = [program("mosquitto_sub"), "-h", LOOPBACK, "-p", self.broker.port, "-c", "-i", "shore", "-q", 1]
        topics = [word for topic in ("position", "track", "events") for word in ("-t", f"{PREFIX}/{topic}")]
        self.launch([*command, *topics], self._folder / "shore.jsonl")
        wait_for(lambda: f"{PREFIX}/events" in self.broker.log.read_text(), "the subscriber")
        self.broker.process.send_signal(signal.SIGUSR1)
        wait_for((self._folder / "mosquitto.db").exists, "the broker's saved session")

    def kill_broker(self):
        """Once it has passed on what it had: what a broker takes to its grave is not seafix's loss."""
        programs = self.broker.process, self.process
        wait_for(lambda: all(each.status() == psutil.STATUS_SLEEPING for each in programs * 2), "an idle broker")
        self.broker.process.kill()
        self.broker.process.wait()

    def read(self):
        """What has come since the last time."""
        with self.log.open("rb") as messages:
            messages.seek(self._read_bytes)
            for line in messages:
                if not line.endswith(b"\n"):
                    break
                self._read_bytes += len(line)
                message = json.loads(line) if line.startswith(b"{") else {}
                if message.get("event") == "act":
                    self.acts[message["id"]] = message
                elif message.get("event") == "alert-raised":
                    self.alerts[message["id"]] = message
                elif message.get("valid") and "gps_week" in message:
                    self.positions.add((message["gps_week"], message["gps_tow_s"]))
