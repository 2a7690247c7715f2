"""The ephemerides at hand, and which of them holds at a given time."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from seafix.models.core.gps_time import GpsTime
from seafix.models.core.signals import SAT_LIMIT, System, system_of
from seafix.models.messages.ephemerides import Ephemeris, GlonassEphemeris, ModernEphemeris
from seafix.models.orbits.modern import is_out_of_service
from seafix.models.orbits.provenance import Origin

_MOST_PER_SAT = 600  # two days of Galileo's two messages
_NS = 10**9
_KEPT_NS = 6 * 3600 * _NS
_SWEEP_EVERY_NS = 1800 * _NS
_INAV_LAG_S = 1800
_DATE_LEARNT_S = 365 * 86_400
_ON_AIR = attrgetter("on_air_ns")
_EARLY_NS = 45 * _NS  # stamps of sending differ by a frame or so between sources
_LEGACY = ""
_WORST_ACCURACY_M = 50.0
# A QZSS satellite sends either L1 C/A or L1 C/B and always flags the other, so those two bits say nothing.
_QZSS_HEALTH_BITS = 0b101110


@dataclass(frozen=True, slots=True)
class _Validity:
    """When a system's ephemeris may be used, and when it is usually first broadcast, in seconds from toe."""

    first_s: int
    last_s: int
    usually_sent_s: int


_VALIDITY = {
    System.GPS: _Validity(-7500, 7260, -7200),
    System.GLONASS: _Validity(-1800, 1800, -900),
    System.GALILEO: _Validity(-1800, 14_400, 600),
    System.BEIDOU: _Validity(-3660, 7260, 0),
    System.QZSS: _Validity(-3900, 7260, -3600),
}
# CNAV's toe is the middle of its fit, which is three hours long for GPS and two for QZSS.
_CNAV_VALIDITY = {System.GPS: _Validity(-5700, 5460, -5400), System.QZSS: _Validity(-3900, 3660, -3600)}


def is_healthy(eph: Ephemeris) -> bool:
    if isinstance(eph, GlonassEphemeris):
        return eph.health == 0
    if isinstance(eph, ModernEphemeris):
        return not is_out_of_service(eph) and 0 <= eph.accuracy_m <= _WORST_ACCURACY_M
    flags = eph.health & _QZSS_HEALTH_BITS if system_of(eph.sat) == System.QZSS else eph.health
    return flags == 0 and 0 <= eph.accuracy_m <= _WORST_ACCURACY_M


def _issues_agree(eph: Ephemeris) -> bool:
    return isinstance(eph, GlonassEphemeris) or eph.message != "LNAV" or eph.issue == eph.clock_issue & 0xFF


def message_type(eph: Ephemeris) -> str:
    """The navigation message that carried it. With the satellite and the issue of data, this names an ephemeris."""
    return "FDMA" if isinstance(eph, GlonassEphemeris) else eph.message


class _Entry(NamedTuple):
    """A stored ephemeris, with the interval in which it is valid and the time from which it was broadcast."""

    eph: Ephemeris
    message: str
    origin: Origin
    first_ns: int
    last_ns: int
    on_air_ns: int


def _is_flagged(entry: _Entry) -> bool:
    return isinstance(entry.eph, ModernEphemeris) and is_out_of_service(entry.eph)


def _was_out_of_service_since(legacy: _Entry, modern: dict[str, list[_Entry]], time: GpsTime) -> bool:
    """Then the satellite may have been moved, or its clock reset, and `legacy` is from before that."""
    entries = chain.from_iterable(modern.values())
    return any(legacy.on_air_ns < entry.on_air_ns <= time.ns and _is_flagged(entry) for entry in entries)


def _is_repeated(eph: Ephemeris, message: str, entries: list[_Entry], index: int) -> bool:
    """Whether it is what this message said last, before `index`. Several may have the same time of sending."""
    latest_ns = None
    for place in range(index - 1, -1, -1):
        if (entry := entries[place]).message == message:
            if latest_ns not in (None, entry.on_air_ns):
                break
            if entry.eph.toe == eph.toe and entry.eph == eph:
                return True
            latest_ns = entry.on_air_ns
    return False


class EphemerisStore:
    """Ephemerides by satellite, message type and issue of data.

    It follows the order of broadcast, so that a file solved ashore uses what the live daemon did. A satellite's
    ephemerides are either all from the saved state or all heard.
    """

    def __init__(self) -> None:
        self._entries: defaultdict[int, list[_Entry]] = defaultdict(list)
        self._has_had_modern: set[int] = set()
        self._first_asked: GpsTime | None = None
        self._swept_ns = 0
        self.marked_unhealthy = np.zeros(SAT_LIMIT, np.bool_)  # by satellite, whatever its ephemeris says
        self.is_barred: Callable[[Ephemeris], bool] = lambda _: False  # such a one is neither chosen nor saved

    def add(self, eph: Ephemeris, now: GpsTime | None, origin: Origin = Origin.HEARD) -> bool:
        """True if it is news. One that is heard displaces all that were saved for its satellite, before or after."""
        if not _issues_agree(eph):
            return False
        if self.origin(eph.sat) not in (origin, None):
            if origin is Origin.SAVED:
                return False
            self._entries[eph.sat].clear()
        return self._insert(eph, now, origin)

    def withdraw(self, sat: int, message: str, issue: int) -> None:
        """Removes an ephemeris, as if it had not come. The one before it serves again, while that is valid."""
        entries = self._entries[sat]
        entries[:] = [entry for entry in entries if (entry.message, entry.eph.issue) != (message, issue)]

    def origin(self, sat: int) -> Origin | None:
        """Whether this satellite's ephemerides were heard or saved; None if it has none."""
        return entries[0].origin if (entries := self._entries.get(sat)) else None

    def saved(self) -> list[Ephemeris]:
        """Those from the saved state that nothing has displaced yet."""
        sats = [sat for sat in self._entries if self.origin(sat) is Origin.SAVED]
        return [entry.eph for sat in sats for entry in self._entries[sat]]

    def _insert(self, eph: Ephemeris, now: GpsTime | None, origin: Origin) -> bool:
        message = message_type(eph)
        validity = (_CNAV_VALIDITY if message == "CNAV" else _VALIDITY)[system_of(eph.sat)]
        toe_ns, sent = eph.toe.ns, eph.sent
        is_stamped = sent is not None and abs(sent.ns - toe_ns) < _KEPT_NS
        on_air_ns = (sent.ns if sent and is_stamped else toe_ns + validity.usually_sent_s * _NS) - _EARLY_NS
        entries = self._entries[eph.sat]
        index = bisect_right(entries, on_air_ns, key=_ON_AIR)
        if _is_repeated(eph, message, entries, index):
            return False
        first_ns, last_ns = toe_ns + validity.first_s * _NS, toe_ns + validity.last_s * _NS
        entries.insert(index, _Entry(eph, message, origin, first_ns, last_ns, on_air_ns))
        if isinstance(eph, ModernEphemeris):
            self._has_had_modern.add(eph.sat)
        if len(entries) > _MOST_PER_SAT:
            del entries[0 if index else -1]
        if now:
            self._sweep(min(now.ns, toe_ns) - _KEPT_NS)  # one wild time must not empty the store
        return True

    def _sweep(self, oldest_ns: int) -> None:
        """Forgets those that expired before `oldest_ns`. Each satellite's last stays, to show that it expired."""
        if abs(oldest_ns - self._swept_ns) >= _SWEEP_EVERY_NS:
            self._swept_ns = oldest_ns
            for entries in self._entries.values():
                entries[:-1] = [entry for entry in entries[:-1] if entry.last_ns >= oldest_ns]

    def choose(self, sat: int, time: GpsTime) -> tuple[Ephemeris | None, GpsTime]:
        """The ephemeris to use, and until when. An unhealthy one is not passed over for an older healthy one.

        Corrections refer to the legacy messages, so a modern one serves only where there is none of those. Its
        health always counts, since it may be the only message that is still heard.
        """
        if self._first_asked is None or abs(time - self._first_asked) > _DATE_LEARNT_S:
            self._first_asked = time
        by_family = self._by_family(sat)
        newest, chosen, until_ns = self._current(by_family.pop(_LEGACY, []), time)
        is_flagged = False
        if by_family:
            modern, modern_until_ns = self._current_modern(by_family, time)
            until_ns, is_flagged = min(until_ns, modern_until_ns), any(map(_is_flagged, modern))
            if modern and (chosen is None or _was_out_of_service_since(chosen, by_family, time)):
                newest = chosen = modern[0]
        else:
            until_ns = min(until_ns, time.ns + _KEPT_NS)
        if newest is None or chosen is None or is_flagged or self.marked_unhealthy[sat]:
            return None, GpsTime(until_ns)
        healthy = is_healthy(chosen.eph) and (newest is chosen or is_healthy(newest.eph))
        return chosen.eph if healthy else None, GpsTime(until_ns)

    def valid(self, sat: int, time: GpsTime) -> Iterator[Ephemeris]:
        """Every healthy one that may be used at this time, the newest first. A correction may name any of them."""
        for entry in reversed(self._entries.get(sat, ())):
            if entry.first_ns <= time.ns < entry.last_ns and is_healthy(entry.eph) and not self.is_barred(entry.eph):
                yield entry.eph

    def modern(self, sat: int, time: GpsTime) -> list[ModernEphemeris]:
        """The current one of each modern message, the newest first. They hold at least as long as `choose` says."""
        if sat not in self._has_had_modern:
            return []
        by_family = self._by_family(sat)
        by_family.pop(_LEGACY, None)
        return [
            entry.eph for entry in self._current_modern(by_family, time)[0] if isinstance(entry.eph, ModernEphemeris)
        ]

    def _by_family(self, sat: int) -> dict[str, list[_Entry]]:
        """Each modern message by itself, and the legacy ones together."""
        if sat not in self._has_had_modern:
            return {_LEGACY: self._entries.get(sat, [])}
        families: dict[str, list[_Entry]] = {}
        for entry in self._entries.get(sat, ()):
            families.setdefault(entry.message if isinstance(entry.eph, ModernEphemeris) else _LEGACY, []).append(entry)
        return families

    def _current_modern(self, by_family: dict[str, list[_Entry]], time: GpsTime) -> tuple[list[_Entry], int]:
        found = [self._current(entries, time) for entries in by_family.values()]
        current = sorted((entry for entry, _, _ in found if entry), key=lambda e: (e.eph.toe, e.message), reverse=True)
        return current, min((until_ns for _, _, until_ns in found), default=time.ns + _KEPT_NS)

    def _current(self, entries: list[_Entry], time: GpsTime) -> tuple[_Entry | None, _Entry | None, int]:
        """The newest that is valid, the one to use, and until when both are so."""
        now_ns = time.ns
        index = bisect_right(entries, now_ns, key=_ON_AIR)
        until_ns = entries[index].on_air_ns if index < len(entries) else now_ns + _KEPT_NS
        newest = chosen = None
        for entry in map(entries.__getitem__, chain(range(index - 1, -1, -1), range(index, len(entries)))):
            if now_ns < entry.first_ns:
                until_ns = min(until_ns, entry.first_ns)
            elif now_ns < entry.last_ns and not self.is_barred(entry.eph):
                if newest is None:
                    newest = chosen = entry
                # Galileo's two messages carry different clocks: stay with I/NAV while it is as good as current.
                if entry.message != "FNAV":
                    chosen = entry if abs(newest.eph.toe - entry.eph.toe) <= _INAV_LAG_S else chosen
                    break
        if newest is None or chosen is None:
            return None, None, until_ns
        return newest, chosen, min(until_ns, chosen.last_ns, newest.last_ns)

    def listened_s(self, time: GpsTime) -> float:
        """Since an ephemeris was first wanted."""
        return time - (self._first_asked or time)

    def has(self, sat: int) -> bool:
        return bool(self._entries.get(sat))

    def newest(self) -> list[Ephemeris]:
        """The last few of each satellite and family of messages: enough to restart with."""
        families = (entries for sat in self._entries for entries in self._by_family(sat).values())
        last = (entry.eph for entries in families for entry in entries[-3:])
        return [eph for eph in last if not self.is_barred(eph)]
