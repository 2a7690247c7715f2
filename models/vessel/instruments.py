"""The gyro and the log. Where a bus carries two of either, one is followed until it falls silent."""

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from seafix.models.core.gps_time import GpsTime
from seafix.models.messages.inputs import Heading, WaterSpeed

Reading = TypeVar("Reading", Heading, WaterSpeed)

_APART_LASTS_S = 10.0
_UNSEEN_S = 1.0  # two readings that bear the same time may be this far apart


class SourceChoice(Generic[Reading]):
    """Chooses among the instruments that give one quantity. Readings bear the time of the epoch before them."""

    def __init__(
        self, lasts_s: float, difference: Callable[[Reading, Reading, float], float], sudden_per_s: float = 0.0
    ) -> None:
        """`difference` takes the followed reading, another, and how much older the first may be.

        A difference that a manoeuvre of `sudden_per_s` could have made since the followed reading waits for the next.
        """
        self.lasts_s, self._sudden_per_s = lasts_s, sudden_per_s
        self._waiting: dict[str, tuple[Reading, GpsTime, float]] = {}  # by sensor
        self._difference: Callable[[Reading, Reading, float], float] = difference
        self._followed: tuple[Reading, GpsTime] | None = None
        self._apart: deque[tuple[float, GpsTime]] = deque(maxlen=200)  # falling

    def take(self, reading: Reading, now: GpsTime) -> bool:
        """True if it is from the instrument that is followed."""
        if self._followed and self.current(now) and reading.sensor != self._followed[0].sensor:
            followed, heard = self._followed
            difference = self._difference(followed, reading, age_s := abs(now - heard))
            if difference < self._sudden_per_s * (age_s + _UNSEEN_S):
                self._waiting[reading.sensor] = reading, now, difference
            else:
                self.note_difference(difference, now)
            return False
        if self._followed and self._waiting:
            self._settle(reading, now, self._difference(self._followed[0], reading, abs(now - self._followed[1])))
        self._followed = reading, now
        return True

    def _settle(self, reading: Reading, now: GpsTime, step: float) -> None:
        """The followed instrument has moved by `step`. Another's reading that lies on its way does not differ."""
        for other, heard, before in self._waiting.values():
            after = self._difference(reading, other, abs(now - heard))
            self.note_difference(min(before, after, max(before + after - step, 0.0) / 2), heard)
        self._waiting.clear()

    def current(self, time: GpsTime) -> Reading | None:
        return self._followed[0] if self._followed and abs(time - self._followed[1]) <= self.lasts_s else None

    def note_difference(self, difference: float, now: GpsTime) -> None:
        while self._apart and (self._apart[-1][0] <= difference or abs(now - self._apart[-1][1]) > _APART_LASTS_S):
            self._apart.pop()
        self._apart.append((difference, now))

    def largest_difference(self, time: GpsTime) -> float:
        """How far another instrument has lately been from the one that is followed. Nothing shows which is right."""
        return next((apart for apart, heard in self._apart if abs(time - heard) <= _APART_LASTS_S), 0.0)
