"""The real daemon with two receivers on pseudo-terminals, at their true pace, while the first or both fail."""

import os
import select
import subprocess
import time
import tty
from contextlib import ExitStack, suppress
from typing import NamedTuple

from harness.bench import SEAFIX
from live.judge import degrees_of

from seafix.drivers.nmea.fields import time_of_day
from seafix.models.core.frames import Geodetic
from seafix.models.core.gps_time import UtcTime

PACED_FROM_S = 28  # the seconds before bring the ephemerides, and go as fast as they are answered
_SPARE_LAG_S = 0.3
_PATIENCE_S = 60


class Heard(NamedTuple):
    """A valid GGA."""

    at_s: float  # on the recording's clock
    second: int  # that it bears
    off_m: float
    line: bytes


def sail(voyage, folder, main, spare, until_s, unplug_s=None):
    """`main` and `spare` give each second's bytes. The state and the recording are left in `folder`."""
    clocks = {time_of_day(UtcTime.from_gps(voyage.source.origin + second)): second for second in range(until_s)}
    with ExitStack() as stack:
        masters, flags = [], ["--state-dir", str(folder), "--nmea=-?sentences=GGA"]
        for name in ("main", "spare"):
            master, slave = os.openpty()
            tty.setraw(slave)
            stack.callback(os.close, slave)
            masters.append(stack.enter_context(open(master, "wb")))  # noqa: PTH123
            flags += "--gnss", f"serial://{os.ttyname(slave)}?name={name}"
        command = [*SEAFIX, "run", *flags]
        log = stack.enter_context((folder / "log").open("wb"))
        daemon = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, bufsize=0))
        stack.callback(daemon.terminate)

        def lines(until):
            while (left_s := until - time.monotonic()) > 0:
                if not select.select([daemon.stdout], [], [], left_s)[0]:
                    continue
                if not (line := daemon.stdout.readline()):
                    raise ConnectionError((folder / "log").read_text())
                yield line

        def send(place, data):
            with suppress(ValueError):  # it is unplugged
                masters[place].write(data)
                masters[place].flush()

        next(lines(time.monotonic() + _PATIENCE_S))  # the first silence shows that the ports are open
        for second in range(PACED_FROM_S):
            send(1, spare(second))
            send(0, main(second))
            next((line for line in lines(time.monotonic() + 0.5) if _second(line, clocks) == second), None)
        heard, zero_s = [], time.monotonic() - PACED_FROM_S
        for second in range(PACED_FROM_S, until_s):
            if second == unplug_s:
                masters[0].close()
            for place, port, ends_s in ((0, main, _SPARE_LAG_S), (1, spare, 1.0)):
                send(place, port(second))
                for line in lines(zero_s + second + ends_s):
                    if (fields := line.decode().split(","))[6] != "0":
                        borne = _second(line, clocks)
                        heard.append(Heard(time.monotonic() - zero_s, borne, voyage.off_m(_site(fields), borne), line))
        return heard


def _second(line, clocks):
    clock = float(line.split(b",")[1] or 0)
    return clocks.get(f"{round(clock):06}.00")


def _site(fields):
    return Geodetic.from_degrees(degrees_of(*fields[2:4]), degrees_of(*fields[4:6]), float(fields[9] or 0))
