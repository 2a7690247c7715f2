"""Finds an epoch whose time tag is off the receiver's steady beat."""

from math import remainder

from seafix.models.core.gps_time import GpsTime

_TOLERANCE_S = 0.003
_LARGEST_ERROR_S = 0.2  # with more, the ranges no longer agree with each other
_LONGEST_TAG_STEP_S = 0.005  # of the clock, under a tag that keeps the beat: half of NMEA's last digit
_STEADY_INTERVALS = 3
_LONGEST_GAP_INTERVALS = 4


class Cadence:
    """Checks each time tag against the receiver's measurement interval.

    A tag that is wrong by 10 ms puts every range wrong by up to 8 m, which no exclusion can mend.
    """

    def __init__(self) -> None:
        self._last: tuple[GpsTime, GpsTime] | None = None
        self._interval_s, self._steady = 0.0, 0

    def is_mistimed(self, tag: GpsTime, time: GpsTime, clock_reset: bool) -> bool:
        """`time` is the tag less the clock's error. When a receiver steps its clock, one of the two keeps the beat.

        If only the tag does, after a long step, it may be from before the step and the ranges from after it. Then
        the next epoch must tell.
        """
        last, self._last = self._last, (tag, time)
        if last is None or clock_reset:
            return False
        steps_s = tag - last[0], time - last[1]
        trusts_tag = self._steady < _STEADY_INTERVALS or abs(steps_s[0] - steps_s[1]) <= _LONGEST_TAG_STEP_S
        if self._steady and (self._is_on_the_beat(steps_s[1]) or (trusts_tag and self._is_on_the_beat(steps_s[0]))):
            self._steady += 1
            return False
        if self._steady >= _STEADY_INTERVALS and (
            self._is_near_the_beat(steps_s[0]) or self._is_on_the_beat(steps_s[0])
        ):
            self._last, self._steady = last, 1  # if the next is off too, the rate has changed
            return True
        self._interval_s, self._steady = steps_s[1], int(steps_s[1] > 4 * _TOLERANCE_S)
        return False

    def _is_on_the_beat(self, step_s: float) -> bool:
        return abs(remainder(step_s, self._interval_s)) <= _TOLERANCE_S

    def _is_near_the_beat(self, step_s: float) -> bool:
        """Any other step is a new rate or an outage."""
        beats = round(step_s / self._interval_s)
        return 1 <= beats <= _LONGEST_GAP_INTERVALS and abs(step_s - beats * self._interval_s) < _LARGEST_ERROR_S
