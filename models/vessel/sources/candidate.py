"""One receiver as the choice of source sees it: its latest fix, its recent track, and how long it has been sound."""

from collections import deque
from collections.abc import Callable
from enum import IntEnum
from math import inf
from typing import NamedTuple

from msgspec import Struct, structs

from seafix.models.core.constants import KNOT_MPS
from seafix.models.core.frames import Geodetic
from seafix.models.core.gps_time import GpsTime
from seafix.models.messages.fix import Fix, FixKind, IntegrityState, Threat
from seafix.models.monitors.track import InstrumentReadings
from seafix.models.monitors.trust import Trust

OFF_RECKONING, BESIDE_SUSPECT = "off-reckoning", "beside-suspect"  # the signs of these are another receiver's
_RECENT_FIXES = 40  # two seconds at the highest rate
_TRACK_POINTS, _TRACK_EVERY_S = 900, 0.9
_LONGEST_STEP_S = 45.0
_LONGEST_OWN_RUN_S = 2.5
_LONGEST_RUN_S = 15.0  # that one reading of gyro and log can stand for


class Rank(IntEnum):
    """How fit a receiver's position is to be published. The lowest is the best."""

    HEALTHY = 0
    DEGRADED = 1
    SUSPECT = 2  # valid, in spite of a sign of spoofing
    WITHHELD = 3
    NO_FIX = 4
    SILENT = 5


class Report(Struct, frozen=True):
    """A receiver's own result for one epoch or silence, with what is needed to compare it."""

    fix: Fix
    trust: Trust
    readings_at: Callable[[GpsTime], InstrumentReadings]
    arrival_s: float | None  # None where arrival times say nothing, as in a replay
    patience_s: float  # how long after it the next is overdue
    is_silence: bool


class RunPoint(NamedTuple):
    """A position, and the way run by then. Vectors are east + i·north, and None is "not known"."""

    time: GpsTime
    site: Geodetic
    water_mps: complex | None  # by gyro and log
    ground_mps: complex | None  # by the receiver's own word
    through_water_m: complex  # the sums of those two
    over_ground_m: complex


def apart_m(start: Geodetic, end: Geodetic) -> complex:
    """The horizontal vector from one to the other, as east + i·north. It keeps its length across the globe."""
    east_m, north_m, up_m = start.offset_enu_m(end)
    return complex(east_m, north_m) if abs(up_m) < 1e6 else complex(up_m)


def is_sign_of_spoofing(threat: Threat) -> bool:
    return threat.blames_the_signals and threat.check not in (OFF_RECKONING, BESIDE_SUSPECT)


class Candidate:
    """What is known of one receiver, for comparing it with the others."""

    def __init__(self, name: str, offset_m: tuple[float, float], trust: Trust) -> None:
        self.name, self.offset_m, self.trust = name, offset_m, trust
        self.report: Report | None = None
        self.fix: Fix | None = None  # the report's, with what the comparisons have added
        self.recent: deque[Fix] = deque(maxlen=_RECENT_FIXES)  # those with a position
        self._recent_ns: deque[int] = deque(maxlen=_RECENT_FIXES)  # their times
        self.track: deque[RunPoint] = deque(maxlen=_TRACK_POINTS)
        self.rank = Rank.SILENT
        self.has_saved_track = trust.trusted is not None
        self.is_usable = self.has_been_usable = False
        # Counted on the receiver's own clock, so that a fast replay chooses as the voyage did:
        self.heard_s = 0.0
        self.steady_s = 0.0  # at its present rank
        self.usable_s = 0.0
        self.since_sign_s = 0.0 if any(map(is_sign_of_spoofing, trust.threats)) else inf

    @property
    def shows_signs(self) -> bool:
        return bool(self.fix and self.fix.threats and any(map(is_sign_of_spoofing, self.fix.threats)))

    def note(self, report: Report) -> None:
        before, fix = self.report.fix.time if self.report else None, report.fix
        step_s = min(max(fix.time - before, 0.0), _LONGEST_STEP_S) if fix.time and before else float(report.is_silence)
        self.report, self.fix, self.trust = report, fix, report.trust
        self.heard_s += step_s
        self.steady_s += step_s
        self.usable_s += step_s
        self.since_sign_s = 0.0 if self.shows_signs else self.since_sign_s + step_s
        if fix.solution and fix.time:
            self.recent.append(fix)
            self._recent_ns.append(fix.time.ns)

    def age_s(self, now_s: float | None) -> float:
        arrival_s = self.report.arrival_s if self.report else None
        return 0.0 if now_s is None or arrival_s is None else now_s - arrival_s

    def nearest(self, time: GpsTime) -> Fix | None:
        time_ns = time.ns
        gaps_ns = [abs(time_ns - each) for each in self._recent_ns]
        return self.recent[gaps_ns.index(min(gaps_ns))] if gaps_ns else None

    def withhold(self, reason: str, check: str = "") -> None:
        """Of the latest fix. With `check` the cause is a sign of spoofing."""
        if not ((fix := self.fix) and fix.solution):
            return
        threats = fix.threats
        if check and all(threat.check != check for threat in threats):
            threats = (*threats, Threat("spoofing", check, reason, discredits=True))
        if fix.valid:
            fix = fix.as_unsafe(f"suspected spoofing: {reason}" if check else reason)
        self.fix = structs.replace(fix, valid=False, threats=threats)

    def doubt(self, reason: str, least_bound_m: float) -> None:
        """The latest fix stays valid, but is not safe, and its bound holds the other receiver's position too."""
        if (fix := self.fix) and fix.valid:
            integrity = fix.integrity
            is_unsafe = integrity.state is IntegrityState.UNSAFE or least_bound_m >= integrity.accuracy_level_m
            state = IntegrityState.UNSAFE if is_unsafe else IntegrityState.CAUTION
            hpl_m = integrity.hpl_m and max(integrity.hpl_m, least_bound_m)
            self.fix = structs.replace(
                fix, integrity=structs.replace(integrity, state=state, hpl_m=hpl_m, reason=reason)
            )

    def grade(self, now_s: float | None) -> None:
        rank, was_usable = self._rank(now_s), self.is_usable
        if rank is not self.rank:
            self.rank, self.steady_s, self.is_usable = rank, 0.0, rank <= Rank.SUSPECT
        self.usable_s *= was_usable and self.is_usable
        self.has_been_usable |= self.is_usable

    def _rank(self, now_s: float | None) -> Rank:
        report, fix = self.report, self.fix
        if report is None or fix is None or report.is_silence or self.age_s(now_s) > report.patience_s:
            return Rank.SILENT
        if not fix.valid:
            return Rank.WITHHELD if fix.solution else Rank.NO_FIX
        if self.shows_signs:
            return Rank.SUSPECT
        is_too_rough = fix.kind is FixKind.RECEIVER and fix.bound_m >= fix.integrity.accuracy_level_m
        is_degraded = fix.threats or is_too_rough or fix.integrity.state is IntegrityState.UNSAFE
        return Rank.DEGRADED if is_degraded else Rank.HEALTHY

    def extend_track(self) -> None:
        """With the latest report."""
        if not (self.report and (time := self.report.fix.time) and (solution := self.report.fix.solution)):
            return
        if self.track and time < self.track[-1].time:
            self.track.clear()
        last = self.track[-1] if self.track else RunPoint(time + -_LONGEST_STEP_S, solution.site, None, None, 0j, 0j)
        if (step_s := time - last.time) < _TRACK_EVERY_S:
            return
        water_kn, velocity_mps = self.report.readings_at(time).water_kn, solution.velocity_enu_mps
        if (point := self.trust.last) and point.time == time and point.doppler_velocity_mps:
            velocity_mps = solution.site.enu_axes().dot(point.doppler_velocity_mps)  # the filter's follows the ranges
        water_mps = ground_mps = None
        if water_kn is not None and step_s <= _LONGEST_RUN_S:
            water_mps = water_kn * KNOT_MPS
        if velocity_mps is not None and step_s <= _LONGEST_OWN_RUN_S:
            ground_mps = complex(*velocity_mps[:2].tolist())
        runs_m = last.through_water_m + (water_mps or 0) * step_s, last.over_ground_m + (ground_mps or 0) * step_s
        self.track.append(RunPoint(time, solution.site, water_mps, ground_mps, *runs_m))
