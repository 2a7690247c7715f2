"""seafix, rtkrcv and Mosquitto as running processes. The first two connect to sockets that are held here."""

import json
import os
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from select import select

import psutil
from harness.bench import SEAFIX, SINGLE_POINT, program, rtklib_configuration

from live.links import LOOPBACK, Link, Port, free_port
from live.waiting import wait_for


class RunningProgram(ExitStack):
    """A program under measurement, with its sockets. It is ended when the context closes."""

    def __init__(self):
        super().__init__()
        self.readers = {}  # by port, what is given its lines
        self._ports = []

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def launch(self, command, log_path):
        with log_path.open("ab") as log:
            self.process = psutil.Popen(
                list(map(str, command)), cwd=log_path.parent, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self.callback(self._end, self.process)
        self.log = log_path

    def ports(self, count):
        ports = [Port() for _ in range(count)]
        for port in ports:
            self.callback(port.close)
        self._ports += ports
        return ports

    def await_calls(self):
        wait_for(lambda: all(port.is_connected for port in self._ports), f"the calls of {self.log.stem}", self.serve)

    def serve(self, within_s):
        """Takes calls and reads, once something comes."""
        ports = {each: port for port in self._ports for each in port.sockets}
        ready = select(ports, [], [], max(within_s, 0))[0]
        if not ready and self.process.poll() is not None:
            raise RuntimeError(f"{self.log.stem} has ended:\n{self.log.read_text()[-2000:]}")
        for port in map(ports.get, ready):
            if (lines := port.serve()) and port in self.readers:
                self.readers[port](lines)

    def memory_mb(self):
        return self.process.memory_info().rss / 1e6

    def cpu_s(self):
        return sum(self.process.cpu_times()[:2])

    @staticmethod
    def _end(process):
        if process.poll() is None:
            process.terminate()
            if psutil.wait_procs([process], timeout=5)[1]:
                process.kill()


class Mosquitto(RunningProgram):
    """An MQTT broker for the daemon to publish to."""

    def __init__(self, folder):
        super().__init__()
        self.port, self._folder = free_port(), folder
        (folder / "mosquitto.conf").write_text(f"listener {self.port} {LOOPBACK}\nallow_anonymous true\n")

    def start(self):
        self.launch([program("mosquitto"), "-c", "mosquitto.conf"], self._folder / "mosquitto.log")


class Seafix(RunningProgram):
    """`seafix run` with everything on: MQTT, HTTP, a second NMEA port, Signal K, saved state and a recording."""

    command = SEAFIX

    def __init__(self, folder, *flags, broker, receivers=1, has_bus=False):
        super().__init__()
        self.met, self.nmea, *self.gnss = self.ports(2 + receivers)
        self.buses = self.ports(has_bus)
        self.listened = [self.nmea, *self.buses]
        self.folder = Path(tempfile.mkdtemp(prefix="seafix-", dir=folder))
        self.configuration, self._flags = self.folder / "seafix.toml", flags
        self.clients_port, self.http = free_port(), f"{LOOPBACK}:{free_port()}"
        self.settings = {
            "gnss.urls": [port.url for port in self.gnss],
            "gnss.setup": False,
            "met.urls": [self.met.url],
            "nmea.urls": [self.nmea.url, f"tcp-listen://{LOOPBACK}:{self.clients_port}"],
            "n2k.urls": [f"{port.url}?format=ydraw" for port in self.buses],
            "signalk.urls": [f"tcp-listen://{LOOPBACK}:0"],
            "mqtt.url": f"mqtt://{LOOPBACK}:{broker.port}",
            "http.listen": self.http,
            "state.dir": str(self.folder / "state"),
            "recording.max_mb": 50,
        }

    def start(self):
        self.configuration.write_text(as_toml(self.settings))
        self.launch([*self.command, "run", "--config", self.configuration, *self._flags], self.folder / "seafix.log")
        self.await_calls()

    def add_client(self):
        client = Link(socket.create_connection((LOOPBACK, self.clients_port)))
        self.callback(client.unplug)
        self.listened.append(client)

    def send(self, burst):
        self.met.send(burst.instruments)
        for port, data in zip(self.gnss, (burst.gnss, burst.backup_gnss), strict=False):
            port.send(data)


def as_toml(settings):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())


class Rtkrcv(RunningProgram):
    """RTKLIB's real-time solver in single point mode. It looks at its input once in `cycle_ms`."""

    def __init__(self, folder, cycle_ms):
        super().__init__()
        self.gnss, self.nmea = self.ports(2)
        self.listened = [self.nmea]
        self._configuration = folder / f"rtkrcv-{cycle_ms}.conf"
        options = SINGLE_POINT | {"misc-svrcycle": cycle_ms, "misc-timeout": 0}
        options |= {"inpstr1-type": "tcpcli", "inpstr1-path": self.gnss.address, "inpstr1-format": "ubx"}
        options |= {"outstr1-type": "tcpcli", "outstr1-path": self.nmea.address, "outstr1-format": "nmea"}
        self._configuration.write_text(rtklib_configuration(options))

    def start(self):
        console = os.openpty()  # it must have one, and its other kind is a port open to the network
        for descriptor in console:
            self.callback(os.close, descriptor)
        command = [program("rtkrcv"), "-s", "-d", os.ttyname(console[1]), "-o", self._configuration]
        self.launch(command, self._configuration.with_suffix(".log"))
        self.await_calls()

    def send(self, burst):
        self.gnss.send(burst.gnss)
