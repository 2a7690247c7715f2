"""The corrections at hand from one service, and which of them hold at a given time."""

import heapq
from collections import defaultdict, deque
from collections.abc import Mapping
from itertools import count
from typing import Generic, NamedTuple, TypeVar

from seafix.models.core.gps_time import GpsTime
from seafix.models.core.vectors import Vector
from seafix.models.messages.corrections import OrbitCorrection, Service, StateCorrections

_T = TypeVar("_T")
_EARLY_S = 0.5  # a receiver's time tag may be a little before the second
_MOST_EARLY_S = 2 * 3600.0
_MOST_WAITING = 8192  # messages
_KEPT = 3  # a new orbit may come before the clock that goes with it, or after
_SWEEP_EVERY_S = 600.0  # and how long what has expired is kept at the least


class _Timed(NamedTuple, Generic[_T]):
    """One satellite's part of a message."""

    value: _T
    time: GpsTime
    message: StateCorrections

    def holds(self, now: GpsTime) -> bool:
        return -_EARLY_S <= now - self.time <= self.message.valid_s

    def has_expired(self, now: GpsTime) -> bool:
        return now - self.time > self.message.valid_s

    def since_centre_s(self, now: GpsTime) -> float:
        return now - self.time - self.message.centre_s


class Correction(NamedTuple):
    """One satellite's correction at one instant."""

    orbit: OrbitCorrection
    offset_m: Vector  # radial, along and across
    clock_m: float
    age_s: float  # of the clock
    sigma_m: float  # as the service states it, or 0
    is_has_quality: bool


class CorrectionStore:
    """Messages wait here until their time, so one that comes early is not used early."""

    def __init__(self) -> None:
        self._arrived: deque[StateCorrections] = deque(maxlen=_MOST_WAITING)
        self._waiting: list[tuple[GpsTime, int, StateCorrections]] = []
        self._order = count()
        self._swept: GpsTime | None = None
        self._forget()

    def add(self, message: StateCorrections) -> None:
        if message.withdraws_all:
            self._arrived.clear()
            self._waiting.clear()
            self._forget()
        else:
            self._arrived.append(message)

    def advance(self, now: GpsTime) -> None:
        """The messages name no week, so each is dated by the first epoch after it."""
        while self._arrived:
            time = (message := self._arrived.popleft()).time(now)
            if message.code_biases_m and time - now > _MOST_EARLY_S:  # some streams leave their stamp for half a day
                time = now
            if time - now < _MOST_EARLY_S and len(self._waiting) < _MOST_WAITING:
                heapq.heappush(self._waiting, (time, next(self._order), message))
        while self._waiting and self._waiting[0][0] - now <= _EARLY_S:
            time, _, message = heapq.heappop(self._waiting)
            if now - time <= message.valid_s:
                self._take(time, message)

    def current(self, now: GpsTime) -> dict[int, Correction]:
        """By satellite."""
        return {sat: correction for sat in self._clocks if (correction := self._correction(sat, now))}

    def code_biases_m(self, sat: int, now: GpsTime) -> Mapping[int, float]:
        """By signal."""
        return held.value if (held := self._biases.get(sat)) and held.holds(now) else {}

    def unusable(self, now: GpsTime) -> list[int]:
        newest = {sat: clocks[0] for sat, clocks in self._clocks.items()}
        return [sat for sat, clock in newest.items() if sat in clock.message.unusable and clock.holds(now)]

    def _forget(self) -> None:
        # The latest first.
        self._orbits: dict[int, deque[_Timed[OrbitCorrection | None]]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._clocks: dict[int, deque[_Timed[Vector | None]]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._biases: dict[int, _Timed[Mapping[int, float]]] = {}
        self._fast_clocks: dict[int, _Timed[float]] = {}
        self._sigmas: dict[int, _Timed[float]] = {}

    def _take(self, time: GpsTime, message: StateCorrections) -> None:
        for sat, orbit in message.orbits.items():
            _insert(self._orbits[sat], _Timed(orbit, time, message))
        for sat, clock_m in message.clocks_m.items():
            _insert(self._clocks[sat], _Timed(clock_m, time, message))
        self._biases |= {sat: _Timed(value, time, message) for sat, value in message.code_biases_m.items()}
        self._fast_clocks |= {sat: _Timed(value, time, message) for sat, value in message.fast_clocks_m.items()}
        self._sigmas |= {sat: _Timed(value, time, message) for sat, value in message.sigmas_m.items()}
        if self._swept is None or abs(time - self._swept) >= _SWEEP_EVERY_S:
            self._swept = time
            self._sweep(time + -_SWEEP_EVERY_S)

    def _sweep(self, oldest: GpsTime) -> None:
        """Forgets the satellites that the service has dropped. Each would keep its last messages alive, whole."""
        for histories in (self._orbits, self._clocks):
            for sat in [sat for sat, history in histories.items() if all(each.has_expired(oldest) for each in history)]:
                del histories[sat]
        for latest in (self._biases, self._fast_clocks, self._sigmas):
            for sat in [sat for sat, held in latest.items() if held.has_expired(oldest)]:
                del latest[sat]

    def _correction(self, sat: int, now: GpsTime) -> Correction | None:
        orbits = self._orbits.get(sat)
        if not orbits or orbits[0].value is None:
            return None
        for clock in self._clocks[sat]:
            if clock.value is None or not clock.holds(now):
                return None
            orbit = next((orbit for orbit in orbits if _belong_together(orbit, clock)), None)
            if orbit and orbit.value and orbit.holds(now):
                break
        else:
            return None
        (radial, along, across), rates, orbit_s = orbit.value.offset_m, orbit.value.rate_mps, orbit.since_centre_s(now)
        offset_m = radial + rates[0] * orbit_s, along + rates[1] * orbit_s, across + rates[2] * orbit_s
        clock_s, fast, sigma = clock.since_centre_s(now), self._fast_clocks.get(sat), self._sigmas.get(sat)
        clock_m = clock.value[0] + (clock.value[1] + clock.value[2] * clock_s) * clock_s
        if fast and fast.holds(now) and fast.time >= clock.time and fast.message.solution == clock.message.solution:
            clock_m += fast.value
        sigma_m = sigma.value if sigma and sigma.holds(now) else 0.0
        age_s = max(now - clock.time, 0.0)
        return Correction(orbit.value, offset_m, clock_m, age_s, sigma_m, clock.message.is_has_quality)


def _insert(held: deque[_Timed[_T]], new: _Timed[_T]) -> None:
    """One that a link has delivered late does not displace a later one, unless time itself has gone back."""
    if not (held and 0 < held[0].time - new.time <= new.message.valid_s):
        held.appendleft(new)


def _belong_together(orbit: _Timed[OrbitCorrection | None], clock: _Timed[Vector | None]) -> bool:
    """A clock names no ephemeris. HAS ties it to an orbit by a number, and a stream by their order in time."""
    is_in_order = clock.message.service is Service.HAS or orbit.time <= clock.time
    return is_in_order and orbit.message.solution == clock.message.solution
