"""What a run over files came to, in a few lines."""

import re
from collections import Counter
from collections.abc import Iterator
from math import hypot

from seafix.analysis.survey import StaticSurvey
from seafix.drivers.tracks.description import TrackDescription
from seafix.models.core.arrays import Floats
from seafix.models.core.frames import Geodetic
from seafix.models.messages.fix import Fix, FixKind
from seafix.models.messages.notices import LOST_EPOCH
from seafix.models.positioning.no_fix import NONE_TRACKED
from seafix.models.positioning.system_use import SystemUse

_MOST_DISTINCT = 50  # of notices and of reasons, so that memory stays flat


class Summary:
    """Counts a run's fixes by kind and integrity, and keeps its notices and its reasons for no fix."""

    def __init__(self) -> None:
        self.epochs = self.fixes = self.withheld = 0
        self.lost = 0  # epochs that an internal error cost
        self.last_fix: Fix | None = None
        self.survey: StaticSurvey | None = None  # of a static run
        self.systems, self.track = SystemUse(), TrackDescription()
        self.antenna_height_m = 0.0  # above the marker, by the rover's header
        self._first: Fix | None = None
        self._last: Fix | None = None
        self._baseline: tuple[FixKind, Geodetic, Floats] | None = None  # the last rover and base
        self._kinds: Counter[str] = Counter()
        self._sources: Counter[str] = Counter()
        self._states: Counter[str] = Counter()
        self._measured_weather = self._uncorrected = 0
        self._notices: dict[str, None] = {}
        self._reasons: Counter[str] = Counter()  # by their words, whatever numbers they hold
        self._latest_reasons: dict[str, str] = {}

    def add(self, fix: Fix) -> None:
        self.epochs += 1
        self._last = fix
        self.systems.add(fix)
        self.track.note(fix)
        if self._first is None and fix.utc():
            self._first = fix
        threats = fix.threats
        for receiver in fix.receivers:
            threats += receiver.threats
            if receiver.disagreement:
                self._notices["the receivers disagree"] = None
        for notice in (*fix.notices, *[f"signs of {threat.kind} ({threat.check})" for threat in threats]):
            if len(self._notices) < _MOST_DISTINCT:
                self._notices[notice] = None
        if fix.kind is FixKind.NONE:
            self.lost += fix.reason == LOST_EPOCH
            words = re.sub(r"\d+", "", fix.reason)
            if words in self._reasons or len(self._reasons) < _MOST_DISTINCT:
                self._reasons[words] += 1
                self._latest_reasons[words] = fix.reason
            return
        self.fixes += 1
        self.withheld += not fix.valid
        self.last_fix = fix if fix.valid else self.last_fix
        if self.survey:
            self.survey.add(fix)
        self._kinds[fix.kind] += 1
        self._sources[fix.source] += 1
        self._states[fix.integrity.state] += 1
        self._measured_weather += fix.weather == "measured"
        self._uncorrected += fix.corrections_lost
        if fix.solution and fix.solution.base_ecef_m is not None:
            self._baseline = fix.kind, fix.solution.site, fix.solution.base_ecef_m

    def why_no_fix(self) -> str:
        if not self.epochs:
            return "no observations: the files hold no epoch"
        reason = self._usual_reason()
        if self.systems.has_tracked or reason.startswith(NONE_TRACKED):  # or the epochs were refused unread
            reason += f". Systems: {self.systems}"
        return f"none of the {self.epochs:,} epochs has a fix: {reason}"

    def lines(self) -> Iterator[str]:
        first, last = (fix.utc(0) if fix else None for fix in (self._first, self._last))
        span = f", {first.isoformat()[:19]}Z to {last.isoformat()[:19]}Z" if first and last else ""
        yield f"epochs     {self.epochs:,}{span}"
        yield f"fixes      {_counted(self._kinds)}"
        if self.fixes < self.epochs:
            yield f"no fix     {self.epochs - self.fixes:,}, mostly: {self._usual_reason()}"
        if self.withheld:
            yield f"withheld   {self.withheld:,} of the fixes, whose `valid` is false"
        if self.lost:
            yield f"errors     {self.lost:,} of the epochs lost to an internal error"
        if self._uncorrected:
            what = "ppp        corrections" if self._last and self._last.expects_corrections else "base      "
            yield f"{what} missing, too old or refused in {self._uncorrected:,} of the fixes"
        if self._sources and self._last and len(self._last.receivers) > 1:
            yield f"sources    {_counted(self._sources)}"
        if self._kinds.keys() != {FixKind.RECEIVER}:
            yield f"systems    {self.systems}"
        yield f"integrity  {_counted(self._states)}"
        yield "weather    " + (
            f"measured in {self._measured_weather:,} fixes" if self._measured_weather else "standard"
        )
        if self.last_fix and (solution := self.last_fix.solution):
            site, accuracy = solution.site, self.last_fix.stated_accuracy
            yield (
                f"last fix   {site.lat_deg:.8f}, {site.lon_deg:.8f}"
                + (f", {site.height_m:.3f} m above the ellipsoid; " if solution.has_height else "; ")
                + (f"within {accuracy.h95_m:.3f} m (95 %)" if accuracy else "accuracy unknown")
            )
        if self._baseline:
            yield f"baseline   {_baseline(*self._baseline)}"
        yield from (f"note       {notice}" for notice in self._notices)
        if self.survey:
            yield from self.survey.lines()
            return
        yield f"frame      {self.track.frame}"
        if self.antenna_height_m:
            yield (
                f"antenna    ANTENNA: DELTA H of {self.antenna_height_m:.4f} m is not applied: "
                "the track is the antenna's, not the marker's"
            )

    def _usual_reason(self) -> str:
        return self._latest_reasons[self._reasons.most_common(1)[0][0]] if self._reasons else ""


def _baseline(kind: FixKind, rover: Geodetic, base_ecef_m: Floats) -> str:
    east, north, up = Geodetic.from_ecef(base_ecef_m).enu_axes() @ (rover.ecef_m() - base_ecef_m)
    return f"east {east:+.4f}, north {north:+.4f}, up {up:+.4f} m, length {hypot(east, north, up):.4f} m, {kind}"


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
