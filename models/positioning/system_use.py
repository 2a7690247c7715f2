"""Which of the systems that were asked for serve the fixes, and why the others do not."""

import numpy as np

from seafix.models.core.gps_time import GpsTime
from seafix.models.core.signals import SYSTEM_LETTERS, SYSTEM_NAMES, System, systems_of
from seafix.models.core.words import listed
from seafix.models.messages.fix import Fix

# By how far a system's best satellite has come. One step more, and it is used.
_CAUSES = (
    "no measurements",
    "tracked, but no usable ephemeris",
    "too few satellites, too low, or on too few bands",
    "excluded as faulty",
)
_UNVERIFIED = "tracked, but not authenticated, and osnma.mode is strict"
_USED = len(_CAUSES)
_REVIEW_S = 120.0  # in which any source has sent its ephemerides


class SystemUse:
    """A tally, over fixes, of the systems in use. `asked` holds the systems' letters, and `strict` is OSNMA's mode."""

    def __init__(self, asked: str = "", *, strict: bool = False) -> None:
        self._asked = asked.upper()
        self._causes = (_CAUSES[0], _UNVERIFIED, *_CAUSES[2:]) if strict else _CAUSES
        self._steps = np.zeros(len(System), np.int64)
        self._counted: tuple[bytes, ...] = ()  # the last sky, which the next is usually like
        self._since: GpsTime | None = None
        self._told = ""

    @property
    def has_tracked(self) -> bool:
        return bool(self._steps.any())

    def add(self, fix: Fix) -> None:
        sky = fix.sky
        counted = sky.sats.tobytes(), sky.used.tobytes(), sky.has_orbit.tobytes(), sky.excluded.tobytes()
        if counted != self._counted:
            self._counted = counted
            steps = np.where(sky.used, _USED, 1 + sky.has_orbit + sky.excluded)
            np.maximum.at(self._steps, systems_of(sky.sats), steps)

    def news(self, fix: Fix) -> str:
        """For a log, in place of `add`: the state of the last two minutes, if that has changed; else nothing."""
        if fix.time is None or not len(fix.sky.sats):
            return ""
        self.add(fix)
        self._since = self._since or fix.time
        if abs(fix.time - self._since) < _REVIEW_S:
            return ""
        before, self._told, self._since = self._told, str(self), fix.time
        self._steps[:], self._counted = 0, ()
        return self._told if self._told != before else ""

    def __str__(self) -> str:
        names: list[list[str]] = [[] for _ in range(_USED + 1)]
        for system, step in enumerate(self._steps.tolist()):
            if step or SYSTEM_LETTERS[system] in self._asked:
                names[step].append(SYSTEM_NAMES[system])
        causes = zip(names, self._causes, strict=False)
        unused = (f"not {listed(same, 'or')} ({cause})" for same, cause in causes if same)
        return "; ".join([f"{listed(names[_USED]) or 'none'} used", *unused])
