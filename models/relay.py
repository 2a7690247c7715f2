"""A receiver's own position, through the stages that can judge it without its measurements: monitors, then vessel."""

from dataclasses import replace
from math import cos, hypot, nan, radians, sin

import numpy as np
from msgspec import structs

from seafix.models.core.arrays import Floats
from seafix.models.core.constants import KNOT_MPS
from seafix.models.core.geoid import geoid_height_m
from seafix.models.core.gps_time import GpsTime, leap_seconds
from seafix.models.core.intervals import RecentIntervals
from seafix.models.messages.fix import Fix, FixKind, Integrity, IntegrityState, Sky
from seafix.models.messages.inputs import ReceiverPosition
from seafix.models.messages.solution import Dops, Solution
from seafix.models.monitors.evidence import Evidence
from seafix.models.monitors.jumps import JUMP
from seafix.models.monitors.standstill import StandstillMonitor
from seafix.models.monitors.threats import ThreatMonitor, with_findings
from seafix.models.monitors.trust import TrackPoint
from seafix.models.vessel.state import Vessel

_UNCHECKED = "this is the receiver's own position, which seafix cannot check"
_FROZEN = "the receiver repeats one position, although it says that it is under way; restart it"
_ASTRAY = "the receiver's HDOP is high, and its position has left the track"
_SIGMA_M = 2.5  # on each axis, at an HDOP of 1 or less
_HEIGHT_SIGMA_M, _UNKNOWN_HEIGHT_SIGMA_M = 15.0, 2000.0
_SPEED_SIGMA_MPS = 0.05
_AT_REST_MPS = 4 * _SPEED_SIGMA_MPS
_LINK_DELAY_S = 10.0
_MISSED_EPOCHS = 1.4
_COARSE_CLOCK_S = 5.0
_SLOWEST_S = 30.0
_ROUGH_HDOP, _ROUGH_FOR_S = 4.0, 60.0
_MOST_DEVICES = 32


class Relay:
    """Follows one of the devices on a port, and makes a fix of each of its positions."""

    def __init__(self, accuracy_level_m: float, *, live: bool) -> None:
        self.accuracy_level_m, self._live = accuracy_level_m, live
        self._last: ReceiverPosition | None = None
        self._times: dict[str, tuple[GpsTime, RecentIntervals]] = {}  # of each device's last epochs
        self._standstill = StandstillMonitor()

    @property
    def interval_s(self) -> float:
        """Of the device that is followed, or 0 while that is not known."""
        return self._interval_s(self._last.sensor) if self._last else 0.0

    def follows(self, position: ReceiverPosition) -> bool:
        """For each position. Another device takes over if the followed one falls silent, or gives clearly less."""
        self._note_time(position)
        if (last := self._last) is None or position.sensor == last.sensor:
            return True
        if (ahead_s := position.time - last.time) <= 0:
            return last.site is None and ahead_s < -_LINK_DELAY_S
        is_silent = ahead_s > (_MISSED_EPOCHS * max(self.interval_s, 1.0) if self.interval_s else _COARSE_CLOCK_S)
        if position.site is None or last.site is None:
            return is_silent or position.site is not None
        if (position.sog_kn is None) != (last.sog_kn is None):
            return is_silent or position.sog_kn is not None
        return is_silent or 0 < _MISSED_EPOCHS * self._interval_s(position.sensor) < self.interval_s > 1

    def is_repeated(self, position: ReceiverPosition) -> bool:
        """In a log whose clock moves in long steps, each new position counts."""
        if (last := self._last) is None:
            return False
        if position.time == last.time and not self._live and self.interval_s >= _COARSE_CLOCK_S:
            return (position.lat_deg, position.lon_deg) == (last.lat_deg, last.lon_deg)
        return 0 <= last.time - position.time <= _LINK_DELAY_S

    def is_set_back(self, position: ReceiverPosition) -> bool:
        """As a receiver's UTC is when it learns the leap seconds."""
        return self._last is not None and position.time < self._last.time

    def fast_by_s(self, time: GpsTime, since_s: float) -> float:
        """By how much its UTC was fast, as a first measurement shows that comes `since_s` after its last position.

        A link's delay cannot put `time` before that position's, and only missing leap seconds are excused.
        """
        ahead_s = self._last.time - time if self._last else 0.0
        return min(ahead_s + since_s, leap_seconds(time)) if 0 < ahead_s < leap_seconds(time) else 0.0

    def fix_of(self, position: ReceiverPosition, monitor: ThreatMonitor, vessel: Vessel) -> Fix:
        time, self._last = position.time, position
        if (solution := _solution_of(position)) is None:
            return self._no_fix(time, position.reason or "the receiver has no fix", monitor)
        integrity = Integrity(state=IntegrityState.CAUTION, accuracy_level_m=self.accuracy_level_m, reason=_UNCHECKED)
        fix = Fix(
            time=time,
            kind=FixKind.RECEIVER,
            solution=solution,
            integrity=integrity,
            reported_satellites=position.satellites or 0,
        )
        if self._standstill.is_stuck(time, solution, fix.bound_m):
            return self._no_fix(time, _FROZEN, monitor)
        # The monitors keep a track only of positions that have a bound, so they are given the assumed one.
        # A rough position is kept out of the track, or its wide bound would let any jump through.
        sharper = _sharper_point(position, fix.bound_m, monitor.trust.last)
        bounded = structs.replace(
            fix, integrity=structs.replace(integrity, state=IntegrityState.SAFE, hpl_m=fix.bound_m)
        )
        evidence = Evidence(bound_m=(sharper or fix).bound_m, doppler_velocity_enu_mps=solution.velocity_enu_mps)
        findings = monitor.with_fix(fix if sharper else bounded, evidence, vessel.readings(time))
        if JUMP not in monitor.trust.holds and any(threat.check == JUMP for threat in findings.threats):
            return self._no_fix(time, _ASTRAY, monitor)
        return vessel.reference_point.move(with_findings(fix, findings))

    def _no_fix(self, time: GpsTime, reason: str, monitor: ThreatMonitor) -> Fix:
        integrity = Integrity(accuracy_level_m=self.accuracy_level_m, reason="no position")
        return with_findings(Fix(time=time, reason=reason, integrity=integrity), monitor.without_fix(time, Sky()))

    def _note_time(self, position: ReceiverPosition) -> None:
        if len(self._times) > _MOST_DEVICES:
            self._times.clear()
        last, intervals = self._times.setdefault(position.sensor, (position.time, RecentIntervals()))
        if not -_LINK_DELAY_S <= (step_s := position.time - last) <= 0:
            intervals.note(step_s if 0 < step_s <= _SLOWEST_S else 0.0)
            self._times[position.sensor] = position.time, intervals

    def _interval_s(self, sensor: str) -> float:
        return self._times[sensor][1].usual_s if sensor in self._times else 0.0


def _sharper_point(position: ReceiverPosition, bound_m: float, last: TrackPoint | None) -> TrackPoint | None:
    """The track's last point, if the position is rough and that one is recent and better."""
    if last is None or (position.hdop or 0.0) < _ROUGH_HDOP:
        return None
    return last if last.bound_m < bound_m and 0 <= position.time - last.time <= _ROUGH_FOR_S else None


def _solution_of(position: ReceiverPosition) -> Solution | None:
    if (site := position.site) is None:
        return None
    has_height, scale = position.height_m is not None, max(position.hdop or 1.0, 1.0)
    sigma_m = hypot(_SIGMA_M * scale, position.resolution_m / 12**0.5)
    height_sigma_m = _HEIGHT_SIGMA_M * scale if has_height else _UNKNOWN_HEIGHT_SIGMA_M
    return Solution(
        site=site if has_height else replace(site, height_m=geoid_height_m(site)),
        covariance_enu_m2=np.diag([sigma_m**2, sigma_m**2, height_sigma_m**2]),
        velocity_enu_mps=_velocity_enu_mps(position),
        speed_sigma_mps=_SPEED_SIGMA_MPS,
        dops=Dops(nan, nan, position.hdop or nan, nan, nan),
        residual_rms_m=nan,
        has_height=has_height,
        resolution_m=position.resolution_m,
    )


def _velocity_enu_mps(position: ReceiverPosition) -> Floats | None:
    """At rest a receiver gives no course, and none is published."""
    if position.sog_kn is None:
        return None
    speed_mps, course_rad = position.sog_kn * KNOT_MPS, radians(position.cog_deg or 0.0)
    if position.cog_deg is None and speed_mps >= _AT_REST_MPS:
        return None
    return np.array([speed_mps * sin(course_rad), speed_mps * cos(course_rad), 0.0])
