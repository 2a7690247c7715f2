"""Jumps in position and time. Measurements that agree with each other may still all be false."""

from dataclasses import dataclass
from math import hypot, sqrt

import numpy as np

from seafix.models.arrays import Floats
from seafix.models.constants import KNOT_MPS, LIGHT_MPS
from seafix.models.fix import Threat
from seafix.models.gps_time import WEEK_S, GpsTime
from seafix.models.settings import IntegritySettings

_ACCELERATION_MPS2 = 6.0
# Of the mean velocity between two epochs, against that at one of them or at both.
_UNSEEN_CHANGE_MPS = {1: 5.0, 2: 1.5}
_BRIEF_GAP_S = 10.0
_STEERED_S = 60.0  # after a longer gap, only the vessel's top speed bounds where it may be
_MILLISECOND_M = LIGHT_MPS / 1000
_CLOCK_STEP_M = 300.0
_CLOCK_DRIFT_CHANGE_MPS = 30.0
_CLOCK_SETTLES_S = 60.0
_LEAP_FORWARD_S = 30.0
_LEAP_BACK_S = 1.0
_TIME_WARNING_S = 60.0


@dataclass(slots=True, eq=False, kw_only=True)
class Mark:
    """A position with a bound on its horizontal error. Vectors are Earth-fixed."""

    time: GpsTime
    ecef_m: Floats
    up: Floats
    bound_m: float
    clock_m: float
    clock: int  # which of the receiver's clocks that is
    doppler_velocity_mps: Floats | None  # no jump of the ranges can have touched it
    velocity_mps: Floats | None


def _length(vector: Floats) -> float:
    return hypot(*vector.tolist())


def _elapsed_s(last: Mark, mark: Mark) -> float:
    """Whole weeks do not count: a stream that had to guess its week may put it right."""
    stated_s = mark.time - last.time
    return stated_s % WEEK_S if stated_s % WEEK_S < _STEERED_S else stated_s


class JumpWatch:
    def __init__(self, settings: IntegritySettings) -> None:
        self._settings = settings
        self._last: Mark | None = None
        self._interval_s = 0.0
        self._drift_mps: float | None = None
        self._steady_s = 0.0
        self._displaced_m, self._doubt_m = np.zeros(3), 0.0  # the sum of the jumps, and how well it is known
        self._replayed: GpsTime | None = None  # the time of the last mark from the past
        self._standing: dict[str, tuple[Threat, float]] = {}  # each with the seconds that it has left

    @property
    def threats(self) -> list[Threat]:
        return [threat for threat, _ in self._standing.values()]

    def note(self, mark: Mark, waited_s: float | None) -> None:
        """`waited_s` is the time since the last mark by another clock than the receiver's, if there is one."""
        last = self._last
        if last and self._is_in_the_past(last, mark):
            return
        self._last = mark
        if last is None:
            return
        elapsed_s = max(_elapsed_s(last, mark), 0.0)
        self._count_down(elapsed_s)
        if waited_s is not None and self._interval_s and elapsed_s > waited_s + _LEAP_FORWARD_S + 3 * self._interval_s:
            self._raise("time-jump", f"time has leapt forward by {elapsed_s - waited_s:.0f} s", False)
        self._watch_position(last, mark, elapsed_s)
        self._watch_clock(last, mark, elapsed_s)
        self._interval_s = elapsed_s

    def doubt(self, mark: Mark) -> list[Threat]:
        """For a position too weak to be checked: it is held against the last good one, and leaves no trace."""
        if self._last is None or self._replayed or "position-jump" in self._standing:
            return []
        _, distance_m, reach_m = self._jump(self._last, mark, abs(mark.time - self._last.time))
        reason = f"the position is {distance_m:.0f} m from where the vessel can be"
        return [Threat("spoofing", "position-jump", reason, discredits=True)] if distance_m > reach_m else []

    def _raise(self, check: str, reason: str, discredits: bool) -> None:
        hold_s = self._settings.jump_hold_s if discredits else _TIME_WARNING_S
        self._standing[check] = Threat("spoofing", check, reason, discredits), hold_s

    def _count_down(self, elapsed_s: float) -> None:
        standing = self._standing.items()
        self._standing = {
            check: (threat, left_s - elapsed_s) for check, (threat, left_s) in standing if left_s > elapsed_s
        }

    def _is_in_the_past(self, last: Mark, mark: Mark) -> bool:
        """`last` is kept while time stays behind, so that the true signals are known again when they return."""
        if self._replayed is None:
            if (behind_s := -_elapsed_s(last, mark)) <= _LEAP_BACK_S:
                return False
            self._raise("time-back", f"time has gone back by {behind_s:.0f} s, as in a replayed signal", True)
        elif mark.time > last.time and mark.time - self._replayed > self._interval_s + _LEAP_BACK_S:
            self._replayed, self._interval_s = None, 0.0
            self._standing.pop("time-back", None)
            return False
        else:
            self._count_down(abs(mark.time - self._replayed))
        self._replayed = mark.time
        if "time-back" not in self._standing:
            self._replayed, self._last = None, mark
        return True

    def _jump(self, last: Mark, mark: Mark, elapsed_s: float) -> tuple[Floats, float, float]:
        """The move that the velocity does not explain, its level length, and how long that may honestly be."""
        jump_m = mark.ecef_m - last.ecef_m
        ends = [v for v in (last.doppler_velocity_mps, mark.doppler_velocity_mps) if v is not None]
        ends = ends or ([] if last.velocity_mps is None else [last.velocity_mps])
        steered_s = _STEERED_S if len(ends) == 2 else min(_STEERED_S, max(_BRIEF_GAP_S, 1.5 * self._interval_s))
        if ends and elapsed_s <= steered_s:
            jump_m = jump_m - elapsed_s / 2 * (ends[0] + ends[-1])
            turning_mps = _UNSEEN_CHANGE_MPS[len(ends)] + 2 * max(map(_length, ends))
            reach_m = elapsed_s * min(_ACCELERATION_MPS2 * (elapsed_s + self._interval_s) / 2, turning_mps)
        else:
            reach_m = elapsed_s * self._settings.max_speed_kn * KNOT_MPS
        if (distance_m := _length(jump_m)) < 1e6:
            distance_m = sqrt(max(distance_m**2 - float(jump_m.dot(mark.up)) ** 2, 0.0))
        return jump_m, distance_m, reach_m + last.bound_m + mark.bound_m

    def _watch_position(self, last: Mark, mark: Mark, elapsed_s: float) -> None:
        jump_m, distance_m, reach_m = self._jump(last, mark, elapsed_s)
        if distance_m <= reach_m:
            return
        if "position-jump" not in self._standing:
            self._displaced_m, self._doubt_m = np.zeros(3), 0.0
        self._displaced_m, self._doubt_m = self._displaced_m + jump_m, self._doubt_m + reach_m
        if "position-jump" in self._standing and _length(self._displaced_m) < min(self._doubt_m, distance_m / 2):
            del self._standing["position-jump"]
        else:
            self._raise("position-jump", f"the position jumped by {distance_m:.0f} m and has not come back", True)

    def _watch_clock(self, last: Mark, mark: Mark, elapsed_s: float) -> None:
        """Receivers step their clocks by whole milliseconds, and by anything just after they start."""
        if mark.clock != last.clock or not 0 < elapsed_s <= min(1.5 * self._interval_s, _STEERED_S):
            self._drift_mps, self._steady_s = None, 0.0
            return
        change_m = mark.clock_m - last.clock_m - (self._drift_mps or 0.0) * elapsed_s
        change_m -= _MILLISECOND_M * round(change_m / _MILLISECOND_M)
        if self._drift_mps is None or abs(change_m) < _CLOCK_STEP_M + _CLOCK_DRIFT_CHANGE_MPS * elapsed_s:
            self._drift_mps = (self._drift_mps or 0.0) + change_m / elapsed_s
            self._steady_s += elapsed_s
            return
        if self._steady_s >= _CLOCK_SETTLES_S:
            self._raise("time-jump", f"the signals' time stepped by {1e6 * abs(change_m) / LIGHT_MPS:.0f} µs", False)
        self._drift_mps, self._steady_s = None, 0.0
