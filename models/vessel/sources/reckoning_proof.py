"""A spoofer reaches every antenna, so after its signs on one receiver each other must agree with dead reckoning."""

from collections import deque

from seafix.models.messages.fix import Threat
from seafix.models.monitors.jumps import JUMP
from seafix.models.monitors.threats import Findings, with_findings
from seafix.models.vessel.reckoning.logbook import Mark
from seafix.models.vessel.reckoning.reckoner import DeadReckoner
from seafix.models.vessel.sources.candidate import BESIDE_SUSPECT, OFF_RECKONING, Candidate, Rank, Report
from seafix.models.vessel.sources.pair import Pair
from seafix.models.vessel.sources.same_spot import SAME_SPOT

PROVEN_S = 6.0  # of valid positions: less is no track to go by
_WARY_S = 60.0  # after the last sign of spoofing
_DEPARTURES, _DEPARTURE_EVERY_S = 6, 10.0


class ReckoningProof:
    """Withholds one receiver's position while another is suspect and dead reckoning does not bear it out.

    The reckoning goes on from whatever is trusted, and would follow a drag. So unless this receiver is known to
    differ from the suspect one, it is held against the reckoning from up to a minute before. If it gives the same
    position it is suspect too, and teaches the reckoning nothing. If that position is withheld from the other, only
    the reckoning speaks for it, and must do so to the accuracy level.
    """

    def __init__(self, one: Candidate, pairs: list[Pair], reckoner: DeadReckoner) -> None:
        self.is_accepted = False  # by the officer, until the signs end or it is distrusted anew
        self._one, self.pairs, self._reckoner = one, pairs, reckoner
        self._departures: deque[tuple[float, Mark]] = deque(maxlen=_DEPARTURES)
        self._refusal: tuple[Mark | None, float] = None, 0.0  # from where it was reckoned, and by how much it missed
        self._checked: Report | None = None

    def agrees(self, departure: Mark | None = None) -> bool | None:
        """Of the latest fix. None if it has no position, or there is no dead reckoning."""
        if not ((fix := self._one.fix) and fix.solution and fix.time):
            return None
        return self._reckoner.agrees(fix.time, fix.solution.site, fix.bound_m, departure)

    def check(self, hold_s: float) -> None:
        """After each result of any receiver."""
        one = self._one
        suspects = [pair for pair in self.pairs if pair.other(one).since_sign_s < _WARY_S]
        if not suspects or (one.rank is Rank.WITHHELD and one.trust.is_distrusted):
            self.is_accepted = False
        if not suspects or self.is_accepted or self._is_vouched_for():
            one.trust.lift(OFF_RECKONING)
            self._departures.clear()
            return
        if self._checked is not one.report and SAME_SPOT not in one.trust.holds:
            self._checked = one.report
            self._judge(suspects, hold_s)
        self._doubt_company(suspects)

    def _judge(self, suspects: list[Pair], hold_s: float) -> None:
        one, fix = self._one, self._one.fix
        if not (fix and fix.solution and fix.time):
            return
        is_refused = OFF_RECKONING in one.trust.holds
        keeps_company = not all(pair.disagree for pair in suspects)
        departure = self._refusal[0] if is_refused else self._departure(is_earlier=keeps_company)
        agrees, miss_m = self.agrees(departure), self._reckoner.miss_m(fix.time, fix.solution.site, departure) or 0.0
        if not one.is_usable and miss_m > 2 * fix.bound_m and self._is_where_another_jumped_to():
            agrees = False  # after a long outage the reckoning is too wide to tell
        why = "no dead reckoning confirms this position" if agrees is None else "this is off the dead reckoning"
        if agrees and departure and any(other.fix and not other.fix.valid for other in _alike(one, suspects)):
            agrees = miss_m + self._reckoner.radius_m(fix.time, departure) < fix.integrity.accuracy_level_m
            why = "dead reckoning cannot confirm this position to the accuracy level"
        if is_refused:
            # The reckoning's limit grows until it takes in any position, so a refused one must also have come nearer.
            if agrees and miss_m < max(self._refusal[1] / 2, fix.bound_m):
                one.trust.lift(OFF_RECKONING)
        elif not (agrees or (agrees is None and (one.has_saved_track or one.usable_s >= PROVEN_S))):
            reason = f"{suspects[0].other(one).name} shows signs of it, and {why}"
            self._refusal = departure, miss_m
            one.trust.hold(OFF_RECKONING, reason, hold_s)
            one.withhold(reason, OFF_RECKONING)

    def _doubt_company(self, suspects: list[Pair]) -> None:
        one = self._one
        if (alike := _alike(one, suspects)) and one.fix and one.fix.valid and not one.fix.is_suspect:
            threat = Threat("spoofing", BESIDE_SUSPECT, f"{alike[0].name} shows signs of it, at the same position")
            one.fix = with_findings(one.fix, Findings([*one.fix.threats, threat]))

    def _departure(self, *, is_earlier: bool) -> Mark | None:
        kept, latest, now_s = self._departures, self._reckoner.departure(), self._one.heard_s
        if not is_earlier:
            kept.clear()
        if latest and not (kept and now_s - kept[-1][0] < _DEPARTURE_EVERY_S):
            kept.append((now_s, latest))
        return kept[0][1] if kept else None

    def _is_where_another_jumped_to(self) -> bool:
        together = (pair.other(self._one) for pair in self.pairs if pair.is_current and not pair.disagree)
        return any(JUMP in other.trust.holds for other in together)

    def _is_vouched_for(self) -> bool:
        verdicts = (pair.verdict for pair in self.pairs if pair.is_current)
        return any(verdict and verdict.vouches and verdict.wrong is not self._one for verdict in verdicts)


def _alike(one: Candidate, pairs: list[Pair]) -> list[Candidate]:
    """Those that give its position, and show signs of spoofing now."""
    return [pair.other(one) for pair in pairs if pair.is_current and not pair.disagree and pair.other(one).shows_signs]
