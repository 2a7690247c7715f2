"""The daemon of the soak, and the officer's and the engineer's ways into it."""

import json
import re
import signal
import sys
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from live.links import LOOPBACK
from live.programs import Seafix, as_toml
from live.waiting import PATIENCE_S, wait_for

RECEIVERS = "first", "second"
_PASSWORD = "the officer of the watch"


class Bridge(Seafix):
    """It has two receivers, live PPP, NMEA 2000 and the officer's controls."""

    command = sys.executable, "-P", Path(__file__).with_name("counted.py")

    def __init__(self, folder, shore, accuracy_level_m):
        super().__init__(folder, broker=shore.broker, receivers=len(RECEIVERS), has_bus=True)
        self.receivers, (self.bus,) = dict(zip(RECEIVERS, self.gnss, strict=True)), self.buses
        self._read_bytes = 0
        (password := self.folder / "password").touch(0o600)
        password.write_text(_PASSWORD)
        self.settings |= {
            "gnss.urls": [f"{port.url}?name={name}" for name, port in self.receivers.items()],
            "mqtt.url": shore.url,
            "http.password_file": str(password),
            "solver.mode": "ppp",
            "solver.elevation_mask_deg": 10,
            "integrity.accuracy_level_m": accuracy_level_m,
        }

    def rewritten(self, accuracy_level_m, varied=False):
        """The text of its file for a reload. The variation has one more output, and another elevation mask."""
        settings = self.settings | {"integrity.accuracy_level_m": accuracy_level_m}
        if varied:
            settings["nmea.urls"] = [*settings["nmea.urls"], f"tcp-listen://{LOOPBACK}:0?talker=GP"]
            settings["solver.elevation_mask_deg"] = 15
        return as_toml(settings)

    def start(self):
        super().start()
        self.await_log(f"http://{self.http}/")

    def await_log(self, pattern):
        """Its first match behind the one before."""

        def search():
            with self.log.open("rb") as log:
                log.seek(self._read_bytes)
                return re.search(pattern.encode(), log.read())

        match = wait_for(search, f"{pattern!r} in the log", self.serve)
        self._read_bytes += match.end()
        return match

    def tasks_and_blocks(self):
        """Of asyncio, and of Python's allocator."""
        self.process.send_signal(signal.SIGUSR1)
        return tuple(map(int, self.await_log(r"counted: (\d+) tasks, (\d+) blocks").groups()))

    def get(self, path):
        return self._answer(Request(f"http://{self.http}{path}"))

    def control(self, name, **subject):
        """Gives the cause if it is refused."""
        url, headers = f"http://{self.http}/control/{name}", {"Authorization": f"Bearer {_PASSWORD}"}
        try:
            self._answer(Request(url, json.dumps(subject).encode(), headers))
        except HTTPError as refusal:
            with refusal:
                return f"{refusal.code} {refusal.read().decode().strip()}"
        return ""

    def metric(self, name, **labels):
        """Summed over its other labels."""
        samples = re.findall(rf"^{name}({{.*}})? (\S+)$", self.get("/metrics"), re.MULTILINE)
        wanted = [f'{label}="{value}"' for label, value in labels.items()]
        return round(sum(float(value) for its, value in samples if all(each in its for each in wanted)))

    def _answer(self, request):
        with build_opener(ProxyHandler({})).open(request, None, PATIENCE_S) as response:
            return response.read().decode()
