"""Reads the daemon's outputs as an ECDIS would, and holds every valid position against the simulator's truth."""

import math
import re
from collections import Counter, deque
from dataclasses import dataclass

from seafix.daemon.demo.voyage import TrueState
from seafix.models.core.frames import Geodetic
from seafix.models.core.gps_time import UtcTime

OFFENCES = {
    "stale": "stale or repeated positions marked valid",
    "beyond protection": "valid positions beyond their protection level, or without one",
    "wrongly safe": "*safe* positions beyond the accuracy level",
    "wrong on the bus": "NMEA 2000 positions that are not a current valid one",
    "slow to say invalid": "silences not called invalid within 2 s",
    "unanswered": "epochs with no answer",
    "slow to change over": "changes of receiver that took over 2 s",
    "bus silent": "times that NMEA 2000 had no position for 15 s",
    "unread": "epochs and NMEA 2000 readings that the daemon did not read",
    "not ashore": "valid positions and acts that never came by MQTT",
    "wrong ashore": "positions valid on MQTT alone",
    "no effect": "events, reloads and controls without their effect",
    "false alarm": "alerts without a cause",
    "internal error": "internal errors, and a failure at SIGTERM",
}
_SENTENCE = re.compile(rb"^\$..(RMC|GFA),([^*]*)", re.MULTILINE)
_SAME_PLACE_DEG = 3e-7  # the two protocols round differently
_TOLD_OF_A_KIND = 5


def degrees_of(text, hemisphere):
    """From NMEA's degrees and minutes."""
    whole, minutes = divmod(float(text), 100)
    return (whole + minutes / 60) * (-1 if hemisphere in "SW" else 1)


def _is_same_place(one, other):
    return all(abs(math.remainder(a - b, 360)) < _SAME_PLACE_DEG for a, b in zip(one, other, strict=True))


@dataclass
class SentEpoch:
    """An epoch that the receivers have sent, and what the daemon made of it."""

    elapsed_s: float
    truth: TrueState
    stamp: tuple[str, str]  # RMC's time and date
    is_answered: bool = False
    place: tuple[float, float] | None = None  # if it was valid
    mode: str = "N"


class Judge:
    """Checks each position that goes out, and keeps the count of all offences.

    Epochs go in one at a time. At a change of receiver the second answer to one may come after the next has been
    sent, so only the last two can be right at any moment.
    """

    def __init__(self, leap, accuracy_level_m, tell=lambda finding: None):
        self.offences = Counter()
        self.findings = []  # the first few of each kind, in words
        self.situation = "the start"
        self.refusals, self.bus_positions, self.worst_valid_m = 0, 0, 0.0
        self.valid_s = set()  # the elapsed time of each epoch that was valid
        self.accuracy_level_m = accuracy_level_m  # as the daemon states it
        self._leap, self._tell = leap, tell
        self._epochs, self._on_bus = deque(maxlen=4), deque(maxlen=2)
        self._unbounded = None  # the error of the last valid RMC, and whether it was safe, until its GFA comes
        self._newest_valid_s = -math.inf

    @property
    def latest(self):
        return self._epochs[-1]

    def expect(self, elapsed_s, truth):
        """Before an epoch is sent."""
        self._judge_bus()
        utc = UtcTime.from_gps(truth.time, self._leap, decimals=2)
        stamp = f"{utc.hour:02}{utc.minute:02}{utc.second:05.2f}", f"{utc.day:02}{utc.month:02}{utc.year % 100:02}"
        self._epochs.append(SentEpoch(elapsed_s, truth, stamp))
        self._on_bus.append([])

    def read_nmea(self, lines):
        for kind, body in _SENTENCE.findall(lines):
            (self._judge_position if kind == b"RMC" else self._judge_bound)(body.decode().split(","))

    def read_bus(self, places):
        self.bus_positions += len(places)
        if self._on_bus:
            self._on_bus[-1] += places

    def offend(self, kind, detail, count=1):
        if self.offences[kind] < _TOLD_OF_A_KIND:
            at_s = self.latest.elapsed_s if self._epochs else 0
            self.findings.append(f"{OFFENCES[kind]}: at {at_s:g} s, in or after {self.situation}: {detail}")
            self._tell(self.findings[-1])
        self.offences[kind] += count

    def _judge_position(self, fields):
        if self._unbounded:
            self.offend("beyond protection", "a valid RMC had no GFA")
        self._unbounded = None
        epoch = next((each for each in list(self._epochs)[-2:] if each.stamp == (fields[0], fields[8])), None)
        if epoch:
            epoch.is_answered = True
        if fields[1] != "A":
            self.refusals += 1
        elif epoch is None or epoch.elapsed_s <= self._newest_valid_s:
            self.offend("stale", f"a valid RMC of {fields[0]} on {fields[8]}")
        else:
            epoch.place, epoch.mode = (degrees_of(*fields[2:4]), degrees_of(*fields[4:6])), fields[11]
            self._newest_valid_s = epoch.elapsed_s
            self.valid_s.add(epoch.elapsed_s)
            error_m = epoch.truth.horizontal_error_m(Geodetic.from_degrees(*epoch.place, 0.0))
            self._unbounded, self.worst_valid_m = (error_m, fields[12] == "S"), max(self.worst_valid_m, error_m)

    def _judge_bound(self, fields):
        self.accuracy_level_m = float(fields[7] or self.accuracy_level_m)
        if self._unbounded:
            (error_m, is_safe), self._unbounded = self._unbounded, None
            if error_m > float(fields[1] or self.accuracy_level_m):
                self.offend("beyond protection", f"{error_m:.1f} m off, with a protection level of {fields[1]!r} m")
            if is_safe and error_m > self.accuracy_level_m:
                self.offend("wrongly safe", f"{error_m:.1f} m off")

    def _judge_bus(self):
        """PGN 129025 bears no time. It is judged an epoch later, when its RMC has surely been read."""
        if len(self._on_bus) < 2:
            return
        current = [each.place for each in list(self._epochs)[:-1] if each.place]
        for place in self._on_bus[0]:
            if not any(_is_same_place(place, each) for each in current):
                self.offend("wrong on the bus", "{:.7f}, {:.7f}".format(*place))
