"""The spoofing warning that a failure raises: how long it lasts, and whether the position is withheld."""

from seafix.models.monitors.trust import Trust
from seafix.models.osnma.fields import SUBFRAME_S
from seafix.models.osnma.verdicts import Failure, Verdict

OSNMA = "osnma"
_CLEAN_S = 120
_MOST_NAMED = 4
_REASONS = {
    "signature": "the signature on Galileo's root key is false (OSNMA), or osnma.keys names the wrong keys",
    "key": "the keys in Galileo's signal are false (OSNMA)",
}


class ForgeryWarning:
    """Stands until tags have verified for two minutes with no failure. A spoofer cannot end it by sending no more tags.

    One false satellite among genuine ones is left out, and the position stays valid. If more are false, or nothing
    verifies, the spoofer probably has the other systems too, which have no signatures. Then the position is withheld.
    """

    def __init__(self, hold_s: float) -> None:
        self.hold_s = hold_s
        self._failure: Failure | None = None  # the latest
        self._false_prns: set[int] = set()
        self._verified_s: dict[int, int] = {}  # by satellite
        self._first_verified_s: int | None = None
        self._has_failed = self._has_news = False

    def note(self, verdict: Verdict) -> None:
        self._has_news = True
        if not isinstance(verdict, Failure):
            self._verified_s[verdict.prn] = max(self._verified_s.get(verdict.prn, 0), verdict.subframe_s)
            self._first_verified_s = self._first_verified_s or verdict.subframe_s
        elif self._failure is None or verdict.subframe_s > self._failure.subframe_s - _CLEAN_S:
            self._has_failed = True
            self._false_prns |= {verdict.prn} if verdict.prn else set()
            self._failure = max(verdict, self._failure or verdict, key=lambda failure: failure.subframe_s)

    def update(self, trust: Trust) -> None:
        if not self._has_news:
            return
        has_failed, self._has_failed, self._has_news = self._has_failed, False, False
        failure, hold = self._failure, trust.holds.get(OSNMA)
        genuine_s = max((at_s for prn, at_s in self._verified_s.items() if prn not in self._false_prns), default=0)
        clean_from_s = failure.subframe_s if failure else self._first_verified_s  # the hold may be an earlier run's
        is_clean = clean_from_s and max(self._verified_s.values(), default=0) >= clean_from_s + _CLEAN_S
        if is_clean and (hold or not has_failed):  # a failure in a backlog is still shown
            self._false_prns.clear()
            trust.lift(OSNMA)
        elif failure and (has_failed or hold):
            discredits = len(self._false_prns) > 1 or genuine_s < failure.subframe_s - SUBFRAME_S
            left_s = hold.left_s if hold and not has_failed else max(self.hold_s, 2 * _CLEAN_S)
            trust.hold(OSNMA, self._reason(failure), left_s, discredits=discredits)

    def _reason(self, failure: Failure) -> str:
        if failure.what != "tag":
            return _REASONS[failure.what]
        names = [f"E{prn:02}" for prn in sorted(self._false_prns)]
        sats = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} Galileo satellites"
        return f"the navigation data of {sats} is forged (OSNMA)"
