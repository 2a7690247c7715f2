"""The far ends of a program's TCP links."""

import socket
from contextlib import suppress

from live.waiting import PATIENCE_S

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


class Link:
    """One connection, for as long as it lasts."""

    def __init__(self, connected=None):
        self.socket, self._part_line = connected, b""

    @property
    def is_connected(self):
        return self.socket is not None

    def send(self, data):
        """Whether it went."""
        if self.socket and data:
            with suppress(ConnectionError):
                self.socket.sendall(data)
                return True
        return False

    def read_lines(self):
        """The whole lines that one read brings, as one string of bytes."""
        try:
            data = self.socket.recv(1 << 16)
        except ConnectionError:
            data = b""
        if not data:
            self.unplug()
        lines, _, self._part_line = (self._part_line + data).rpartition(b"\n")
        return lines

    def unplug(self):
        if self.socket:
            self.socket.close()
        self.socket, self._part_line = None, b""


class Port(Link):
    """A device that takes a program's call whenever it comes, and can be unplugged or switched off."""

    def __init__(self):
        super().__init__()
        self._number, self._server = 0, None
        self.switch(on=True)
        self.address = f"{LOOPBACK}:{self._number}"
        self.url = f"tcp://{self.address}"

    @property
    def sockets(self):
        """Those to wait on."""
        return [self.socket] if self.socket else [self._server] if self._is_on else []

    def switch(self, on):
        """While it is off it refuses calls, but keeps its port from other programs."""
        self.close()
        self._server, self._is_on = socket.socket(), on
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._server.bind((LOOPBACK, self._number))
        self._number = self._server.getsockname()[1]
        if on:
            self._server.listen()

    def serve(self):
        """Once its socket is ready. Gives the whole lines that have come."""
        if self.socket:
            return self.read_lines()
        self.socket, _ = self._server.accept()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.settimeout(PATIENCE_S)
        return b""

    def close(self):
        self.unplug()
        if self._server:
            self._server.close()
