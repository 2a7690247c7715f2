"""Signs of interference and spoofing in the signals themselves, with or without a fix."""

from dataclasses import dataclass

import numpy as np

from seafix.models.fix import Sky, Threat
from seafix.models.gps_time import GpsTime
from seafix.models.messages import RadioStatus
from seafix.models.signals import SAT_LIMIT

_REPORT_LASTS_S = 15.0
_PROVED_QUIET_S = 3.0
_USUAL_STRENGTH_S = 300.0
_DROP_DB = 6.0
_RECOVERED_DB = 4.0
_DROPPED_SHARE = 0.8
_FEWEST_DROPPED = 4
_EVEN_DB = 0.8  # a real sky spreads by 3 dB or more
_FEWEST_EVEN = 8
_EVEN_ELEVATIONS_RAD = np.radians(35.0)
_NEVER_QUIET = (
    "the receiver's own signal monitor has not been quiet since the start, so its milder warnings are not counted; "
    "look for a source of noise on board, and check the position by other means"
)


@dataclass(slots=True)
class _Indicator:
    """One of the receiver's own. Its milder level can stand for good at a noisy installation."""

    level: str = "unknown"
    heard: GpsTime | None = None
    quiet_s: float = 0.0  # how long it has said "ok" while there was a fix

    def at(self, time: GpsTime, fixed_s: float) -> str:
        self.heard = self.heard or time
        level = self.level if abs(time - self.heard) <= _REPORT_LASTS_S else "unknown"
        self.quiet_s += fixed_s * (level == "ok")
        return level

    @property
    def can_be_quiet(self) -> bool:
        return self.quiet_s >= _PROVED_QUIET_S


class RadioWatch:
    def __init__(self) -> None:
        self.notices: tuple[str, ...] = ()
        self._jamming, self._spoofing = _Indicator(), _Indicator()
        self._time: GpsTime | None = None
        self._usual_dbhz = np.full(SAT_LIMIT, np.nan)
        self._signals = np.zeros(SAT_LIMIT, np.int64)
        self._dropped = False

    def update(self, status: RadioStatus) -> None:
        for indicator, level in ((self._jamming, status.jamming), (self._spoofing, status.spoofing)):
            if level:
                indicator.level, indicator.heard = level, None

    def threats(self, time: GpsTime, sky: Sky, has_fix: bool) -> list[Threat]:
        elapsed_s = abs(time - self._time) if self._time else 0.0
        self._time = time
        found = self._reported(time, min(elapsed_s, 1.0) * has_fix)
        if drop_db := self._drop_db(sky, elapsed_s):
            found.append(Threat("interference", "signal-drop", f"all signals have weakened by {drop_db:.0f} dB"))
        if _evened_out(sky):
            reason = "all signals are equally strong, as from one transmitter"
            found.append(Threat("spoofing", "signal-even", reason))
        return found

    def _reported(self, time: GpsTime, fixed_s: float) -> list[Threat]:
        jamming, spoofing = self._jamming.at(time, fixed_s), self._spoofing.at(time, fixed_s)
        found, self.notices = [], ()
        if jamming == "critical" or (jamming == "warning" and self._jamming.can_be_quiet):
            found.append(Threat("interference", "receiver-jamming", "the receiver reports jamming"))
        elif jamming == "warning":
            self.notices = (_NEVER_QUIET,)
        if spoofing == "affirmed" or (spoofing == "indicated" and self._spoofing.can_be_quiet):
            reason = "the receiver reports spoofing"
            found.append(Threat("spoofing", "receiver-spoofing", reason, discredits=spoofing == "affirmed"))
        elif spoofing == "indicated":
            self.notices = (_NEVER_QUIET,)
        return found

    def _drop_db(self, sky: Sky, elapsed_s: float) -> float:
        """Against each satellite's own recent strength, which is held while the drop lasts."""
        usual_dbhz = np.where(self._signals[sky.sats] == sky.signals, self._usual_dbhz[sky.sats], np.nan)
        drops_db = usual_dbhz - sky.cn0_dbhz
        known = ~np.isnan(drops_db)
        dropped = np.count_nonzero(drops_db > (_RECOVERED_DB if self._dropped else _DROP_DB))
        self._dropped = bool(dropped >= max(_FEWEST_DROPPED, _DROPPED_SHARE * np.count_nonzero(known)))
        pace = min(elapsed_s / _USUAL_STRENGTH_S, 1.0) / (20 if self._dropped else 1)
        if len(sky.sats):
            self._usual_dbhz[sky.sats] = np.where(known, usual_dbhz - pace * drops_db, sky.cn0_dbhz)
            self._signals.fill(0)
            self._signals[sky.sats] = sky.signals
        return float(np.median(drops_db[known])) if self._dropped else 0.0


def _evened_out(sky: Sky) -> bool:
    cn0_dbhz = sky.cn0_dbhz[sky.used]
    if len(cn0_dbhz) < _FEWEST_EVEN or not cn0_dbhz[cn0_dbhz.argmax()] - cn0_dbhz[cn0_dbhz.argmin()] < 6 * _EVEN_DB:
        return False
    # Old RINEX files give strength from 1 to 9, which says nothing; nor does a sky with no low satellites.
    spread_rad = np.ptp(sky.elevation_rad[sky.used])
    return bool(cn0_dbhz.min() > 10 and cn0_dbhz.std() < _EVEN_DB and spread_rad > _EVEN_ELEVATIONS_RAD)
