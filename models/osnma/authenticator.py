"""OSNMA as a pipeline sees it: which satellites it may use, how many are verified, and what to warn of."""

from typing import TYPE_CHECKING

import numpy as np

from seafix.models.core.arrays import Bools, Ints
from seafix.models.core.gps_time import GpsTime
from seafix.models.core.signals import SAT_LIMIT, System, systems_of
from seafix.models.messages.ephemerides import Ephemeris
from seafix.models.messages.fix import Fix
from seafix.models.messages.osnma import InavData, InavPage, KeySet
from seafix.models.messages.settings import Settings
from seafix.models.monitors.trust import Trust
from seafix.models.orbits.broadcast import BroadcastOrbits
from seafix.models.orbits.store import is_healthy
from seafix.models.osnma.fields import gst_s
from seafix.models.osnma.ledger import Ledger, galileo_sat
from seafix.models.osnma.verdicts import Failure, Verdict
from seafix.models.osnma.warning import ForgeryWarning

if TYPE_CHECKING:
    from seafix.models.osnma.verifier import Verifier

_MOST_QUEUED = 500
_FEWEST = 4


class Authenticator:
    """One receiver's OSNMA.

    The pages that come before an epoch are checked after its fix, and their verdicts count from the next epoch. So no
    fix waits for cryptography, and the fixes are the same whether or not there was idle time for `catch_up`.
    """

    def __init__(self, settings: Settings, orbits: BroadcastOrbits) -> None:
        self._saved: KeySet | None = None
        self._start(settings)
        self.guard(orbits)

    def _start(self, settings: Settings) -> None:
        self._settings = settings.osnma
        self._ledger, self._warning = Ledger(), ForgeryWarning(settings.integrity.jump_hold_s)
        self._verifier: Verifier | None = None  # until the first page
        self._queued: list[tuple[InavPage, int | None]] = []
        self._due: list[tuple[InavPage, int | None]] = []
        self._verdicts: list[Verdict] = []
        self._now_s: int | None = None
        self._unusable_s = 0
        self._used_false_data = False
        self.notices: tuple[str, ...] = ()

    def reconfigure(self, settings: Settings) -> None:
        """A change between `on` and `strict` keeps what has been verified. Other keys, or `off`, do not."""
        self.catch_up()
        old, self._settings = self._settings, settings.osnma
        self._warning.hold_s = settings.integrity.jump_hold_s
        if old.keys != settings.osnma.keys or settings.osnma.mode == "off":
            self._saved = self.keys
            self._start(settings)
        if old != settings.osnma:
            self._ledger.changed.update(range(SAT_LIMIT))

    @property
    def _is_strict(self) -> bool:
        return self._settings.mode == "strict"

    def guard(self, orbits: BroadcastOrbits) -> None:
        """From now on, these orbits pass over the ephemerides that are barred."""
        self._orbits = orbits
        orbits.store.is_barred = self._is_barred

    def restore(self, saved: KeySet | None) -> None:
        """The keys that an earlier run has verified. Give them before the first page."""
        self._saved = saved

    @property
    def keys(self) -> KeySet | None:
        """To be saved."""
        return self._verifier.keyring.keys if self._verifier else self._saved

    def add(self, message: InavPage | InavData) -> None:
        if self._settings.mode == "off":
            return
        if isinstance(message, InavData):
            self._ledger.note_data(message)
            return
        self._queued.append((message, self._now_s))
        if len(self._queued) >= _MOST_QUEUED:  # no epochs come
            self._due += self._queued
            self._queued = []
            self._take_verdicts()

    def catch_up(self) -> None:
        if due := self._due:
            self._due = []
            self._verifier = self._verifier or self._new_verifier()
            self._verdicts += self._verifier.feed(due)

    def note_epoch(self, time: GpsTime, trust: Trust) -> bool:
        """Before the epoch is solved. True if a satellite has proved false, so that a filter must start again."""
        self._take_verdicts()
        self._due, self._queued = self._queued, []
        self._now_s = gst_s(time) if time.is_dated else None
        self._warning.update(trust)
        if self._now_s and trust.trusted:  # a wild time must not end a suspicion
            self._ledger.expire(min(self._now_s, gst_s(trust.trusted.time)))
        while self._ledger.changed:
            self._orbits.reconsider(self._ledger.changed.pop())
        used_false_data, self._used_false_data = self._used_false_data, False
        return used_false_data

    def bar(self, sats: Ints, known: Bools, time: GpsTime) -> None:
        """Takes barred satellites out of `known`, since their orbits may be from a source that OSNMA does not guard."""
        if self._is_strict or self._ledger.suspects:
            for row in np.flatnonzero(known).tolist():
                if self._is_strict or sats[row] in self._ledger.suspects:
                    known[row] = self._is_verified(int(sats[row]), time)

    def authenticated(self, fix: Fix) -> int:
        if self._ledger.is_empty or fix.time is None:
            return 0
        sats, time = fix.sky.sats[fix.sky.used], fix.time
        return sum(self._is_verified(sat, time) for sat in sats[systems_of(sats) == System.GALILEO].tolist())

    def why_no_fix(self, known: Bools) -> str:
        """If it is for lack of verified satellites."""
        if not self._is_strict or len(known) < _FEWEST or (count := int(known.sum())) >= _FEWEST:
            return ""
        if self._verifier is None:
            return "osnma.mode is strict, but no Galileo E1 pages have come, so no satellite can be authenticated"
        return f"osnma.mode is strict: {count} of the {_FEWEST} satellites that are needed are authenticated"

    def _is_verified(self, sat: int, time: GpsTime) -> bool:
        eph, _ = self._orbits.store.choose(sat, time)
        return eph is not None and self._ledger.is_verified(eph)

    def _is_barred(self, eph: Ephemeris) -> bool:
        """In strict mode, word that a satellite is unhealthy need not wait for its tag."""
        needs_tag = eph.sat in self._ledger.suspects or (self._is_strict and is_healthy(eph))
        return needs_tag and not self._ledger.is_verified(eph)

    def _new_verifier(self) -> "Verifier":
        from seafix.models.osnma.keyring import Keyring, shipped_keys
        from seafix.models.osnma.verifier import Verifier

        given = self._settings.keys
        if isinstance(given, str):
            raise TypeError("the folder in osnma.keys has not been read")
        return Verifier(Keyring(given or shipped_keys(), self._saved))

    def _take_verdicts(self) -> None:
        self.catch_up()
        if self._verifier is None:
            return
        ledger, keyring = self._ledger, self._verifier.keyring
        verdicts, self._verdicts = self._verdicts, []
        if keyring.unusable_s != self._unusable_s:
            self._unusable_s = keyring.unusable_s
            ledger.void_until(keyring.unusable_s)
        for verdict in verdicts:
            self._warning.note(verdict)
            if not isinstance(verdict, Failure):
                if verdict.subframe_s > keyring.unusable_s:
                    ledger.note_verified(galileo_sat(verdict.prn), verdict.data, verdict.subframe_s)
            elif verdict.prn:
                sat = galileo_sat(verdict.prn)
                self._used_false_data |= self._orbits.ephemeris(sat) is not None or sat not in ledger.suspects
                if eph := ledger.note_failed(sat, verdict.data, verdict.subframe_s):
                    self._orbits.withdraw(sat, eph.message, eph.issue)
        self.notices = (keyring.notice,) if keyring.notice else ()
