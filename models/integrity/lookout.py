"""Gathers every sign of interference and spoofing."""

from dataclasses import replace

from seafix.models.estimation.standalone import Checked
from seafix.models.estimation.wls import Motion
from seafix.models.fix import Fix, Integrity, IntegrityState, Sky, Threat
from seafix.models.gps_time import GpsTime
from seafix.models.integrity.jump_watch import JumpWatch, Mark
from seafix.models.integrity.motion_watch import MotionWatch
from seafix.models.integrity.protection import Protection
from seafix.models.integrity.radio_watch import RadioWatch
from seafix.models.integrity.systems_watch import disagreeing_systems
from seafix.models.messages import Heading, RadioStatus, Silence, WaterSpeed
from seafix.models.settings import IntegritySettings

_UNANNOUNCED_PAUSE_S = 2.0  # any longer one is told by a Silence
_UNCHECKED_MARGIN = 3.0


def overruled(integrity: Integrity, threats: list[Threat]) -> Integrity:
    """A spoofer's signals agree with each other, so clean residuals prove nothing against a sign of one."""
    if spoofing := [threat for threat in threats if threat.kind == "spoofing"]:
        return replace(integrity, state=IntegrityState.UNSAFE, reason=f"suspected spoofing: {spoofing[0].reason}")
    return integrity


class Lookout:
    def __init__(self, settings: IntegritySettings, live: bool) -> None:
        self._radio, self._jumps, self._motion = RadioWatch(), JumpWatch(settings), MotionWatch(settings)
        self._live = live
        self._silent_s = self._waited_s = 0.0  # since the last epoch, and since the last checked position

    @property
    def notices(self) -> tuple[str, ...]:
        return self._radio.notices

    @property
    def standing(self) -> list[Threat]:
        """What outlasts the receiver's silence."""
        return self._jumps.threats

    def inherit(self, earlier: "Lookout") -> None:
        """The last good position, and any jump from it."""
        self._jumps, self._waited_s = earlier._jumps, earlier._waited_s

    def update(self, message: RadioStatus | Heading | WaterSpeed | Silence, now: GpsTime | None) -> None:
        if isinstance(message, RadioStatus):
            self._radio.update(message)
        elif isinstance(message, Silence):
            self._silent_s = message.duration_s
        else:
            self._motion.update(message, now)

    def without_fix(self, time: GpsTime, sky: Sky) -> list[Threat]:
        self._count_wait()
        return self.standing + self._radio.threats(time, sky, has_fix=False)

    def with_fix(self, fix: Fix, checked: Checked, protection: Protection, motion: Motion | None) -> list[Threat]:
        assert fix.time and fix.solution and checked.verdict
        self._count_wait()
        solution, axes, snapshot = fix.solution, checked.observed.enu_axes, checked.verdict.snapshot
        mark = Mark(
            time=fix.time,
            ecef_m=solution.site.ecef_m(),
            up=axes[2],
            bound_m=protection.level_m or _UNCHECKED_MARGIN * protection.fault_free_m,
            clock_m=snapshot.clock_m,
            clock=int(snapshot.clocks[0]),
            doppler_velocity_mps=motion.velocity_enu_mps.dot(axes) if motion else None,
            velocity_mps=None if solution.velocity_enu_mps is None else solution.velocity_enu_mps.dot(axes),
        )
        if protection.level_m is None:
            doubts = self._jumps.doubt(mark)
        else:
            self._jumps.note(mark, self._waited_s if self._live else None)
            self._waited_s, doubts = 0.0, []
        return [
            *self.standing,
            *doubts,
            *self._motion.threats(fix.time, solution),
            *disagreeing_systems(checked.verdict),
            *self._radio.threats(fix.time, fix.sky, has_fix=True),
        ]

    def _count_wait(self) -> None:
        self._waited_s, self._silent_s = self._waited_s + self._silent_s + _UNANNOUNCED_PAUSE_S, 0.0
